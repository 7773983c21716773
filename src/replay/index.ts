import type { Finding } from "../common/findings";
import { namesOfPlace } from "../common/places";
import type { DiamondContract } from "../rules/diamond-contract";
import { settle } from "./behaviour/live-state";
import { addedFunctions, isChanged, pairFunctions } from "./functions";
import type { ReplayResult } from "./run";
import type { LiveState, ReplayInput } from "./types";

export type { ReplayResult } from "./run";
export type { Access, LiveState, Program, Replay, ReplayedStep, ReplayInput } from "./types";

/** The contracts whose functions a cut adds or replaces. A caller can fetch their code ahead of `replayCut`. */
export function replayedContracts({ before, after }: Pick<ReplayInput, "before" | "after">): DiamondContract[] {
  const pairs = pairFunctions(before, after);
  const changed = pairs.filter(isChanged).flatMap(({ old, next }) => [old, next]);
  return [...new Set([...changed, ...addedFunctions(after, pairs)].map(({ contract }) => contract))];
}

/** Runs the code of each function that a cut adds or replaces. Undefined, with no EVM loaded, if no route changes. */
export async function replayCut(input: ReplayInput): Promise<ReplayResult | undefined> {
  const pairs = pairFunctions(input.before, input.after);
  const added = addedFunctions(input.after, pairs);
  if (added.length === 0 && pairs.every((pair) => pair.next && !pair.isChanged)) return undefined;
  return loadReplay().runReplay(input, pairs, added);
}

/**
 * The findings of the other checks, without those that the replay has disproved, and then its own. The `live` state of a
 * diamond may have a value that the replay found missing.
 */
export async function withReplayed(
  findings: readonly Finding[],
  result: ReplayResult | undefined,
  live?: LiveState,
): Promise<Finding[]> {
  if (!result) return [...findings];
  const isDisproved = (finding: Finding): boolean =>
    finding.rule === "initializer-exposed" && namesOfPlace(finding).some((name) => result.usedUp.includes(name));
  return [
    ...findings.filter((one) => !isDisproved(one)),
    ...result.findings,
    ...(await settle(result.suspicions, live)),
  ];
}

/** A caller that expects a replay can have the EVM loaded while it waits for something else. */
export function loadReplay(): typeof import("./run") {
  return require("./run") as typeof import("./run");
}
