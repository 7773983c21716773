import { hexOf, type Address } from "../common/hex";
import type { SlotField } from "../storage/index";
import type { Call } from "./calls";
import { fromComparisons } from "./compared-values";
import {
  accountOf,
  ALL_BITS,
  CALLER,
  DAY,
  EMPTY_STATE,
  ETHER,
  maskOf,
  merged,
  NOW,
  withReply,
  withSlots,
  type State,
} from "./evm/state";
import { SIGNER } from "./evm/stubs";
import type { Run } from "./evm/transaction";
import { otherAmounts, sampleAccount } from "./samples";
import type { ReplaySession, RunOptions, Side } from "./session";

/** How many of the slots that a call read last are suspected of having stopped it. */
const SUSPECTS = 4;
const MOST_TRIALS = 70;
const MOST_CALLERS = 3;
const [PUSH1, PUSH20, PUSH32] = [0x60, 0x73, 0x7f];

/** A call that succeeds, with what it took. */
export interface Passed {
  call: Call;
  run: Run;
  /** What had to be stored or replied, on top of the state that was given. */
  assumed: State;
}

export interface GuardOptions extends RunOptions {
  /** The bits of a slot that keep their value. */
  frozen?: (slot: bigint) => bigint;
  /** Amounts among the arguments may change too. */
  variesAmounts?: boolean;
  mostTrials?: number;
  /** Sees each attempt that reverts. */
  onRefusal?: (trial: Passed) => void;
}

/**
 * Gets a call past its guards. After a revert it gives a value to something that the call had just looked at, such as
 * the owner's slot, a role, a balance or an oracle's reply, and keeps that value if the call then gets further.
 */
export async function passGuards(
  session: ReplaySession,
  side: Side,
  first: Call,
  state: State,
  options: GuardOptions = {},
): Promise<Passed | undefined> {
  let trials = 0;
  const attempt = async (call: Call, assumed: State): Promise<Passed> => {
    trials++;
    const trial = { call, assumed, run: await session.run(side, call, merged(state, assumed), options) };
    if (!trial.run.ok) options.onRefusal?.(trial);
    return trial;
  };
  const search = async (best: Passed): Promise<Passed | undefined> => {
    if (best.run.ok) return best;
    // Another revert in the same place may be a step forward, or only a worse value, so it waits for its turn.
    const doubtful: Passed[] = [];
    for await (const [call, assumed] of alternatives(session, side, best, state, options)) {
      if (trials >= (options.mostTrials ?? MOST_TRIALS)) return undefined;
      const trial = await attempt(call, assumed);
      const gain = looks(trial.run) - looks(best.run);
      const passed = trial.run.ok || gain > 0 ? await search(trial) : undefined;
      if (passed) return passed;
      if (gain === 0 && trial.run.gasUsed > best.run.gasUsed) doubtful.push(trial);
    }
    for (const trial of doubtful.sort((a, b) => Number(b.run.gasUsed - a.run.gasUsed))) {
      const passed = await search(trial);
      if (passed) return passed;
    }
    return undefined;
  };
  const passed = await search(await attempt(first, EMPTY_STATE));
  for (const [slot, value] of passed?.assumed.slots ?? []) session.hints.set(slot, value);
  return passed;
}

function looks({ reads, calls }: Run): number {
  return reads.size + calls.length;
}

async function* alternatives(
  session: ReplaySession,
  side: Side,
  { call, run, assumed }: Passed,
  state: State,
  { frozen = () => 0n, variesAmounts }: GuardOptions,
): AsyncGenerator<[Call, State]> {
  const suspects = [...run.reads]
    .filter(([slot]) => frozen(slot) !== ALL_BITS)
    .reverse()
    .slice(0, SUSPECTS);
  const storing = (slot: bigint, word: bigint): [Call, State] => [call, withSlots(assumed, [[slot, word]])];
  for (const [slot, word] of suspects)
    if ((word | frozen(slot)) === 0n && session.hints.has(slot)) yield storing(slot, session.hints.get(slot)!);

  const selector = run.calls.at(-1)?.data.slice(0, 10);
  const replies =
    selector === undefined || assumed.replies.has(selector)
      ? []
      : selector === SIGNER
        ? [sampleAccount(9n)]
        : [0n, ETHER, BigInt(call.from), sampleAccount(9n), run.trace ? NOW - 60n : NOW, 32n];
  const replying = replies.map((word): [Call, State] => [call, withReply(assumed, selector!, word)]);
  const callCameLast = run.calls.at(-1)?.readsBefore === run.reads.size;
  const compared = fromComparisons(session.slots[side], { call, run, assumed }, state, { frozen, variesAmounts });
  yield* compared.exact;
  if (callCameLast) yield* replying;
  for (const [slot, word] of suspects) {
    for (const value of valuesFor(session.slots[side].fieldsAt(slot), word | frozen(slot), call))
      yield storing(slot, word | value);
  }
  yield* compared.loose;
  if (!callCameLast) yield* replying;
  if (variesAmounts) for (const other of otherAmounts(call)) yield [other, assumed];
  // An owner may be a constant or an immutable.
  if (call.from !== CALLER || run.reads.size > 1) return;
  const code = (await session.codeOf(call.version.contract))?.code ?? [];
  for (const from of addressesIn(code).slice(0, MOST_CALLERS)) yield [{ ...call, from }, assumed];
}

/** Words that set one field which is empty in `word`, for each value that often passes a guard. */
function valuesFor(fields: readonly SlotField[], word: bigint, { from, version }: Call): bigint[] {
  if (fields.length === 0) return word === 0n ? [1n, BigInt(from), 10n ** 6n * ETHER] : [];
  const used = fields.filter(({ range }) => range.isUsedBy(version.selector));
  const values = (used.length > 0 ? used : fields).flatMap((field) => {
    if ((word & maskOf(field)) !== 0n) return [];
    return candidatesFor(field, BigInt(from)).map((value) => (value << BigInt(8 * field.offset)) & maskOf(field));
  });
  return [...new Set(values)];
}

function candidatesFor({ range: { type }, size }: SlotField, caller: bigint): bigint[] {
  if (type.kind === "array") return [8n, 1n];
  if (type.kind === "enum") return [1n, 2n, 3n, 4n].slice(0, type.members.length - 1);
  if (type.kind !== "value") return [];
  if (type.encoding === "bool") return [1n];
  if (type.encoding === "address") return [caller, sampleAccount(0n), sampleAccount(9n)];
  if (type.encoding === "bytes") return [(0x78n << 248n) | 2n];
  if (size === 1) return [1n, 2n, 0x7fn];
  const large = size >= 12 ? 10n ** 6n * ETHER : size >= 4 ? NOW + 500n * DAY : 10_000n;
  return [large, 1n, ...(size >= 4 ? [NOW] : []), ...(size >= 20 ? [caller] : [])];
}

function addressesIn(code: ArrayLike<number>): Address[] {
  const found = new Set<bigint>();
  for (let at = 0; at < code.length; at++) {
    const opcode = code[at]!;
    if (opcode < PUSH1 || opcode > PUSH32) continue;
    const length = opcode - PUSH1 + 1;
    const bytes = Array.from({ length }, (_, index) => code[at + 1 + index] ?? 0);
    const value = opcode === PUSH20 || opcode === PUSH32 ? BigInt(hexOf(Buffer.from(bytes))) : 0n;
    if (value > 0xffffn && value < (1n << 160n) - 1n) found.add(value);
    at += length;
  }
  return [...found].map((value) => accountOf(value.toString(16)));
}
