import { check as checkOffline } from "../actions/check/check";
import { plan as planCut } from "../actions/cut/plan";
import type { Plan } from "../cut/types";
import type { CheckOptions, PlanOptions } from "./options";
import { withRequest } from "./request";
import { noDiamondYet } from "./sending";
import { CHECK, PLAN } from "./validate";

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
export function plan(options: PlanOptions = {}): Promise<Plan> {
  return withRequest(options, { rules: PLAN }, async (request) => request.review(await planCut(request.options)));
}

/**
 * Throws what `upgradeDiamond` would be refused for, and sends nothing.
 *
 *     await validateUpgrade({ network: "mainnet" });
 */
export function validateUpgrade(options: PlanOptions = {}): Promise<Plan> {
  return withRequest(options, { rules: PLAN }, async (request) => {
    const planned = await planCut(request.options);
    if (planned.isNew) throw noDiamondYet(planned);
    return request.approve(planned);
  });
}
