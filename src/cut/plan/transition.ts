import { describeRevert } from "../../chain/index";
import type { Abi } from "../../common/abi";
import { isRefused, isSameFinding, type Finding } from "../../common/findings";
import type { Address, Hex } from "../../common/hex";
import { RULES } from "../../common/rules";
import { standardDialect } from "../../live/dialects/detect";
import { hasCutFunction } from "../../live/dialects/dialect";
import { bindSteps, viewsAt } from "../../live/dialects/steps";
import { readDispatch, type Dispatch } from "../../live/dispatch";
import { checkUnrecordedCuts, driftFindings, ownerDrift, readDrift } from "../../live/drift";
import { mayBeCut } from "../../live/live";
import { checkRoutesConfirmed } from "../../live/route-trial";
import { coreArtifact } from "../../project/catalog";
import { coreSpec } from "../../project/contract-spec";
import type { WaiverOptions } from "../../project/options";
import { describeChanges } from "../../rules/changes";
import { checkTransition } from "../../rules/checks";
import { updateInterfaces } from "../../rules/interfaces";
import { LEAN_NOTE } from "../../rules/lean-checks";
import { newRoutes } from "../../rules/reachable";
import { checkReadyFacetSteps } from "../../rules/ready-facets";
import { diffRoutes, routesOf } from "../../rules/routes";
import { describeStorage } from "../../rules/storage-changes";
import { withAllCode } from "../../rules/transition";
import { applyWaivers, type WaiverPolicy } from "../../rules/waivers";
import { EMPTY_HISTORY } from "../../storage/index";
import { describeInit, describeInterfaces, waiverPolicy } from "../assess/describe";
import { checkFirstCut } from "../assess/first-cut";
import { checkMovedFunctions } from "../assess/moved-functions";
import { checkSingleKey, planOwnership } from "../assess/ownership";
import { atomicCut, ownershipCall, type CutContents, type OwnerCall } from "../calls/calls";
import { fitToDialect } from "../calls/fit-dialect";
import { leanTableOf } from "../calls/routing-table";
import type { PlanContext } from "../context";
import { mayBeShadowed } from "../rehearsal/reach";
import { viewsToCompare } from "../rehearsal/views";
import { dispatcherOf, type Target } from "../target";
import type { Plan } from "../types";
import { findExecutor } from "./authority";
import { replayOnChain } from "./chain-replay";
import { checkOpcodes } from "./evm-version";
import { checkQuote, quoteRun, readSurcharges } from "./quote";
import type { CutStrategy } from "./strategy";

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
  /** What the calls of the cut are made from. */
  contents: CutContents;
  /** The account that has to make the calls. */
  executor: Address;
  /** Read only where there is something to send. */
  dispatch?: Dispatch;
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
  const hasCalls = draft.steps.length > 0 || handOver.length > 0;
  const [found, drift, keyFindings, dispatch] = await Promise.all([
    live && hasCalls && !newOwner ? findExecutor(snapshot, live, sender?.address, target.owner, strategy) : newOwner,
    live ? readDrift(inspector, live) : [],
    session.isDevelopment || !(live ?? sender) ? [] : checkSingleKey(inspector, name, target.owner ?? owner),
    live && hasCalls ? readDispatch(inspector, live) : undefined,
    hasCalls || strategy.hasWork ? context.meter.prepare() : undefined,
  ]);
  const executor = strategy.executor?.address ?? found ?? context.deployer.address;
  const accounts = { executor, owner: (newOwner && owner) ?? executor };
  const { contents, findings: ofDialect } = await fitToDialect(context, target, draft, accounts);

  const init = target.init.map((step) => step.member);
  const history = live?.record?.storage ?? EMPTY_HISTORY;
  const dispatcher = dispatcherOf(spec, target.members);
  const transition = {
    before,
    after: target.members,
    init,
    history,
    dispatcher,
    defaultImplementation: dispatch?.defaultImplementation,
  };
  const { findings: ofStrategy = [], ...details } = strategy.check?.(target) ?? {};
  const findings = [
    ...context.findings,
    ...(live
      ? [...checkRoutesConfirmed(live), ...driftFindings(live, drift, routes), ...ownerDrift(live, target.owner)]
      : []),
    ...ofDialect,
    ...(context.constructed ? checkFirstCut(spec, context.present, target, context.findings) : []),
    ...target.findings,
    ...context.planner.findings,
    ...checkTransition(transition),
    // A migration has a finding of its own for the functions that it drops.
    ...(target.isPartial || strategy.before ? [] : await checkMovedFunctions(session.project, before, target.members)),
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
  const layout = applyWaivers(findings, { ...policy, strict: false });
  const blockers = layout.findings.filter(({ rule }) => RULES[rule].blocksRehearsal);
  const canRehearse = (withOwnership(atomicCut(contents)).length > 0 || strategy.hasWork) && !isRefused(blockers); // A mistake in the manifest's probes is reported even where there is nothing to rehearse.
  const comparable =
    canRehearse || spec.probes.length > 0 ? viewsToCompare(before, target.members, spec, context.placeholders) : [];
  const views = before.length > 0 ? comparable : [];
  const { allowSplit = false } = options;
  // The shipped cores are known, and `checkTransition` has their verdict.
  const routers = dispatcher?.core || !canRehearse ? [] : (dispatch?.routers ?? [diamond]);
  const suspects = await mayBeShadowed(inspector, routers, newRoutes(context.present, target.members));
  const input = { context, target, contents, executor, withOwnership, views, suspects, explainRevert, allowSplit };
  if (canRehearse) session.project.progress("rehearsing the cut");
  const [rehearsed, replayed, opcodes, unrecorded] = await Promise.all([
    canRehearse ? strategy.planCalls(input) : undefined,
    replayOnChain(context, withAllCode(transition), target.init, layout),
    hasCalls ? checkOpcodes(context, target) : [],
    live && hasCalls && drift.length === 0 ? checkUnrecordedCuts(snapshot, live) : [],
    readSurcharges(context, context.planner.deployments, withOwnership(atomicCut(contents))),
  ]);
  const calls = rehearsed?.calls ?? withOwnership(atomicCut(contents));
  const quote = await quoteRun(session, context, context.planner.deployments, calls);

  const tried = (rehearsed?.findings ?? []).filter((one) => !findings.some((other) => isSameFinding(one, other)));
  const unwaived = withoutEffectsOf(opcodes, policy, [
    ...findings,
    ...unrecorded,
    ...(replayed?.findings ?? []),
    ...tried,
    ...checkQuote(name, quote),
  ]);
  const plan: Plan = {
    name,
    network: session.network,
    chainId: snapshot.chainId,
    block: snapshot.block,
    address: (live ?? sender ?? strategy.executor) && diamond,
    isNew: before.length === 0,
    changes: describeChanges(before, target.members),
    init: target.init.map(describeInit),
    storage: describeStorage(withAllCode(transition)),
    replay: replayed?.replay,
    ...applyWaivers(unwaived, policy),
    steps: quote.steps,
    dialect: live && live.dialect.name !== "erc2535" ? live.dialect.name : undefined,
    interfaces: contents.interfaces && describeInterfaces(contents.interfaces),
    owner: live?.owner,
    ownership: change,
    drift: drift.length > 0 ? drift : undefined,
    ...details,
    rehearsal: rehearsed?.rehearsal,
    gas: quote.gas,
  };
  if (contents.table && !live) plan.notes = [LEAN_NOTE, ...(plan.notes ?? [])];
  return { plan, context, target, strategy, calls, contents, executor, dispatch, unwaived, policy, explainRevert };
}

