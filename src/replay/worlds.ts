import { isDeepStrictEqual } from "node:util";
import { translate, type Call } from "./calls";
import type { ChangedPair } from "./functions";
import { passGuards, type Passed } from "./guards";
import type { Upgraded } from "./init-steps";
import { noteExercised, type Misread, type Replayer } from "./misread";
import { checkGuards } from "./moved-guards";
import { differences, observe } from "./observation";
import type { ReplaySession, Side } from "./session";
import { ALL_BITS, EMPTY_STATE, isEmpty, merged, withSlots, type State } from "./evm/state";

/** The same calls made on a diamond that keeps the old code, one that always had the new, and one that is upgraded. */
export interface Worlds {
  old: State;
  next: State;
  /** With and without what only the new code needed to get past its guards. A misread has to show in both. */
  mixed: [Upgraded, ...Upgraded[]];
  writes: Misread["writes"];
  /** The write whose arguments readers borrow. */
  focus: Call;
  /** What was put in storage before the first call. */
  given: State;
  /** What the calls changed in each version. */
  oldWrites: ReadonlyMap<bigint, bigint>;
  nextWrites: ReadonlyMap<bigint, bigint>;
}

/** The written slots that do not hold the same in all three worlds. */
export function differingSlots({ oldWrites, nextWrites, next, mixed: [mixed] }: Worlds): bigint[] {
  return [...new Set([...oldWrites.keys(), ...nextWrites.keys()])].filter(
    (slot) => oldWrites.get(slot) !== nextWrites.get(slot) || mixed.state.slots.get(slot) !== next.slots.get(slot),
  );
}

interface Played {
  state: State;
  /** What the calls needed in order to succeed, on top of the state that they were given. */
  assumed: State;
  writes: Map<bigint, bigint>;
  last: Passed;
}

/** Makes `calls` with the old code and with the new, starting from `given`. Undefined unless both succeed, and store differently. */
export async function buildWorlds(
  replayer: Replayer,
  writer: ChangedPair,
  calls: readonly [Call, ...Call[]],
  given: State,
  isRepeat = false,
): Promise<Worlds | undefined> {
  const { session, init } = replayer;
  const old = await play(session, "old", calls, given);
  if (!old) return undefined;
  const upgraded = await init.upgrade(given);
  const nextCalls = calls.map((call) => translate(call, writer.next));
  const next = await play(session, "next", nextCalls, upgraded.state);
  if (!next) return undefined;
  // Both versions have to start from the same data, and get the same replies.
  const missing = merged(old.assumed, { ...EMPTY_STATE, replies: next.assumed.replies });
  if (!isEmpty(missing))
    return isRepeat ? undefined : buildWorlds(replayer, writer, calls, merged(given, missing), true);

  if (calls.length === 1) await checkGuards(replayer, { ...old.last, assumed: given }, next.last, upgraded);
  const storesAlike = isDeepStrictEqual(old.writes, next.writes);
  const results = differences(observe(old.last.call, old.last.run), observe(next.last.call, next.last.run));
  noteExercised(replayer, writer, !storesAlike || results.length > 0);
  if (storesAlike) return undefined;
  const mixed: Worlds["mixed"] = [await init.upgrade(old.state)];
  if (!isEmpty(next.assumed)) mixed.push(await init.upgrade(merged(next.assumed, old.state)));
  const writes = calls.map((call) => ({ side: "old" as const, call }));
  const changes = { oldWrites: old.writes, nextWrites: next.writes };
  return { ...changes, old: old.state, next: next.state, mixed, writes, focus: calls.at(-1)!, given };
}

async function play(
  session: ReplaySession,
  side: Side,
  calls: readonly Call[],
  start: State,
): Promise<Played | undefined> {
  const writes = new Map<bigint, bigint>();
  const frozen = (slot: bigint): bigint => (writes.has(slot) ? ALL_BITS : 0n);
  let played: Played | undefined;
  for (const call of calls) {
    const { state = start, assumed = EMPTY_STATE } = played ?? {};
    const last = await passGuards(session, side, call, state, { frozen });
    if (!last) return undefined;
    for (const [slot, word] of last.run.writes) writes.set(slot, word);
    played = {
      state: withSlots(merged(state, last.assumed), last.run.writes),
      assumed: merged(assumed, last.assumed),
      writes,
      last,
    };
  }
  return played;
}
