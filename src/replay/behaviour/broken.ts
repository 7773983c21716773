// Finds a call that cannot succeed after the cut. That the search finds no way through is not enough, since it cannot
// pass every check: the revert has to show a cause that no argument or state takes away.
import { typeList } from "../../common/abi";
import type { Finding } from "../../common/findings";
import { groupBy } from "../../common/group";
import { toWord } from "../../common/hex";
import type { Call } from "../calls";
import { isSmallStep } from "../evm/trace";
import type { Run } from "../evm/transaction";
import type { Version } from "../functions";
import type { Passed } from "../guards";
import { findingAbout, reverting, shown, titleOf } from "./describe";
import { isLone, kindOf, placesIn } from "./places";
import type { Lab } from "./witness";

const PANIC = "0x4e487b71";
export const DIVISION_BY_ZERO = PANIC + toWord(0x12).slice(2);

/** A call that succeeds on the live code, with the attempts to make it succeed on the new. */
export interface Failure {
  call: Call;
  run: Run;
  refusals: Passed[];
}

/** `failures` are of calls that no change of arguments or state could mend. `tried` counts those that worked before. */
export async function checkBroken(
  lab: Lab,
  next: Version,
  failures: readonly Failure[],
  tried: number,
): Promise<Finding | undefined> {
  const report = ({ call, run }: Failure, cause: string, hint: string, isCertain: boolean): Finding =>
    findingAbout(next, "call-broken", {
      severity: isCertain ? "error" : "warning",
      message: `${titleOf(next)} ${cause}. ${shown(call)} succeeds on the live code, and ${reverting(call, run)} on the new code.`,
      hint,
    });
  const locked = failures.find(({ run }) => meetsOwnLock(run));
  if (locked) {
    const hint =
      "If one guarded function calls another, move the shared work into an internal one. Otherwise, make the check before the write.";
    return report(locked, "is stopped by a lock or a status that it has just set itself", hint, true);
  }

  const [first] = failures;
  if (!first || failures.length < tried || (await lab.explore("next", next)).witnesses.length > 0) return undefined;
  const { refusals: own } = await lab.explore("next", next);
  const runs = [...failures.flatMap(({ refusals }) => refusals), ...own].map(({ run }) => run);
  const isAlways = (test: (run: Run) => boolean): boolean => failures.every(({ run }) => test(run));
  if (
    isAlways(({ trace }) => trace!.callsItself) &&
    failures.every(({ refusals }) => refusals.some(meetsDiamondAsCaller(lab)))
  ) {
    const hint = "Call the code as an internal function, so that `msg.sender` stays the same.";
    return report(
      first,
      "calls another function through the diamond, whose guard then sees the diamond as its caller",
      hint,
      true,
    );
  }
  const usesSteps = runs.some(({ reads }) => [...reads.keys()].some((slot) => lab.release.state.slots.has(slot)));
  const panics = ({ returned }: Run): boolean => returned.startsWith(PANIC) && returned === first.run.returned;
  if (
    isAlways(panics) &&
    !usesSteps &&
    (failures.length > 1 || first.run.returned === DIVISION_BY_ZERO || first.call.leaves.length === 0)
  )
    return report(
      first,
      "reverted for every argument and state that was tried",
      "Look for the edit that causes this.",
      false,
    );
  const isHopeless = runs.every((run) => dependsOnCallerAlone(lab, run)) || stopsForBothValues(lab, runs);
  if (isHopeless && (await ignoresArguments(lab, next)))
    return report(first, "now always reverts", "If it is retired, remove it from the manifest, or waive this.", false);
  return undefined;
}

function meetsOwnLock({ trace, reads }: Run): boolean {
  const slot = [...trace!.loads].at(-1)!;
  const stored = trace!.endsOnOwnStore ? trace!.stores.get(slot)! : [];
  return stored.length % 2 === 1 && isSmallStep(reads.get(slot) ?? 0n, stored.at(-1)!);
}

function meetsDiamondAsCaller({ session }: Lab): (refusal: Passed) => boolean {
  const diamond = BigInt(session.machine.diamond);
  return ({ call, run }) =>
    run.trace!.comparisons.slice(-6).some((pair) => pair.includes(diamond) && pair.includes(BigInt(call.from)));
}

/** The search has tried each address that it read with the caller, and with another account. */
function dependsOnCallerAlone({ session }: Lab, { reads, calls, usesTime, trace }: Run): boolean {
  const places = [...reads.keys()].flatMap((slot) => placesIn(session, "next", slot).slice(0, 1));
  const hasOnlyOwners = places.every((place) => isLone(place) && kindOf(place) === "address");
  return hasOnlyOwners && places.length <= 2 && calls.length === 0 && !usesTime && !trace!.usesSurroundings;
}

/** It asks for a flag to be set, and for the same flag not to be. */
function stopsForBothValues({ session }: Lab, runs: readonly Run[]): boolean {
  const lastLoads = runs.map(({ trace }) => [...trace!.loads].at(-1) ?? -1n);
  const slot = lastLoads[0]!;
  const isFlag =
    slot >= 0n && placesIn(session, "next", slot).some((place) => isLone(place) && kindOf(place) === "flag");
  const isAlone = runs.every(
    ({ calls, usesTime, trace }) => calls.length === 0 && !usesTime && !trace!.usesSurroundings,
  );
  const reasons = new Set(runs.map(({ returned }) => returned));
  return isFlag && isAlone && lastLoads.every((one) => one === slot) && reasons.size > 1;
}

/** On one state, all samples make the same comparisons. */
async function ignoresArguments(lab: Lab, next: Version): Promise<boolean> {
  const { refusals } = await lab.explore("next", next);
  const alike = groupBy(refusals, ({ call, assumed }) => [call.from, ...assumed.slots].join());
  const outcomeOf = ({ run }: Passed): string => [run.returned, run.trace!.comparisons].join();
  // All samples have arrays of one length.
  const hasArrays = typeList(next.entry.inputs).includes("[]");
  return !hasArrays && [...alike.values()].every((same) => new Set(same.map(outcomeOf)).size === 1);
}