/** The same plan with other findings, to which the waivers are applied afresh. */
export function reviseFindings(planned: Planned, revise: (unwaived: Finding[]) => Finding[]): Planned {
  const unwaived = revise(planned.unwaived);
  const policy = { ...planned.policy, usedElsewhere: [...(planned.policy.usedElsewhere ?? []), ...planned.unwaived] };
  return { ...planned, unwaived, policy, plan: { ...planned.plan, ...applyWaivers(unwaived, policy) } };
}

/** Code that needs an opcode which the chain lacks reverts too, and that is the same cause. */
function withoutEffectsOf(opcodes: Finding[], policy: WaiverPolicy, others: Finding[]): Finding[] {
  const isOpen = applyWaivers(opcodes, policy).findings.some(({ rule }) => rule === "opcode-missing");
  return [...opcodes, ...others.filter(({ rule }) => !isOpen || !rule.endsWith("-reverted"))];
}

async function draftCut(context: PlanContext, target: Target, strategy: CutStrategy): Promise<CutContents> {
  const { live, diamond, dialect, present, planner, session } = context;
  const changes = diffRoutes(routesOf(present), routesOf(target.members));
  // ERC-165 alone is no reason to cut a diamond that otherwise matches its manifest.
  const cuts = !live || live.record?.deploying || changes.length > 0 || target.init.length > 0;
  const interfaces =
    cuts && dialect.initReturns === undefined && dialect.parts.has("init")
      ? updateInterfaces(target.members, live?.declared ?? new Set())
      : undefined;
  const needsRunner = dialect.parts.has("init") && (interfaces !== undefined || target.init.length > 0);
  const spec = coreSpec(
    dialect.initReturns === undefined ? "InitRunner" : "ReturningInitRunner",
    "init",
    session.spec.network.deploy,
  );
  const runner = needsRunner ? (strategy.runner ?? (await planner.place([{ spec }]))[0]) : undefined;
  const hasSteps = changes.length > 0 || runner !== undefined || live?.record?.stepsLeft !== undefined;

  // A diamond that lacks the cut function is refused for that, and not for lacking the views of its steps.
  const bound = (live ? mayBeCut(live) : hasCutFunction(dialect, routesOf(present))) ? dialect : standardDialect();
  const state = context.constructed && { ...planner.overrides(), ...context.constructed };
  const steps = hasSteps ? await bindSteps(bound, diamond, viewsAt(session.snapshot, diamond, state)) : [];
  const table = await leanTableOf(context);
  return { diamond, dialect: bound, steps, changes, init: target.init, interfaces, runner, table };
}
