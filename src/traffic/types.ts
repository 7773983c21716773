import type { RecentLogs } from "../chain/read/logs";
import type { Snapshot } from "../chain/types";
import type { Address, Hex, Selector } from "../common/hex";
import type { Change } from "../rules/changes";
import type { DiamondContract } from "../rules/diamond-contract";

export interface TrafficInput {
  snapshot: Snapshot;
  /** Whose transactions are run: the diamond, or some of a beacon's instances. */
  diamonds: readonly Address[];
  before: readonly DiamondContract[];
  after: readonly DiamondContract[];
  changes: readonly Change[];
  /** How many transactions to try. */
  count: number;
  /** The diamond's own releases, which are no traffic. */
  ownTransactions: ReadonlySet<Hex>;
  /** Whether a function belongs to managing the diamond, so that nobody would call it in the same way after this cut. */
  isUpkeep: (selector: Selector) => boolean;
  recentLogs: (diamond: Address) => Promise<RecentLogs>;
  onProgress: (text: string) => void;
}

/** What it takes to make a release on some state, besides its routes. */
export interface Release {
  /** That of the facets and libraries of both versions, and of the init contracts. */
  code: ReadonlyMap<Address, Hex>;
  steps: readonly ReleaseStep[];
  /** It serves the selectors that have no route. */
  defaultImplementation?: Address;
  /** The contracts that the new facets' constructors will create. Their code and state are not known. */
  created: readonly Address[];
  explainRevert: (data: Hex) => string;
}

/** An init step, which runs the code at `delegate` on the diamond's storage, or the call of a setting. */
export interface ReleaseStep {
  label: string;
  from: Address;
  data: Hex;
  delegate?: Address;
}

/** What would have become of the diamond's recent transactions, if this release had been made before each. */
export interface Traffic {
  /** How many ran under both versions, and had their real outcome under the live one. */
  ran: number;
  /** How many of those ran on today's state, because the node no longer has the state that they met. */
  onTodaysState?: number;
  /** An entry for each transaction and each function in which the two versions differ. */
  differs: TrafficChange[];
  notRun: NotRun[];
  /** The signatures of the edited functions that neither these transactions nor the replay reached. */
  unreached: string[];
  /** How many of the newest blocks were searched for the diamond's events, and for calls that emit none. */
  searched: { events: number; calls: number };
}

export interface TrafficChange {
  hash: Hex;
  block: number;
  selector: Selector;
  /** The selector again, where nothing names it. */
  signature: string;
  /** Why it would revert, if it would. */
  reverts?: string;
  differences: Difference[];
  onTodaysState?: true;
}

/** A side has no value where it lacks the event, the call or the field. */
export interface Difference {
  /** `state` is a value that only the new code reads, and that has been set since the transaction. */
  kind: "result" | "event" | "call" | "write" | "state";
  name: string;
  before?: string;
  after?: string;
}

export interface NotRun {
  hash: Hex;
  /** docs/behaviour.md explains each. */
  reason:
    "failed" | "not-repeated" | "state-missing" | "same-block" | "release-failed" | "new-contract" | "budget" | "node";
  /** The node's words, or the step that failed. */
  detail?: string;
}
