import { inputError } from "../../common/errors";
import { ZERO_ADDRESS, type Address } from "../../common/hex";
import type { LiveContext } from "../../cut/context";
import { DeploymentPlanner } from "../../cut/deployments/planner";
import { targetOnChain } from "../../cut/plan/chain-target";
import type { Target } from "../../cut/target";
import type { Plan } from "../../cut/types";
import { stepsAmong } from "../../live/dialects/dialect";
import { bindSteps, viewsAt } from "../../live/dialects/steps";
import { cutsAmong, routesAfter } from "../../live/diamond-calls";
import { readInitRun } from "../../live/live";
import { Catalog } from "../../project/catalog";
import type { ManifestSession } from "../../project/session";
import { recordedAddresses, withRecordedCompilations } from "../../sources/same-sources";
import { planCut, readDiamond } from "../cut/context";
import type { PlanOptions } from "../options";
import { isTo } from "./check-envelope";
import { ProposalCodeMatcher } from "./code-matcher";
import { addressesIn, compareCalls, type ExpectedPlan } from "./compare";
import { checkClaims, confirmRecord } from "./confirm-record";
import { planOfProposal } from "./proposed-plan";
import { checkSettingsLeft, readRollbackTraits, type RollbackTraits } from "./rollback";
import { checkEntries, checkExecuted } from "./staleness";
import { checkStage, decodeCalls, withoutSteps, type DecodedCall } from "./steps";
import type { Comparison, Proposal, Review } from "./types";

/** Holds a proposed cut against the one that the manifest asks for. */
export async function compareCut(
  session: ManifestSession,
  catalog: Catalog,
  { envelope, executor: named }: Proposal,
  options: PlanOptions,
): Promise<Comparison> {
  const committed = await readDiamond(session, catalog, options);
  if (!committed.live) throw notDeployed(committed.name);
  const { diamond, dialect } = committed;
  const steps = await bindSteps(dialect, diamond, viewsAt(committed.session.snapshot, diamond));
  const destination = { address: diamond, noun: "the diamond", others: steps.map(({ to }) => to) };
  const sent = await decodeCalls(
    { ...committed, live: committed.live },
    envelope.calls.filter((call) => isTo(destination, call)),
  );
  const calls = withoutSteps(sent);
  // The proposal's sender cuts, unless the dialect gives its calls to an account of their own.
  const stepSender = steps[stepsAmong(dialect, sent.slice(0, 1))[0] ?? -1]?.from;

  const confirmed = await confirmRecord({ ...committed, live: committed.live }, catalog, options);
  const read = await readDiamond({ ...committed.session, store: confirmed.store }, catalog, options);
  const live = read.live!;
  const { confirmed: deployer = confirmed.deployer.claimed ?? read.placeholders.deployer } = confirmed.deployer;
  const context = { ...read, live, placeholders: { ...read.placeholders, deployer } };

  const newOwner = calls.some(({ kind }) => kind === "accept") ? live.pendingOwner : undefined;
  const owner = live.owner === ZERO_ADDRESS ? undefined : live.owner;
  const candidates = [...addressesIn(calls), ...recordedAddresses(live.record)];
  const built = await withRecordedCompilations(session.project, catalog, session.store, candidates);
  const rollback = readRollbackTraits(context, sent, confirmed.pastRoutes);
  const { asked, target, matcher } = await targetWithProposedContracts(context, built, calls, rollback);
  const settingSender = target.settings?.find(({ set }) => set === sent[0]?.data)?.from;
  const ownSender = stepSender ?? settingSender;
  const executor = newOwner ?? (ownSender ? undefined : named) ?? owner;
  const forProposal = rollback.leavesSettings ? { ...target, settings: [] } : target;
  const planned = await planCut(asked, forProposal, { ...options, prepare: true, executor });
  const expected = { planned, live: asked.live, matcher };
  const cutter = planned.calls.length > 0 ? planned.executor : (owner ?? executor ?? planned.executor);
  const governance = await context.inspector.account(ownSender ?? cutter);
  const contracts = verifiedContracts(addressesIn(calls), expected);
  const common = { context, governance, contracts, destination };
  const executed = checkExecuted(calls, expected);
  if (executed.length > 0)
    return {
      ...common,
      plan: { ...emptyPlan(session, diamond), owner: live.owner },
      findings: executed,
      isExecuted: true,
    };

  const stage = await checkStage(sent, expected);
  const [differences, plan] = await Promise.all([
    compareCalls(calls, stage.asked, expected),
    // A manifest that asks for nothing has no executor of its own to rehearse as.
    planOfProposal(sent, stage, { ...expected, planned: { ...planned, executor: cutter } }),
  ]);
  const ofRecord = [
    ...checkClaims(confirmed, planned),
    ...(plan.changes.length + plan.init.length > 0 ? confirmed.findings : []),
    ...(rollback.leavesSettings ? await checkSettingsLeft(context, target.settings ?? []) : []),
  ];
  return {
    ...common,
    plan,
    findings: [...checkEntries(calls, expected), ...stage.findings, ...differences, ...matcher.findings, ...ofRecord],
  };
}

/** The manifest's target, in which a contract is taken as deployed only where its code on the chain says so. */
async function targetWithProposedContracts(
  first: LiveContext,
  catalog: Catalog,
  calls: readonly DecodedCall[],
  rollback: RollbackTraits,
): Promise<{ asked: LiveContext; target: Target; matcher: ProposalCodeMatcher }> {
  const { session, inspector } = first;
  const ids = cutsAmong(calls)
    .flatMap(({ init }) => init?.steps ?? [])
    .map(({ id }) => id);
  const hasRun = await readInitRun(session.snapshot, first.diamond, ids);
  const live = { ...first.live, initRun: new Set([...first.live.initRun, ...hasRun]) };
  const matcher = new ProposalCodeMatcher(
    { session, inspector, live },
    routesAfter(live.routes, calls),
    addressesIn(calls),
  );
  const asked = { ...first, live, planner: new DeploymentPlanner(inspector, matcher, first.deployer) };
  // Functions that no manifest lists, such as `owner()`, go back to where that state had them.
  const present = rollback.routes ? await inspector.membersOf(live.address, rollback.routes) : first.present;
  const target = await targetOnChain(asked, catalog, { present });
  const settings = target.settings?.map((one) => ({ ...one, isProposed: calls.some(({ data }) => data === one.set) }));
  return { asked, target: { ...target, settings }, matcher };
}

function verifiedContracts(named: readonly Address[], { planned, matcher }: ExpectedPlan): Review["contracts"] {
  return named.flatMap((address) => {
    const spec =
      matcher.accepted.get(address) ?? planned.context.planner.found.find((one) => one.address === address)?.spec;
    return spec ? [{ name: spec.artifact.contract.name, address }] : [];
  });
}

export function notDeployed(name: string): Error {
  return inputError(
    `Neither the manifest nor a record says where ${name} is on this chain.`,
    "Pass --network or --address. Take the address from a source that you trust, not from the proposal.",
  );
}

export function emptyPlan(
  { spec, network, snapshot: { chainId, block } }: ManifestSession,
  address: Address | undefined,
): Plan {
  return {
    name: spec.name,
    network,
    chainId,
    block,
    address,
    isNew: false,
    changes: [],
    init: [],
    findings: [],
    waived: [],
    steps: [],
  };
}
