import type { Finding } from "../../common/findings";
import type { Address } from "../../common/hex";
import type { DiamondContract } from "../../plan/diamond-contract";
import type { Routes } from "../../plan/routes";
import type { Plan } from "../types";
import type { CallPlanInput, RehearsedCalls } from "./call-plan";
import type { Target } from "./target";

/**
 * What differs in a plan whose calls are not simply a diamond's own `diamondCut`: a proxy's migration, a creation by the
 * factory, a beacon's cut. The checks, the waivers, the journal and the record stay the engine's.
 */
export interface CutStrategy {
  /** The code that has used the storage so far, in place of the live diamond's. */
  before?: DiamondContract[];
  /** Who makes the calls, where that is not whoever may cut. */
  executor?: Address;
  /** The owner that the calls give a diamond which is not live yet. */
  owner?: Address;
  /** What the address itself answers, where the routes are for others. */
  ownRoutes?: Routes;
  /** Takes the init steps in place of InitRunner. */
  runner?: Address;
  /** There are calls to make even if no route changes. */
  hasWork?: boolean;
  /** Its own findings, and what it adds to the plan. */
  review(target: Target): { findings: Finding[] } & Pick<Plan, "notes" | "instances">;
  /** Makes and rehearses the calls, in place of `planCalls`. */
  stage: (input: CallPlanInput) => Promise<RehearsedCalls>;
  /** Records what must be known before anything is sent. */
  recordStart?(): void;
}
