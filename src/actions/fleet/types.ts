import type { Finding } from "../../common/findings";
import type { Address, Hex } from "../../common/hex";
import type { ConfirmOptions } from "../../cut/sending/execute";
import type { CutResult, Plan } from "../../cut/types";
import type { PrepareResult } from "../governance/types";
import type { PlanOptions } from "../options";

/** One diamond of many. A diamond that could not even be read has only its findings. */
export interface FleetMember extends Partial<Omit<PrepareResult, "transactions" | "steps" | "gas">> {
  address: Address;
  /** As the plan found it. `new` and `exists` are `create`'s. An error refuses this one, and only this one. */
  status: "current" | "lagging" | "new" | "exists" | "refused";
  findings: Finding[];
  /** As it was given to `create`. */
  salt?: string;
  /** The factory's call that creates it. */
  creation?: { to: Address; data: Hex };
}

/** What a run would do to many diamonds of one manifest. */
export interface FleetPlan extends Pick<Plan, "name" | "network" | "chainId" | "block" | "steps" | "gas"> {
  factory?: Address;
  diamonds: FleetMember[];
  /** Those of every diamond. One about the fleet as a whole has the factory as its `diamond`. */
  findings: (Finding & { diamond: Address })[];
  /** The waived findings about the fleet as a whole. Each diamond has its own. */
  waived?: Plan["waived"];
}

export interface FleetResult extends FleetPlan, Pick<CutResult, "transactions" | "throwaway"> {}

export interface FleetRunOptions extends PlanOptions, ConfirmOptions<FleetPlan> {}
