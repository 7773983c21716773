import type { DiamondContract } from "../rules/diamond-contract";
import { isChanged, pairFunctions } from "./functions";
import type { ReplayResult } from "./run";
import type { ReplayInput } from "./types";

export type { ReplayResult } from "./run";
export type { Program, Replay, ReplayInput } from "./types";

/** The contracts whose functions a cut replaces, in both versions. A caller can fetch their code ahead of `replayCut`. */
export function replacedContracts({ before, after }: Pick<ReplayInput, "before" | "after">): DiamondContract[] {
  const changed = pairFunctions(before, after).filter(isChanged);
  return [...new Set(changed.flatMap(({ old, next }) => [old.contract, next.contract]))];
}

/** Runs the old and the new code of each function that a cut replaces. Undefined, with no EVM loaded, if there is none. */
export async function replayCut(input: ReplayInput): Promise<ReplayResult | undefined> {
  const pairs = pairFunctions(input.before, input.after);
  if (!pairs.some(isChanged)) return undefined;
  return loadReplay().runReplay(input, pairs);
}

/** A caller that expects a replay can have the EVM loaded while it waits for something else. */
export function loadReplay(): typeof import("./run") {
  return require("./run") as typeof import("./run");
}
