import type { GuardedOutgoing } from "../../chain/index";
import { DiamondError } from "../../common/errors";
import { hasErrors } from "../../common/findings";
import type { Address } from "../../common/hex";
import type { Funds, SharedContext } from "../../cut/planning/context";
import type { Deployment } from "../../cut/planning/deployments";
import { describeSteps, estimateCost } from "../../cut/planning/describe";
import type { Planned } from "../../cut/planning/transition";
import { calling, checkBalance, checkSender, deployingContract, sendAndConfirm } from "../../cut/sending/apply";
import { recordStart } from "../../cut/sending/bookkeeping";
import type { Plan } from "../../cut/types";
import type { ManifestSession } from "../../project/session";
import type { Journal } from "../../record/journal";
import type { FleetMember, FleetPlan, FleetResult, FleetRunOptions } from "./types";

/** Many plans that share their deployments. */
export interface Fleet {
  plan: FleetPlan;
  /** Those that no finding refuses. */
  accepted: Planned[];
  deployments: readonly Deployment[];
  session: ManifestSession;
  funds: Funds;
  /** Records the factory, where no plan's own start does. */
  recordStart?: () => void;
}

export interface Entry {
  member: FleetMember;
  planned?: Planned;
}

/** A session that keeps the progress of each single plan to itself. */
export function withoutProgress(session: ManifestSession): ManifestSession {
  return { ...session, project: { ...session.project, progress: () => undefined } };
}

export function entryOf(planned: Planned): Entry {
  const { plan, calls, context } = planned;
  const status = hasErrors(plan.findings) ? "refused" : plan.isNew ? "new" : calls.length > 0 ? "lagging" : "current";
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
  factory: Address | undefined,
  recordStart?: () => void,
): Promise<Fleet> {
  const { spec, network, snapshot } = session;
  const diamonds = withoutUsedWaivers(entries.map(({ member }) => member));
  const accepted = entries.flatMap(({ member, planned }) => (planned && member.status !== "refused" ? planned : []));
  const calls = accepted.flatMap((planned) => planned.calls);
  // Where every diamond that lags is refused, no facet is paid for.
  const deployments = calls.length > 0 || recordStart ? shared.placements.deployments : [];
  const steps = describeSteps(deployments, calls);
  const funds = await shared.funds();
  const gas = steps.length > 0 ? estimateCost(steps, funds.gasPrice.expected) : undefined;
  const { chainId, block } = snapshot;
  const plan = {
    name: spec.name,
    network,
    chainId,
    block,
    factory,
    diamonds,
    findings: findingsOf(diamonds),
    steps,
    gas,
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
  options: FleetRunOptions,
  withCalls = true,
): Promise<FleetResult> {
  const { plan, accepted, deployments, session, funds } = fleet;
  const jobs = accepted.map((planned) => ({ planned, calls: withCalls ? planned.calls : [] }));
  const calls = jobs.flatMap((job) => job.calls);
  const sends = deployments.length + calls.length > 0;
  for (const job of jobs) if (job.calls.length > 0) checkSender(job.planned, job.calls);
  if (sends) checkBalance(session, funds, [...deployments, ...calls]);
  options.onPlan?.(plan);
  if (sends && !session.throwaway && options.confirm && !(await options.confirm(plan)))
    throw new DiamondError("refused", "Cancelled. Nothing was sent.");

  fleet.recordStart?.();
  await Promise.all(accepted.map(recordStart));
  const outgoing = [
    ...deployments.map((deployment) => deployingContract(session.store, deployment)),
    ...inRounds(jobs.map((job) => calling(job.planned.context, job.calls))),
  ];
  const changed = jobs.filter((job) => job.calls.length > 0);
  return {
    ...plan,
    transactions: await sendAndConfirm(session, outgoing, changed, journal),
    throwaway: session.throwaway,
  };
}

/** A diamond's calls follow one another, but those of different diamonds can be pending together. */
function inRounds(queues: readonly GuardedOutgoing[][]): GuardedOutgoing[] {
  const rounds = Math.max(0, ...queues.map((queue) => queue.length));
  return Array.from({ length: rounds }, (_, round) =>
    queues.flatMap((queue) => queue[round] ?? []).map((one, index) => ({ ...one, waitsForEarlier: index === 0 })),
  ).flat();
}

/** A waiver that one diamond needs is not unused, though the others are past it. */
function withoutUsedWaivers(diamonds: readonly FleetMember[]): FleetMember[] {
  const used = new Set(
    diamonds.flatMap(({ waived = [] }) => waived.flatMap(({ at, aliases = [] }) => [at, ...aliases])),
  );
  return diamonds.map((diamond) => ({
    ...diamond,
    findings: diamond.findings.filter(({ rule, at }) => rule !== "allow-unused" || !used.has(at)),
  }));
}
