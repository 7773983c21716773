import type { SentTransaction } from "../common/errors";
import type { Finding } from "../common/findings";
import type { Address, Hex } from "../common/hex";
import type { RawCall, TimelockOperation } from "../live/timelock";
import type { Access, Replay } from "../replay/index";
import type { Change } from "../rules/changes";
import type { PlannedRoot } from "../rules/storage-changes";
import type { WaivedFinding } from "../rules/waivers";
import type { Traffic } from "../traffic/types";

/** What a cut would do and what the checks found. `check` gives the same, without the parts that need a chain. */
export interface Plan {
  name: string;
  /** The network's name, where it has one. */
  network?: string;
  chainId?: number;
  /** The block at which everything was read. */
  block?: number;
  /** For a new diamond, where it will be. */
  address?: Address;
  /** Whether there is no diamond yet to compare with. */
  isNew: boolean;
  changes: Change[];
  /** Why each facet that takes over live functions does so. Absent if none does. */
  replaced?: Replacement[];
  /** The edited and the new source, where it was asked for. */
  diff?: SourceDiff[];
  init: PlannedInit[];
  /** The settings that have to be sent. Absent if there is none, and offline. */
  settings?: PlannedSetting[];
  /** Every storage root, with what the cut does to it. Absent where no code changes. */
  storage?: PlannedRoot[];
  /** Which of the replaced functions were run in both versions. Absent if the cut replaces none. */
  replay?: Replay;
  /** Who can call each added or edited function that writes. Absent if there is none. */
  access?: Access[];
  /** What would have become of recent transactions. Absent offline, and where the release cannot change any. */
  traffic?: Traffic;
  findings: Finding[];
  waived: WaivedFinding[];
  /** The transactions that `cut` would send, in order. */
  steps: PlannedStep[];
  /** The form in which the diamond takes a cut, where that is not ERC-2535's: a preset's name, or "described". */
  dialect?: string;
  /** Standard interfaces that `supportsInterface` starts or stops returning true for. */
  interfaces?: { added: string[]; removed: string[] };
  owner?: Address;
  ownership?: OwnershipChange;
  /** What changed on the chain since the record was written. */
  drift?: Change[];
  /** Prepared cuts that have not been executed. */
  pending?: PendingProposal[];
  /** The release that the diamond is in the middle of. */
  release?: UnfinishedRelease;
  /** What a reader must know that is not a finding, such as who sends a migration. */
  notes?: string[];
  /** The diamonds that an offline check compared, if there are several. */
  compared?: Address[];
  /** The known instances of a beacon. */
  instances?: PlannedInstance[];
  rehearsal?: Rehearsal;
  gas?: GasEstimate;
}

export interface Replacement {
  facet: string;
  /** Empty where it only takes functions from another facet or address, or nothing is known of the live code. */
  reasons: ("source" | "compiler" | "arguments" | "library")[];
  /** For `source`, the files with the edits. Absent where no function's source differs, or the live source is not known. */
  files?: string[];
  /** For `compiler`, a phrase for each setting that differs. */
  settings?: string[];
  /** The constructor's parameters that get another value. */
  arguments?: string[];
  /** The linked libraries whose code or address differs. */
  libraries?: string[];
}

/** One function, modifier, constant, variable or type, live against new. */
export interface SourceDiff {
  name: string;
  file: string;
  line: number;
  /** Where the live version is. Absent for new code. */
  previousFile?: string;
  /** The hunks of a unified diff. */
  patch: string;
}

export interface PlannedInit {
  id: string;
  contract: string;
  signature: string;
  /** As text; absent offline where they use a variable that is not set. */
  args?: string[];
}

/** All values are text. */
export interface PlannedSetting {
  /** The getter's signature, and its arguments. */
  get: string;
  keys: string[];
  /** The same of the setter. */
  set: string;
  args: string[];
  /** What the getter returns until the setter is called, so after any cut. Absent where it does not answer. */
  before?: string;
  after: string;
  /** Who makes the call, where the manifest says. */
  from?: Address;
}

