// A guard that stops a call has just compared two numbers. Where one of them is an argument, the caller, a reply or a
// stored value, the other says what that should have been.
import type { SlotField, SlotMap } from "../storage/index";
import { withLeaf, type Call } from "./calls";
import { accountOf, maskOf, merged, valueIn, withReply, withSlots, withValue, type State } from "./evm/state";
import { replyTo } from "./evm/stubs";
import type { Run } from "./evm/transaction";

const MOST_COMPARISONS = 10;
const MOST_SLOTS = 3;
const MOST_PER_KIND = 9;
/** Smaller numbers are compared by the compiler's own code too, as it copies a message or checks a length. */
const LEAST_DISTINCT = 1024n;
/** What the compiler compares a size in memory with. */
const MOST_MEMORY = (1n << 64n) - 1n;

type Trial = [Call, State];

/** Changes that may get a traced call further. In the `exact` ones, there is no doubt about what was compared. */
export function fromComparisons(
  slots: SlotMap,
  { call, run, assumed }: { call: Call; run: Run; assumed: State },
  state: State,
  { frozen, variesAmounts }: { frozen: (slot: bigint) => bigint; variesAmounts?: boolean },
): { exact: Trial[]; loose: Trial[] } {
  if (!run.trace) return { exact: [], loose: [] };
  const pairs = run.trace.comparisons
    .filter((pair) => !pair.includes(MOST_MEMORY))
    .slice(-MOST_COMPARISONS)
    .reverse()
    .flatMap(([a, b]) => [[a, b] as const, [b, a] as const]);
  const fields = [...run.reads.keys()]
    .slice(-MOST_SLOTS)
    .reverse()
    .flatMap((slot) => slots.fieldsAt(slot))
    .filter((field) => field.range.isUsedBy(call.version.selector) && (frozen(field.slot) & maskOf(field)) === 0n);
  const held = (field: SlotField): bigint => valueIn(run.reads.get(field.slot)!, field);
  const storing = (field: SlotField, value: bigint): Trial => [
    call,
    withSlots(assumed, [[field.slot, withValue(run.reads.get(field.slot)!, field, value)]]),
  ];
  const asked = run.calls.at(-1)?.data;

  const exact: Trial[] = [];
  const loose: Trial[] = [];
  for (const [had, wanted] of pairs) {
    const isCaller = had === BigInt(call.from);
    const holders = fields.filter((field) => held(field) === had);
    const near = [wanted, wanted > had ? wanted + 1n : wanted - 1n];
    const isSure = had >= LEAST_DISTINCT || (isCaller && wanted === 0n);
    if (!isCaller && wanted > 0n && (isSure || wanted >= LEAST_DISTINCT))
      (wanted === BigInt(call.from) ? exact : loose).push(...holders.slice(0, 2).map((one) => storing(one, wanted)));
    if (asked && had === replyTo(asked, merged(state, assumed)) && wanted >= LEAST_DISTINCT) {
      const selector = asked.slice(0, 10);
      if (!assumed.replies.has(selector)) loose.push([call, withReply(assumed, selector, wanted)]);
    }
    // Zero would pass most checks of an amount, and show nothing.
    if (wanted < 2n || fields.some((field) => held(field) === wanted && isCaller)) continue;
    if (
      isCaller &&
      wanted >= LEAST_DISTINCT &&
      wanted < 1n << 160n &&
      !call.leaves.some(({ value }) => value === wanted)
    )
      loose.push([{ ...call, from: accountOf(wanted.toString(16)) }, assumed]);
    if (!variesAmounts || isCaller || had === 0n) continue;
    if (had === call.value) loose.push([{ ...call, value: wanted }, assumed]);
    const leaf = call.leaves.findIndex(({ value }) => value === had);
    if (leaf >= 0 && (isSure || wanted !== 32n))
      loose.push(...near.map((value): Trial => [withLeaf(call, leaf, value), assumed]));
  }
  return { exact: distinct(exact), loose: distinct(loose) };
}

function distinct(trials: readonly Trial[]): Trial[] {
  const keyOf = ([{ data, from, value }, { slots, replies }]: Trial): string =>
    [data, from, value, ...slots, ...replies].join();
  return [...new Map(trials.map((trial) => [keyOf(trial), trial])).values()].slice(0, MOST_PER_KIND);
}
