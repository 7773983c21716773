import type { Finding } from "../common/findings";
import { namesOfPlace } from "../common/places";
import type { DiamondContract } from "../rules/diamond-contract";
import { settle } from "./behaviour/live-state";
import { addedFunctions, isChanged, pairFunctions, type FunctionPair, type Version } from "./functions";
import type { ReplayResult } from "./run";
import type { LiveState, ReplayInput } from "./types";

export type { ReplayResult } from "./run";
export type { Access, LiveState, Program, Replay, ReplayedStep, ReplayInput } from "./types";

type Members = Pick<ReplayInput, "before" | "after">;

/**
 * The contracts whose functions a cut adds or replaces, so that a caller can fetch their code ahead of `replayCut`.
 * Undefined if no route changes.
 */
export function replayedContracts(members: Members): DiamondContract[] | undefined {
  const changes = changesOf(members);
  if (!changes) return undefined;
  const changed = changes.pairs.filter(isChanged).flatMap(({ old, next }) => [old, next]);
  return [...new Set([...changed, ...changes.added].map(({ contract }) => contract))];
}

/** Runs the code of each function that a cut adds or replaces. Undefined, with no EVM loaded, if no route changes. */
export async function replayCut(input: ReplayInput): Promise<ReplayResult | undefined> {
  const changes = changesOf(input);
  return changes && loadReplay().runReplay(input, changes.pairs, changes.added);
}

function changesOf({ before, after }: Members): { pairs: FunctionPair[]; added: Version[] } | undefined {
  const pairs = pairFunctions(before, after);
  const added = addedFunctions(after, pairs);
  return added.length === 0 && pairs.every((pair) => pair.next && !pair.isChanged) ? undefined : { pairs, added };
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