export interface UnfinishedRelease {
  /** The steps of the diamond's dialect, by their functions' names. */
  made: string[];
  left: string[];
  /** For a rollback, the state that it goes back to. */
  restores?: number;
}

export interface PlannedInstance {
  address: Address;
  /** The ids of the init steps that it has to run once the cut is made. */
  awaits: string[];
}

export interface PlannedStep {
  /** `init` has a beacon's instances run the steps that they await. `step` is a dialect's call around the cut. */
  kind: "deploy" | "cut" | "step" | "setting" | "ownership" | "init";
  label: string;
  /** The name of the contract that it deploys. */
  contract?: string;
  /** The contract that it deploys, or calls. */
  address: Address;
  /** An estimate. */
  gas: number;
  /** Who makes the call, if not the account that cuts. */
  from?: Address;
  /** The seconds that must pass before it: since the call before, or from now if it is the first. */
  wait?: number;
}

export interface OwnershipChange {
  from?: Address;
  to: Address;
  /** `offer` is the first of two steps, and `accept` the second. */
  step: "transfer" | "offer" | "accept";
}

export interface Rehearsal {
  /** `unavailable` means that the node has no state overrides; `partial`, that a finding says what was left out. */
  status: "passed" | "partial" | "reverted" | "unavailable";
  /** The views whose return value the cut changes. */
  changed: ChangedView[];
  /** How many views were compared. A view with arguments counts once for each call. */
  compared: number;
  /** Set if changed facets have views with arguments. `logs` is absent if the node serves none. */
  liveKeys?: { calls: number; logs?: number };
  /** Absent where it could not be tried, or the diamond is to be frozen. */
  canCutAgain?: boolean;
  /** The decoded reason of a revert. */
  reason?: string;
}

export interface ChangedView {
  signature: string;
  before: string;
  after: string;
  /** For a result with several values, those that differ. A side that lacks the field has no value. */
  fields?: { name: string; before?: string; after?: string }[];
}

export interface GasEstimate {
  total: number;
  /** In wei, as decimal text. */
  price: string;
  cost: string;
  /** The part of `cost` that a rollup charges besides the gas. */
  dataFee?: string;
}

export interface CutResult extends Plan {
  /** Empty when there was nothing to do, or a finding refused the cut. */
  transactions: SentTransaction[];
  /** The record's path in the project; absent on a throwaway chain. */
  record?: string;
  /** Describes the chain, when it was a throwaway one. */
  throwaway?: string;
  /** Set if the run has sent all that it can, and the cut is not finished. */
  waiting?: LaterCalls;
}

/** The calls of a cut that have to wait for a time, or for another account. */
export interface LaterCalls {
  calls: string[];
  /** Who has to make the first. */
  from: Address;
  /** Who has to make each, where that is not one account. */
  senders?: Address[];
  /** The seconds that must pass before the first. */
  wait?: number;
  /** When that is over by the chain's clock, in seconds since 1970. Known once the calls before it are mined. */
  readyAt?: number;
}

/** A prepared cut that the chain does not show yet. */
export interface PendingProposal {
  id: Hex;
  /** `current` while it does what the manifest asks or, for a rollback, still leads to its state. */
  status: "current" | "stale";
  /** The state to which it rolls back. */
  restores?: number;
  calls: RawCall[];
  timelock?: TimelockOperation;
  /** The steps of the diamond's dialect that have been made for it, such as `proposeDiamondCut`. */
  made?: string[];
}

/** Whether the routes or the owner were changed outside this tool. */
export function hasDrifted({ drift, findings }: Pick<Plan, "drift" | "findings">): boolean {
  return drift !== undefined || findings.some(({ rule }) => rule === "drift" || rule === "owner-drift");
}

/** Whether there is something to send, for this manifest or for a release that was begun before. */
export function hasWorkLeft({ steps, release }: Pick<Plan, "steps" | "release">): boolean {
  return steps.length > 0 || release !== undefined;
}

/** Whether a run had nothing to send, although the diamond is in the middle of a release, such as a rollback. */
export function isLeftUnfinished({ steps, release }: Pick<Plan, "steps" | "release">): boolean {
  return steps.length === 0 && release !== undefined;
}
