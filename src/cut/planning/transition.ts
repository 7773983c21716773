import { describeRevert } from "../../chain/index";
import type { Abi } from "../../common/abi";
import { hasErrors, type Finding } from "../../common/findings";
import type { Address, Hex } from "../../common/hex";
import { driftFindings, ownerDrift, readDrift } from "../../live/drift";
import { describeChanges } from "../../plan/changes";
import { cannotCut, checkTransition } from "../../plan/checks";
import { updateInterfaces } from "../../plan/interfaces";
import { checkReadyFacetSteps } from "../../plan/ready-facets";
import { diffRoutes, routesOf } from "../../plan/routes";
import { CUT_SELECTOR, STANDARDS } from "../../plan/standards";
import { describeStorage } from "../../plan/storage-changes";
import { applyWaivers } from "../../plan/waivers";
import { coreArtifact } from "../../project/catalog";
import { specWithoutArgs } from "../../project/contract-spec";
import type { PlanOptions } from "../../project/options";
import { EMPTY_HISTORY } from "../../storage/index";
import { viewsToCompare } from "../rehearsal/views";
import type { Plan } from "../types";
import { actingAccount, checkSingleKey, findExecutor, findRemoveForm, planOwnership } from "./authority";
import { planCalls } from "./call-plan";
import { atomicCut, ownershipCall, type CutContents, type OwnerCall } from "./calls";
import type { PlanContext } from "./context";
import { describeInit, describeSteps, estimateCost, waiverPolicy } from "./describe";
import type { Target } from "./target";

const SENDERS_OF_ERRORS = ["InitRunner", "DiamondMigrator", "BeaconDiamond", "DiamondFactory"] as const;

/** A plan, with what it takes to carry it out. */
export interface Planned {
  plan: Plan;
  context: PlanContext;
  target: Target;
  /** Made after `context.planner.deployments` are mined. */
  calls: OwnerCall[];
  /** The account that has to make the calls. */
  executor: Address;
  explainRevert: (data: Hex) => string;
}

