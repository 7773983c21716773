import { check as checkOffline } from "../actions/check/check";
import { isOfFleet, summarize } from "../actions/fleet/summary";
import type { FleetPlan } from "../actions/fleet/types";
import { planRun } from "../actions/run";
import type { Plan } from "../cut/types";
import type { CheckOptions, PlanOptions } from "./options";
import { withRequest, type Request } from "./request";
import { noDiamondYet } from "./sending";
import { CHECK, PLAN } from "./validate";

/** For many diamonds, the plan says once what happens to any of them, and `diamonds` has each one's own. */
type PlanResult = Plan & Partial<Pick<FleetPlan, "diamonds" | "factory">>;

/**
 * Checks the build without a chain, as `diamond check` does. Errors are returned among the findings, not thrown.
 *
 *     const { findings } = await check({ against: "../main" });
 */
export function check(options: CheckOptions = {}): Promise<Plan> {
  return withRequest(options, { rules: CHECK, subject: "files" }, async (request) => {
    const plan = request.review(await checkOffline(request.options));
    // Whether the call has run is for the chain to say.
    return { ...plan, findings: plan.findings.filter(({ rule }) => rule !== "call-repeated") };
  });
}

/**
 * What a cut would do, as `diamond plan` shows it. Errors are returned among the findings, not thrown.
 *
 *     const { changes, findings, rehearsal } = await plan({ network: "sepolia" });
 */
export function plan(options: PlanOptions = {}): Promise<PlanResult> {
  return withRequest(options, { rules: PLAN }, async (request) => request.review(await planAll(request.options)));
}

/**
 * Throws what `upgradeDiamond`, or for many diamonds `upgradeFleet`, would be refused for, and sends nothing.
 *
 *     await validateUpgrade({ network: "mainnet" });
 */
export function validateUpgrade(options: PlanOptions = {}): Promise<PlanResult> {
  return withRequest(options, { rules: PLAN }, async (request) => {
    const planned = await planAll(request.options);
    if (planned.isNew) throw noDiamondYet(planned);
    return request.approve(planned);
  });
}

async function planAll(options: Request["options"]): Promise<PlanResult> {
  const planned = await planRun(options);
  return isOfFleet(planned) ? { ...summarize(planned), diamonds: planned.diamonds, factory: planned.factory } : planned;
}
