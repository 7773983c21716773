import type { FailureKind, SentTransaction } from "../../common/errors";
import type { Spent } from "../../cut/context";
import type { Plan } from "../../cut/types";
import type { FleetPlan, FleetResult } from "../fleet/types";
import type { PrepareOptions } from "../governance/prepare";
import type { PrepareResult } from "../governance/types";

/** What is shown of one network before anything is sent. */
export interface Intent {
  plan: Plan | FleetPlan;
  /** Whether the signer has transactions to send. */
  sends: boolean;
  /** Whether an owner gets a proposal. */
  proposes: boolean;
}

/** An intent, with the means to carry out that and nothing else. */
export interface NetworkJob extends Intent {
  options: JobOptions;
  spends: Spent;
  execute(): Promise<PrepareResult | FleetResult>;
}

/** `planned` means that the run has not reached the network, and `current` that it had nothing to send there. */
export type RolloutState = "planned" | "current" | "cut" | "proposed" | "waiting" | "refused" | "failed";

export interface NetworkRollout extends Partial<Intent> {
  network: string;
  state: RolloutState;
  result?: PrepareResult | FleetResult;
  /** Also those that were mined before a failure. */
  transactions: readonly SentTransaction[];
  error?: { kind: FailureKind; message: string; hint?: string };
}

export interface Rollout {
  name: string;
  networks: NetworkRollout[];
  /** Networks that have a record, but that the manifest does not list. */
  skipped: string[];
}

/** The options of one network's part. */
export type JobOptions = Omit<PrepareOptions, "onPlan" | "confirm">;

export interface RolloutOptions extends JobOptions {
  /** Throws if the caller cannot work with a network's plan, which stops the run before anything is sent. */
  vet?: (plan: Plan | FleetPlan) => void;
  /** Sees the plans of all networks, whether or not they can be executed. */
  onPlan?: (rollout: Rollout) => void;
  /** Asked once, if any network has something to send. */
  confirm?: () => Promise<boolean>;
}
