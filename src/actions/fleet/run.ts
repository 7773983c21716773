import { isRefused, type Finding } from "../../common/findings";
import type { Address } from "../../common/hex";
import { dueCalls } from "../../cut/calls/stages";
import type { SharedContext } from "../../cut/context";
import { quoteRun } from "../../cut/plan/quote";
import type { Planned } from "../../cut/plan/transition";
import { executeRun, readWaiting, type ConfirmOptions, type Run } from "../../cut/sending/execute";
import type { Plan } from "../../cut/types";
import type { ManifestSession } from "../../project/session";
import type { Journal } from "../../record/journal";
import { applyWaivers, type WaiverPolicy } from "../../rules/waivers";
import type { FleetMember, FleetPlan, FleetResult } from "./types";

/** Many plans that share their deployments. */
export interface Fleet extends Omit<Run<FleetPlan>, "jobs"> {
  /** Those that no finding refuses. */
  accepted: Planned[];
}

export interface Entry {
  member: FleetMember;
  planned?: Planned;
}

/** What belongs to the fleet and to none of its diamonds. */
interface Whole {
  factory?: Address;
  unwaived?: Finding[];
  policy?: WaiverPolicy;
}

/** A session that keeps the progress of each single plan to itself. */
export function withoutProgress(session: ManifestSession): ManifestSession {
  return { ...session, project: { ...session.project, progress: () => undefined } };
}

export function entryOf(planned: Planned): Entry {
  const { plan, calls, context } = planned;
  const status = isRefused(plan.findings) ? "refused" : plan.isNew ? "new" : calls.length > 0 ? "lagging" : "current";
  const named = calls.map((call) => ({ ...call, label: `${call.label} ${context.diamond}` }));
  return { member: { ...ownPart(plan), address: context.diamond, status }, planned: { ...planned, calls: named } };
}

/** A plan without what the fleet's plan says once. */
export function ownPart<P extends Plan>(plan: P): Omit<P, "steps"> {
  const shared = ["name", "network", "chainId", "block", "steps", "gas", "transactions"];
  return Object.fromEntries(Object.entries(plan).filter(([key]) => !shared.includes(key))) as P;
}

/** With `recordStart`, the deployments are the run's whole purpose. */
export async function assemble(
  session: ManifestSession,
  shared: SharedContext,
  entries: readonly Entry[],
  { factory, unwaived = [], policy }: Whole,
  recordStart?: () => void,
): Promise<Fleet> {
  const { spec, network, snapshot } = session;
  // A waiver that one diamond needs is not unused, although the others no longer need it.
  const usedElsewhere = [...unwaived, ...entries.flatMap(({ planned }) => planned?.unwaived ?? [])];
  const diamonds = entries.map(({ member, planned }) =>
    planned ? { ...member, ...applyWaivers(planned.unwaived, { ...planned.policy, usedElsewhere }) } : member,
  );
  const accepted = entries.flatMap(({ member, planned }) => (planned && member.status !== "refused" ? planned : []));
  const calls = accepted.flatMap((planned) => planned.calls);
  // Where every diamond that lags is refused, no facet is paid for.
  const deployments = calls.length > 0 || recordStart ? shared.placements.deployments : [];
  const funds = await shared.funds();
  const { steps, gas } = await quoteRun(session, funds, deployments, calls);
  const { chainId, block } = snapshot;
  const own = policy && unwaived.length > 0 ? applyWaivers(unwaived, policy) : undefined;
  // A fault in the list of waivers is reported with the diamonds.
  const ofFactory = own?.findings.flatMap((finding) =>
    finding.at === factory ? { ...finding, diamond: factory } : [],
  );
  const findings = [...(ofFactory ?? []), ...findingsOf(diamonds)];
  const plan = {
    name: spec.name,
    network,
    chainId,
    block,
    factory,
    diamonds,
    findings,
    steps,
    gas,
    ...(own && { waived: own.waived }),
  };
  return { plan, accepted, deployments, session, funds, recordStart };
}

export function findingsOf(diamonds: readonly FleetMember[]): FleetPlan["findings"] {
  return diamonds.flatMap(({ address, findings }) => findings.map((finding) => ({ ...finding, diamond: address })));
}

/** Asks once, then sends and records every accepted plan. Without `withCalls`, it only deploys. */
export async function executeFleet(
  fleet: Fleet,
  journal: Journal,
  options: ConfirmOptions<FleetPlan>,
  withCalls = true,
): Promise<FleetResult> {
  const jobs = fleet.accepted.map((planned) => ({ planned, calls: withCalls ? dueCalls(planned.calls) : [] }));
  const transactions = await executeRun({ ...fleet, jobs }, journal, options);
  const diamonds = fleet.plan.diamonds.map(async (member) => {
    const planned = withCalls && fleet.accepted.find(({ context }) => context.diamond === member.address);
    const waiting = planned && (await readWaiting(planned, transactions));
    return waiting ? { ...member, waiting } : member;
  });
  return { ...fleet.plan, diamonds: await Promise.all(diamonds), transactions, throwaway: fleet.session.throwaway };
}
