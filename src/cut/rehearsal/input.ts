import type { StateOverrides } from "../../chain/index";
import type { SimulatedCall } from "../../chain/types";
import type { Routes } from "../../common/erc2535";
import { createFinding, type Finding } from "../../common/findings";
import type { Address, Hex } from "../../common/hex";
import type { CutDialect } from "../../live/dialects/dialect";
import type { NewRoute } from "../../rules/reachable";
import type { Setting } from "../settings/setting";
import type { PlannedStep, Rehearsal } from "../types";
import type { EmptiedView, View } from "./views";

/** What a rehearsal runs, and on which state. */
export interface RehearsalInput {
  name: string;
  diamond: Address;
  /** The one in which it would take a further cut. */
  dialect: CutDialect;
  executor: Address;
  calls: readonly (SimulatedCall & { kind: Exclude<PlannedStep["kind"], "deploy">; setting?: Setting })[];
  /** The state that the calls start from: the new contracts' code, and whatever comes before them. */
  overrides: StateOverrides;
  /** The state in which the return values from before the calls are read. */
  baseline?: StateOverrides;
  /** The executor is not who cuts this address afterwards, so a further cut is not tried. */
  handsOver?: boolean;
  /** Other instances that the calls change, whose `owner()` is compared too. */
  siblings?: readonly Address[];
  /** False for a diamond that only the overrides create. */
  exists: boolean;
  views: readonly View[];
  /** Those that have to be met after the calls. */
  settings?: readonly Setting[];
  /** Accounts that may hold data, besides the executor and those in the diamond's logs. */
  accounts?: readonly Address[];
  /** New routes that the diamond's own code may answer first. */
  suspects?: readonly NewRoute[];
  /** Whether `facets()` should answer after the calls. */
  hasLoupe?: boolean;
  /** The routes that the calls should leave. */
  routes: Routes;
  explainRevert: (data: Hex) => string;
}

export interface RehearsalResult {
  rehearsal: Rehearsal;
  findings: Finding[];
  /** Of each call as a transaction, for those that ran. */
  gas: bigint[];
  /** The views that return a value before the calls, and nothing, zero or a revert after them. */
  emptied?: EmptiedView[];
  /** A call needs more gas than can be sent. */
  tooLarge?: true;
  /** The node did not run the calls to their end. */
  notRun?: true;
  /** The data with which a call reverted. */
  revert?: Hex;
}

/** A further cut is tried after these, and so before any change of owner. */
export function upToLastCut({ calls }: RehearsalInput): RehearsalInput["calls"] {
  return calls.slice(0, calls.findLastIndex(({ kind }) => kind === "cut" || kind === "step") + 1);
}

export function incomplete(name: string, why: string): Finding {
  return createFinding("rehearsal-incomplete", name, {
    message: `The rehearsal is incomplete. ${why}`,
    hint: "Try the cut on a fork of the chain to see the rest.",
  });
}