/** Plans the way from the diamond as it is to `target`: changes, findings, transactions and rehearsal. */
export async function planTransition(context: PlanContext, target: Target, options: PlanOptions): Promise<Planned> {
  const { name, session, inspector, live, diamond, deployer, strategy } = context;
  const { snapshot, sender, spec } = session;
  const before = strategy?.before ?? live?.members ?? [];
  const routes = routesOf(target.members);
  const state = live ?? { owner: strategy?.owner ?? deployer.address };
  const acting = actingAccount(options, sender?.address, target.owner);
  const ownership = planOwnership(name, state, target.owner, strategy?.ownRoutes ?? routes, acting);
  const { change } = ownership;
  const newOwner = change?.step === "accept" ? change.to : undefined;
  const handOver = change && ownership.data ? [ownershipCall(diamond, ownership.data, change.to, change.step)] : [];
  // Whoever accepts the diamond has to do so before they can cut it; whoever gives it away has to cut first.
  const withOwnership = (cuts: OwnerCall[]): OwnerCall[] =>
    newOwner ? [...handOver, ...cuts] : [...cuts, ...handOver];

  const draft = await draftCut(context, target);
  const hasCalls = withOwnership(atomicCut(draft)).length > 0;
  const [found, drift, keyFindings] = await Promise.all([
    live && hasCalls && !newOwner ? findExecutor(snapshot, live, sender?.address, target.owner, options) : newOwner,
    live ? readDrift(inspector, live) : [],
    session.isDevelopment || !(live ?? sender) ? [] : checkSingleKey(inspector, name, target.owner ?? state.owner),
  ]);
  const executor = strategy?.executor ?? found ?? deployer.address;
  const cutsToday = (newOwner && live?.owner) ?? executor;
  const contents = {
    ...draft,
    removeForm: live ? await findRemoveForm(snapshot, diamond, cutsToday, draft.changes) : draft.removeForm,
  };

  const init = target.init.map((step) => step.member);
  const transition = { before, after: target.members, init, history: live?.record?.storage ?? EMPTY_HISTORY };
  const { findings: ofVariant = [], ...details } = strategy?.review(target) ?? {};
  const findings = [
    ...context.findings,
    ...(live ? driftFindings(live, drift, routes) : []),
    ...(live ? ownerDrift(live, target.owner) : []),
    ...checkCuttable(context, contents),
    ...target.findings,
    ...context.planner.findings,
    ...checkTransition(transition),
    // A migrated proxy has its data already.
    ...(strategy?.before ? [] : checkReadyFacetSteps(transition)),
    ...ofVariant,
    ...ownership.findings,
    ...keyFindings,
  ];
  const abis = (): Abi[] => [
    ...SENDERS_OF_ERRORS.map((core) => coreArtifact(core).contract.abi),
    ...[...init, ...target.members, ...before].map((member) => member.facts?.abi ?? []),
  ];
  const explainRevert = (data: Hex): string => describeRevert(data, abis);
  const policy = waiverPolicy(spec, options);

  // A cut that is refused for its storage is still rehearsed, since the changed answers show the harm.
  const canRehearse =
    (hasCalls || strategy?.hasWork) && !hasErrors(applyWaivers(findings, policy).findings.filter(preventsRehearsal));
  const views = viewsToCompare(before, target.members, spec, context.placeholders);
  const input = {
    context,
    target,
    contents,
    executor,
    withOwnership,
    views: before.length > 0 ? views : [],
    explainRevert,
    allowSplit: options.allowSplit === true,
    isProposal: options.prepare === true,
  };
  if (canRehearse) session.project.progress("rehearsing the cut");
  const rehearsed = canRehearse ? await (strategy?.stage ?? planCalls)(input) : undefined;
  const calls = rehearsed?.calls ?? withOwnership(atomicCut(contents));
  const steps = describeSteps(context.planner.deployments, calls);

  const nameOf = (id: Hex): string => STANDARDS.find((standard) => standard.id === id)!.name;
  const plan: Plan = {
    name,
    network: session.network,
    chainId: snapshot.chainId,
    block: snapshot.block,
    address: (live ?? sender ?? strategy?.executor) && diamond,
    isNew: before.length === 0,
    changes: describeChanges(before, target.members),
    init: target.init.map((step) => describeInit({ ...step, contract: step.member.name })),
    storage: describeStorage(transition),
    ...applyWaivers([...findings, ...(rehearsed?.findings ?? [])], policy),
    steps,
    interfaces: contents.interfaces && {
      added: contents.interfaces.supported.map(nameOf),
      removed: contents.interfaces.unsupported.map(nameOf),
    },
    owner: live?.owner,
    ownership: change,
    drift: drift.length > 0 ? drift : undefined,
    ...details,
    rehearsal: rehearsed?.rehearsal,
    gas: steps.length > 0 ? estimateCost(steps, context.gasPrice.expected) : undefined,
  };
  return { plan, context, target, calls, executor, explainRevert };
}

async function draftCut(
  { live, diamond, present, planner, session, strategy }: PlanContext,
  target: Target,
): Promise<CutContents> {
  const changes = diffRoutes(routesOf(present), routesOf(target.members));
  // ERC-165 alone is no reason to cut a diamond that is otherwise as its manifest asks.
  const cuts = !live || live.record?.deploying || changes.length > 0 || target.init.length > 0;
  const interfaces = cuts ? updateInterfaces(target.members, live?.declared ?? new Set()) : undefined;
  const needsRunner = interfaces !== undefined || target.init.length > 0;
  const wanted = specWithoutArgs(coreArtifact("InitRunner"), "init", session.spec.network.deploy);
  const [runner] = !needsRunner ? [] : strategy?.runner ? [strategy.runner] : await planner.place([{ spec: wanted }]);
  return { diamond, changes, init: target.init, interfaces, runner, removeForm: "zero" };
}

function checkCuttable({ name, live }: PlanContext, contents: CutContents): Finding[] {
  // Without a loupe, the events may not tell of a `diamondCut` that the diamond has in its own code.
  if (!live || live.routes.has(CUT_SELECTOR) || live.routesFrom === "events" || atomicCut(contents).length === 0)
    return [];
  return [cannotCut(name)];
}

function preventsRehearsal({ rule }: Finding): boolean {
  return /^(selector-(duplicate|collision|immutable)|cut-impossible|facet-too-large|constructor-reverted)$/.test(rule);
}
