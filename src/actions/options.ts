import type { ContextOptions } from "../cut/context";
import type { TransitionOptions } from "../cut/plan/transition";
import type { ConfirmOptions } from "../cut/sending/execute";
import type { Plan } from "../cut/types";
import type { FleetOptions } from "../live/members";
import type { NetworkOptions } from "../project/options";

/** For whom a cut's calls are planned. */
export interface ProposalOptions {
  /** Plans them for the diamond's owner rather than for the signer. */
  prepare?: boolean;
  /** The account that will make them, on a diamond that is gated by roles. */
  executor?: string;
}

export interface PlanOptions extends NetworkOptions, ContextOptions, TransitionOptions, ProposalOptions, FleetOptions {
  /** Deploys another diamond, and leaves any that exists as it is. */
  new?: boolean;
}

export interface CutOptions extends PlanOptions, ConfirmOptions<Plan> {}

export interface MigrateOptions extends CutOptions {
  /** The diamond's owner. By default the network's `owner`, else whoever may upgrade the proxy. */
  owner?: string;
}
