import { asDiamondError, DiamondError } from "../../common/errors";
import { isRefused } from "../../common/findings";
import { dueCalls } from "../../cut/calls/stages";
import type { Planned } from "../../cut/plan/transition";
import { checkAffordable, executePlan } from "../../cut/sending/execute";
import { withPlanningSession } from "../../cut/sending/resume";
import { requireSender } from "../../project/session";
import { withPlan } from "../cut/cut";
import { planManifest } from "../cut/plan";
import { cutFleet, prepareFleet, survey } from "../fleet/fleet";
import { findingsOf } from "../fleet/run";
import { findingsOfFactory } from "../fleet/summary";
import type { FleetResult } from "../fleet/types";
import { draft, prepare } from "../governance/prepare";
import { byScope } from "../run";
import { checkIsOwnDiamond, notAhead, spentBy, withoutAhead } from "./shared-chain";
import type { JobOptions, NetworkJob } from "./types";
import { onlyAsShown } from "./unchanged";

/**
 * Plans one network, and checks all that a cut checks before its first transaction. The job plans again under the lock,
 * because the chain moves on while others are cut, and a full node soon drops the state of this plan's block.
 */
export function planJob(options: JobOptions): Promise<NetworkJob> {
  return byScope(options, { diamond: () => diamondJob(options), fleet: () => fleetJob(options) });
}

function diamondJob(given: JobOptions): Promise<NetworkJob> {
  return withPlanningSession({ ...given, throwaway: true }, async (session, catalog) => {
    const first = await planManifest(session, catalog, given);
    const options = { ...given, prepare: given.prepare || isForAnother(first) };
    const planned = options.prepare && !given.prepare ? await planManifest(session, catalog, options) : first;
    const { plan } = options.prepare ? (await draft(planned, options)).planned : planned;
    const deployments = notAhead(planned.context.planner.deployments, given);
    const calls = options.prepare ? [] : dueCalls(planned.calls);
    checkIsOwnDiamond(planned, given);
    const cost = isRefused(plan.findings) ? 0n : await checkAffordable(session, planned.context, deployments, calls);
    const check = onlyAsShown([planned, { ...planned, plan }]);
    return {
      plan: await withoutAhead(plan, planned, deployments),
      options: given,
      spends: spentBy(session, deployments, calls, cost),
      sends: deployments.length + calls.length > 0,
      proposes: options.prepare && planned.calls.length > 0,
      execute: () =>
        withPlan({ ...options, ahead: undefined }, (fresh, journal) => {
          if (!isRefused(fresh.plan.findings)) check([fresh]);
          return (options.prepare ? prepare : executePlan)(fresh, journal, options);
        }),
    };
  });
}

function fleetJob(given: JobOptions): Promise<NetworkJob> {
  return withPlanningSession(given, async (session, catalog) => {
    const { plan, accepted, funds, ...fleet } = await survey(session, catalog, given);
    const [options, deployments] = [{ ...given, ahead: undefined }, notAhead(fleet.deployments, given)];
    const proposed = accepted.filter((one) => (options.prepare ? one.calls.length > 0 : isForAnother(one)));
    const calls = accepted.flatMap((one) => (proposed.includes(one) ? [] : dueCalls(one.calls)));
    await Promise.all(proposed.map((one) => draft(one, options)));
    const cost = isRefused(plan.findings) ? 0n : await checkAffordable(session, funds, deployments, calls);
    const check = onlyAsShown(accepted);
    const diamonds = proposed.map(({ context }) => context.diamond);
    return {
      plan,
      options: given,
      spends: spentBy(session, deployments, calls, cost),
      sends: deployments.length + calls.length > 0,
      proposes: proposed.length > 0,
      async execute() {
        if (options.prepare) return prepareFleet(options, check);
        // The first run leaves out the diamonds of other owners, and the second has only those.
        const own = await cutFleet(options, check);
        if (diamonds.length === 0) return own;
        const others = await prepareFleet({ ...options, diamonds }, check).catch((thrown: unknown) => {
          const error = asDiamondError(thrown);
          const transactions = [...own.transactions, ...(error.transactions ?? [])];
          throw new DiamondError(error.kind, error.message, { ...error, transactions });
        });
        return merged(own, others);
      },
    };
  });
}

/** Whether the next call is for an account other than the signer. */
function isForAnother({ plan, calls, executor, context }: Planned): boolean {
  if (calls.length === 0 || plan.isNew || isRefused(plan.findings)) return false;
  return (calls[0]!.from ?? executor) !== requireSender(context.session).address;
}

function merged(own: FleetResult, others: FleetResult): FleetResult {
  const diamonds = own.diamonds.map((one) => others.diamonds.find(({ address }) => address === one.address) ?? one);
  const findings = [...findingsOfFactory(own), ...findingsOf(diamonds)];
  return { ...own, diamonds, findings, transactions: [...own.transactions, ...others.transactions] };
}
