import { describeRevert } from "../../chain/index";
import type { Abi } from "../../common/abi";
import { hasErrors, type Finding } from "../../common/findings";
import type { Address, Hex } from "../../common/hex";
import { RULES } from "../../common/rules";
import { detectVariant } from "../../live/dialects/detect";
import { driftFindings, ownerDrift, readDrift } from "../../live/drift";
import { describeChanges } from "../../plan/changes";
import { cannotCut, checkTransition } from "../../plan/checks";
import { updateInterfaces } from "../../plan/interfaces";
import { checkReadyFacetSteps } from "../../plan/ready-facets";
import { diffRoutes, routesOf } from "../../plan/routes";
import { describeStorage } from "../../plan/storage-changes";
import { applyWaivers, type WaiverPolicy } from "../../plan/waivers";
import { coreArtifact } from "../../project/catalog";
import { coreSpec } from "../../project/contract-spec";
import type { WaiverOptions } from "../../project/options";
import { EMPTY_HISTORY } from "../../storage/index";
import { viewsToCompare } from "../rehearsal/views";
import type { Plan } from "../types";
import { findExecutor } from "./authority";
import { atomicCut, ownershipCall, type CutContents, type OwnerCall } from "./calls";
import { replayOnChain } from "./chain-replay";
import type { PlanContext } from "./context";
import { describeInit, describeInterfaces, describeSteps, estimateCost, waiverPolicy } from "./describe";
import { checkSingleKey, planOwnership } from "./ownership";
import type { CutStrategy } from "./strategy";
import type { Target } from "./target";

/** The shipped contracts whose custom errors a cut can revert with. */
const ERROR_SOURCES = ["InitRunner", "DiamondMigrator", "BeaconDiamond", "DiamondFactory"] as const;

export interface TransitionOptions extends WaiverOptions {
  /** Lets an upgrade that is too large for one transaction go in several. */
  allowSplit?: boolean;
}

/** A plan, with what it takes to execute it. */
export interface Planned {
  plan: Plan;
  context: PlanContext;
  target: Target;
  strategy: CutStrategy;
  /** Made after `context.planner.deployments` are mined. */
  calls: OwnerCall[];
  /** The account that has to make the calls. */
  executor: Address;
  /** What the checks found, before any waiver. The plan's `findings` and `waived` are derived from these two. */
  unwaived: Finding[];
  policy: WaiverPolicy;
  explainRevert: (data: Hex) => string;
}

