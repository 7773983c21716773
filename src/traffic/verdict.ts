// Whether a run is evidence, and what it shows.
import type { PastReceipt } from "../chain/read/past";
import type { Selector } from "../common/hex";
import { isEdited } from "../rules/changes";
import { membersBySelector, signatureIn } from "../rules/diamond-contract";
import { compareVisits } from "./compare";
import type { Execution } from "./runner";
import type { Found } from "./sample";
import type { Setup } from "./setup";
import type { Difference, TrafficChange } from "./types";
import type { EmittedLog, Visit } from "./visits";

export type Pair = Record<"live" | "next", Execution>;

/** Logs that the chain itself adds to a receipt: Polygon's fees come from 0x…1010, and EIP-7708's transfers from 0xff…fe. */
const SYSTEM_ACCOUNT = /^0x(0{36}|f{39}e)/;

/**
 * Whether a run has the receipt's status and logs. Outside of the diamond's calls only their topics count, because Safes
 * and bundlers log the gas that was used.
 */
export function repeats({ ok, logs, visits }: Execution, receipt: PastReceipt): boolean {
  const real = receipt.logs.filter(({ address }) => !SYSTEM_ACCOUNT.test(address.toLowerCase()));
  const head = ({ address, topics }: EmittedLog): string => [address, ...topics].join().toLowerCase();
  const inside = new Set(visits.flatMap((visit) => visit.logs.map(head)));
  const isSame = (log: EmittedLog, other: EmittedLog): boolean =>
    head(log) === head(other) && (log.data === other.data.toLowerCase() || !inside.has(head(log)));
  return ok && real.length === logs.length && logs.every((log, index) => isSame(log, real[index]!));
}

/** The functions in which the release changes a transaction. `setSince` is said with the first that it changes. */
export function judge(setup: Setup, found: Found, pair: Pair, setSince: Difference[] = []): TrafficChange[] {
  const { live, next } = pair;
  const { words, input, release } = setup;
  const change = (selector: Selector, rest: Pick<TrafficChange, "differences" | "reverts">): TrafficChange => {
    const signature = [input.before, input.after].map((members) =>
      signatureIn(membersBySelector(members).get(selector), selector),
    );
    return { hash: found.hash, block: found.block, selector, signature: signature.find(Boolean) ?? selector, ...rest };
  };
  const editedIn = ({ reached }: Visit): Selector | undefined =>
    reached.find((selector) => input.changes.some((one) => one.selector === selector && isEdited(one)));
  const [first] = live.visits;
  if (!first) return [];
  const suspect = live.visits.map(editedIn).find(Boolean) ?? first.selector;
  if (next.failedStep) return [change(suspect, { reverts: release.explainRevert(next.returned), differences: [] })];

  const changes = new Map<Selector, TrafficChange>();
  for (const [index, was] of live.visits.entries()) {
    const is = next.visits[index];
    // From here on the caller does something else, which a difference before this has caused.
    if (is?.selector !== was.selector) break;
    if (was.ok && !is.ok) return [change(is.failed!, { reverts: whyReverted(setup, is), differences: [] })];
    const differences = compareVisits(
      found.diamond,
      { words: words.live, execution: live, visit: was },
      { words: words.next, execution: next, visit: is },
    );
    const selector = editedIn(was) ?? was.selector;
    if (differences.length > 0 && !changes.has(selector)) changes.set(selector, change(selector, { differences }));
  }
  const [culprit = suspect] = changes.keys();
  const differences = changes.get(culprit)?.differences ?? [];
  if (!next.ok)
    return [
      change(culprit, {
        reverts: `its caller rejects the result: ${release.explainRevert(next.returned)}`,
        differences,
      }),
    ];
  if (setSince.length > 0) changes.set(culprit, change(culprit, { differences: [...differences, ...setSince] }));
  return [...changes.values()];
}

function whyReverted({ versions, release }: Setup, { failed, isOutOfGas, returned }: Visit): string {
  if (versions.next.removed.has(failed!) && returned === "0x") return "this cut removes the function";
  return isOutOfGas ? "it runs out of gas" : release.explainRevert(returned);
}
