import type { Finding } from "../../common/findings";
import type { Address } from "../../common/hex";
import type { DiamondContract } from "../../rules/diamond-contract";
import type { Beacon } from "../assess/beacon";
import { planCalls, type CallPlanInput, type RehearsedCalls } from "../calls/call-plan";
import type { Target } from "../target";
import type { Plan } from "../types";

/**
 * How a plan's calls are made, and by whom. The engine knows only this interface: beacons, migrations, creations and
 * proposals each hand it their own. The checks, the waivers, the journal and the record are the same for all.
 */
export interface CutStrategy {
  /** The account for which the calls are planned. */
  actingAccount(signer: Address | undefined, owner: Address | undefined): Address | undefined;
  /** Builds the calls, and rehearses them. */
  planCalls(input: CallPlanInput): Promise<RehearsedCalls>;
  /** Its own findings, and what it adds to the plan. */
  check?(target: Target): { findings: Finding[] } & Pick<Plan, "notes" | "instances">;
  /** Records what must be known before anything is sent. `sends` is false if the plan has no steps. */
  recordStart?(sends: boolean): void;
  /** The code that has used the storage so far, if that is not the live diamond's. */
  before?: DiamondContract[];
  /** Who must make the calls, if that is not whoever may cut. `role` and `flags` go into the error for another signer. */
  executor?: { address: Address; role: string; flags: string };
  /** Set if the routes are for other addresses. */
  beacon?: Beacon;
  /** The contract that takes the init steps instead of InitRunner. */
  runner?: Address;
  /** There are calls to make even if no route changes. */
  hasWork?: boolean;
}

/** The signer calls the diamond's own cut function. */
export const DIRECT_CUT: CutStrategy = { actingAccount: (signer) => signer, planCalls };