/** Plans the way from the diamond as it is to `target`: changes, findings, transactions and rehearsal. */
export async function planTransition(
  context: PlanContext,
  target: Target,
  strategy: CutStrategy,
  options: TransitionOptions,
): Promise<Planned> {
  const { name, session, inspector, live, diamond, owner } = context;
  const { snapshot, sender, spec } = session;
  const before = strategy.before ?? live?.members ?? [];
  const routes = routesOf(target.members);
  const acting = strategy.actingAccount(sender?.address, target.owner);
  const ownership = planOwnership(name, live ?? { owner }, target.owner, strategy.ownRoutes ?? routes, acting);
  const { change } = ownership;
  const newOwner = change?.step === "accept" ? change.to : undefined;
  const handOver = change && ownership.data ? [ownershipCall(diamond, ownership.data, change.to, change.step)] : [];
  // A new owner has to accept before it can cut. An owner that gives the diamond away has to cut first.
  const withOwnership = (cuts: OwnerCall[]): OwnerCall[] =>
    newOwner ? [...handOver, ...cuts] : [...cuts, ...handOver];

  const draft = await draftCut(context, target, strategy);
  const hasCalls = withOwnership(atomicCut(draft)).length > 0;
  const [found, drift, keyFindings] = await Promise.all([
    live && hasCalls && !newOwner ? findExecutor(snapshot, live, sender?.address, target.owner, strategy) : newOwner,
    live ? readDrift(inspector, live) : [],
    session.isDevelopment || !(live ?? sender) ? [] : checkSingleKey(inspector, name, target.owner ?? owner),
  ]);
  const executor = strategy.executor?.address ?? found ?? context.deployer.address;
  const trial = { from: (newOwner && owner) ?? executor, to: diamond };
  const contents = live
    ? { ...draft, dialect: await detectVariant(snapshot, live.dialect, trial, draft.changes) }
    : draft;

  const init = target.init.map((step) => step.member);
  const transition = { before, after: target.members, init, history: live?.record?.storage ?? EMPTY_HISTORY };
  const { findings: ofStrategy = [], ...details } = strategy.check?.(target) ?? {};
  const findings = [
    ...context.findings,
    ...(live ? [...driftFindings(live, drift, routes), ...ownerDrift(live, target.owner)] : []),
    ...checkCuttable(context, contents),
    ...target.findings,
    ...context.planner.findings,
    ...checkTransition(transition),
    // Storage that other code has used is initialized already.
    ...(strategy.before ? [] : checkReadyFacetSteps(transition)),
    ...ofStrategy,
    ...ownership.findings,
    ...keyFindings,
  ];

  const abis = (): Abi[] => [
    ...ERROR_SOURCES.map((core) => coreArtifact(core).contract.abi),
    ...[...init, ...target.members, ...before].map((member) => member.facts?.abi ?? []),
  ];
  const explainRevert = (data: Hex): string => describeRevert(data, abis);
  const policy = waiverPolicy(spec, options, target.isPartial ? "other" : "online");
  // A cut that is refused for its storage is still rehearsed, because the changed return values show the harm.
  const layout = applyWaivers(findings, policy);
  const blockers = layout.findings.filter(({ rule }) => RULES[rule].blocksRehearsal);
  const canRehearse = (hasCalls || strategy.hasWork) && !hasErrors(blockers);
  const comparable = viewsToCompare(before, target.members, spec, context.placeholders);
  const views = before.length > 0 ? comparable : [];
  const { allowSplit = false } = options;
  const input = { context, target, contents, executor, withOwnership, views, explainRevert, allowSplit };
  if (canRehearse) session.project.progress("rehearsing the cut");
  const [rehearsed, replayed] = await Promise.all([
    canRehearse ? strategy.planCalls(input) : undefined,
    replayOnChain(context, before, target, layout),
  ]);

  const unwaived = [...findings, ...(replayed?.findings ?? []), ...(rehearsed?.findings ?? [])];
  const calls = rehearsed?.calls ?? withOwnership(atomicCut(contents));
  const steps = describeSteps(context.planner.deployments, calls);
  const plan: Plan = {
    name,
    network: session.network,
    chainId: snapshot.chainId,
    block: snapshot.block,
    address: (live ?? sender ?? strategy.executor) && diamond,
    isNew: before.length === 0,
    changes: describeChanges(before, target.members),
    init: target.init.map(describeInit),
    storage: describeStorage(transition),
    replay: replayed?.replay,
    ...applyWaivers(unwaived, policy),
    steps,
    interfaces: contents.interfaces && describeInterfaces(contents.interfaces),
    owner: live?.owner,
    ownership: change,
    drift: drift.length > 0 ? drift : undefined,
    ...details,
    rehearsal: rehearsed?.rehearsal,
    gas: estimateCost(steps, context.gasPrice.expected),
  };
  return { plan, context, target, strategy, calls, executor, unwaived, policy, explainRevert };
}

/** The same plan with other findings, to which the waivers are applied afresh. */
export function reviseFindings(planned: Planned, revise: (unwaived: Finding[]) => Finding[]): Planned {
  const unwaived = revise(planned.unwaived);
  const policy = { ...planned.policy, usedElsewhere: [...(planned.policy.usedElsewhere ?? []), ...planned.unwaived] };
  return { ...planned, unwaived, policy, plan: { ...planned.plan, ...applyWaivers(unwaived, policy) } };
}

async function draftCut(context: PlanContext, target: Target, strategy: CutStrategy): Promise<CutContents> {
  const { live, diamond, dialect, present, planner, session } = context;
  const changes = diffRoutes(routesOf(present), routesOf(target.members));
  // ERC-165 alone is no reason to cut a diamond that otherwise matches its manifest.
  const cuts = !live || live.record?.deploying || changes.length > 0 || target.init.length > 0;
  const interfaces = cuts ? updateInterfaces(target.members, live?.declared ?? new Set()) : undefined;
  const needsRunner = interfaces !== undefined || target.init.length > 0;
  const spec = coreSpec("InitRunner", "init", session.spec.network.deploy);
  const runner = needsRunner ? (strategy.runner ?? (await planner.place([{ spec }]))[0]) : undefined;
  return { diamond, dialect, changes, init: target.init, interfaces, runner };
}

function checkCuttable({ name, live }: PlanContext, contents: CutContents): Finding[] {
  // Without a loupe, the events may not mention a cut function that the diamond has in its own code.
  const mayCut = !live || live.routes.has(live.dialect.selector) || live.routesFrom === "events";
  return mayCut || atomicCut(contents).length === 0 ? [] : [cannotCut(name)];
}
