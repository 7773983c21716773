import { describeRevert } from "../../chain/index";
import type { Abi } from "../../common/abi";
import { isRefused, isSameFinding, type Finding } from "../../common/findings";
import type { Address, Hex } from "../../common/hex";
import { RULES } from "../../common/rules";
import { readExports } from "../../live/dialects/whole-facets";
import { readDispatch, type Dispatch } from "../../live/dispatch";
import { checkUnrecordedCuts, driftFindings, ownerDrift, readDrift } from "../../live/drift";
import { mayBeCut, type Live } from "../../live/live";
import { checkRoutesConfirmed } from "../../live/route-trial";
import { coreArtifact } from "../../project/catalog";
import type { WaiverOptions } from "../../project/options";
import type { Change } from "../../rules/changes";
import { LEAN_NOTE } from "../../rules/lean-checks";
import { newRoutes } from "../../rules/reachable";
import { routesOf } from "../../rules/routes";
import { withAllCode, type Transition } from "../../rules/transition";
import { applyWaivers, type WaiverPolicy } from "../../rules/waivers";
import { EMPTY_HISTORY } from "../../storage/index";
import { describeInterfaces, waiverPolicy } from "../assess/describe";
import { assessCut, ownershipOf, type Assessment } from "../assess/index";
import type { OwnershipPlan } from "../assess/ownership";
import type { CutSubject } from "../assess/subject";
import type { CallPlanInput } from "../calls/call-plan";
import { atomicCut, ownershipCall, type CutContents, type OwnerCall } from "../calls/calls";
import { draftCut } from "../calls/draft";
import { fitToDialect } from "../calls/fit-dialect";
import type { PlanContext } from "../context";
import { mayBeShadowed } from "../rehearsal/reach";
import { viewsToCompare } from "../rehearsal/views";
import type { Target } from "../target";
import type { Plan } from "../types";
import { findExecutor } from "./authority";
import { replayOnChain } from "./chain-replay";
import { checkOpcodes } from "./evm-version";
import { checkKeys } from "./keys";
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

/** The cut's calls before they are rehearsed, and what is known of them by then. */
interface Draft extends Pick<Planned, "context" | "target" | "strategy" | "contents" | "executor" | "dispatch"> {
  assessment: Assessment;
  drift: Change[];
  findings: Finding[];
  /** What the strategy adds to the plan. */
  details: Pick<Plan, "notes" | "instances">;
  hasCalls: boolean;
  withOwnership: (cuts: OwnerCall[]) => OwnerCall[];
}

/** What running the cut has shown. */
interface Trial extends Pick<Plan, "rehearsal" | "replay"> {
  calls: OwnerCall[];
  findings: Finding[];
}

/** Plans the way from the diamond as it is to `target`: changes, findings, transactions and rehearsal. */
export async function planTransition(
  context: PlanContext,
  target: Target,
  strategy: CutStrategy,
  options: TransitionOptions,
): Promise<Planned> {
  const { name, session, planner } = context;
  const policy = waiverPolicy(session.spec, options, target.isPartial ? "other" : "online");
  const draft = await draftPlan(context, target, strategy);
  const { contents, executor, dispatch } = draft;
  const explainRevert = revertExplainer(draft.assessment.transition);
  const { calls, findings, ...shown } = await tryDraft(draft, policy, explainRevert, options);
  const quote = await quoteRun(session, context, planner.deployments, calls);
  const unwaived = [...findings, ...checkQuote(name, quote)];
  const plan = {
    ...describeDraft(draft),
    ...shown,
    ...applyWaivers(unwaived, policy),
    steps: quote.steps,
    gas: quote.gas,
  };
  return { plan, context, target, strategy, calls, contents, executor, dispatch, unwaived, policy, explainRevert };
}

async function draftPlan(context: PlanContext, target: Target, strategy: CutStrategy): Promise<Draft> {
  const { name, session, inspector, live, diamond, owner } = context;
  const { snapshot, sender } = session;
  const { handOver, newOwner, withOwnership } = handOverOf(diamond, ownershipOf(subjectOf(context, target, strategy)));
  const unfitted = await draftCut(context, target, strategy.runner);
  const hasCalls = unfitted.steps.length > 0 || handOver.length > 0;
  const [found, drift, ofKeys, dispatch] = await Promise.all([
    live && hasCalls && !newOwner ? findExecutor(snapshot, live, sender?.address, target.owner, strategy) : newOwner,
    live ? readDrift(inspector, live) : [],
    session.isDevelopment || !(live ?? sender)
      ? []
      : checkKeys(inspector, name, target.owner ?? owner, sender?.address),
    live && hasCalls ? readDispatch(inspector, live) : undefined,
    hasCalls || strategy.hasWork ? context.meter.prepare() : undefined,
  ]);
  const executor = strategy.executor?.address ?? found ?? context.deployer.address;
  const assessment = await assessCut(subjectOf(context, target, strategy, dispatch));
  const { contents, findings: ofDialect } = await fitToDialect(
    context,
    target,
    { ...unfitted, facets: assessment.facets },
    {
      executor,
      owner: (newOwner && owner) ?? executor,
      isBlocked: !assessment.fitsDialect,
    },
  );
  const { findings: ofStrategy = [], ...details } = strategy.check?.(target) ?? {};
  const findings = [
    ...context.findings,
    ...(live ? checkLive(live, drift, target) : []),
    ...ofDialect,
    ...context.planner.findings,
    ...assessment.findings,
    ...ofStrategy,
    ...ofKeys,
  ];
  const cut = { context, target, strategy, contents, executor, dispatch };
  return { ...cut, assessment, drift, findings, details, hasCalls, withOwnership };
}

function subjectOf(context: PlanContext, target: Target, strategy: CutStrategy, dispatch?: Dispatch): CutSubject {
  const { session, planner, live, core, present, dialect, placeholders, owner } = context;
  const { project, spec, snapshot, sender } = session;
  return {
    project,
    spec,
    store: session.store,
    core,
    target,
    present,
    dialect,
    placeholders,
    live: live && {
      history: live.record?.storage ?? EMPTY_HISTORY,
      canBeCut: mayBeCut(live),
      defaultImplementation: dispatch?.defaultImplementation,
    },
    predecessors: strategy.before,
    isConstructed:
      context.constructed !== undefined && !context.findings.some(({ rule }) => rule === "core-unreadable"),
    owners: { owner, pendingOwner: live?.pendingOwner },
    acting: strategy.actingAccount(sender?.address, target.owner),
    beacon: strategy.beacon,
    exportsOf({ address }) {
      const deployment = planner.deployments.find((one) => one.address === address);
      return readExports(snapshot, address, deployment && planner.overrides([deployment]));
    },
  };
}

function handOverOf(
  diamond: Address,
  { change, data }: OwnershipPlan,
): Pick<Draft, "withOwnership"> & { handOver: OwnerCall[]; newOwner?: Address } {
  const handOver = change && data ? [ownershipCall(diamond, data, change.to, change.step)] : [];
  // A new owner has to accept before it can cut. An owner that gives the diamond away has to cut first.
  return change?.step === "accept"
    ? { handOver, newOwner: change.to, withOwnership: (cuts) => [...handOver, ...cuts] }
    : { handOver, withOwnership: (cuts) => [...cuts, ...handOver] };
}

function checkLive(live: Live, drift: readonly Change[], { members, owner }: Target): Finding[] {
  return [...checkRoutesConfirmed(live), ...driftFindings(live, drift, routesOf(members)), ...ownerDrift(live, owner)];
}

function revertExplainer({ before, after, init }: Transition): Planned["explainRevert"] {
  const abis = (): Abi[] => [
    ...ERROR_SOURCES.map((core) => coreArtifact(core).contract.abi),
    ...[...init, ...after, ...before].map((member) => member.facts?.abi ?? []),
  ];
  return (data) => describeRevert(data, abis);
}

/** Rehearses the cut on the node while it is replayed here. */
async function tryDraft(
  draft: Draft,
  policy: WaiverPolicy,
  explainRevert: Planned["explainRevert"],
  { allowSplit = false }: TransitionOptions,
): Promise<Trial> {
  const { context, target, strategy, findings, hasCalls } = draft;
  const { live, session, planner } = context;
  const unrehearsed = draft.withOwnership(atomicCut(draft.contents));
  // A cut that is refused for its storage is still rehearsed, because the changed return values show the harm.
  const layout = applyWaivers(findings, { ...policy, strict: false });
  const blockers = layout.findings.filter(({ rule }) => RULES[rule].blocksRehearsal);
  const canRehearse = (unrehearsed.length > 0 || strategy.hasWork) && !isRefused(blockers);
  const watched = canRehearse ? await callsToWatch(draft) : undefined;
  if (watched) session.project.progress("rehearsing the cut");
  const [rehearsed, replayed, opcodes, unrecorded] = await Promise.all([
    watched && strategy.planCalls({ ...draft, ...watched, explainRevert, allowSplit }),
    replayOnChain(context, withAllCode(draft.assessment.transition), target.init, layout),
    hasCalls ? checkOpcodes(context, target) : [],
    live && hasCalls && draft.drift.length === 0 ? checkUnrecordedCuts(session.snapshot, live) : [],
    readSurcharges(context, planner.deployments, unrehearsed),
  ]);
  // A cut that drops a step of the dialect fails the trial of a further cut too, for that same cause.
  const isKnown = (one: Finding): boolean =>
    findings.some((other) => isSameFinding(one, other) || (one.rule === "cut-locked" && other.rule === one.rule));
  const tried = (rehearsed?.findings ?? []).filter((one) => !isKnown(one));
  return {
    calls: rehearsed?.calls ?? unrehearsed,
    rehearsal: rehearsed?.rehearsal,
    replay: replayed?.replay,
    findings: withoutEffectsOf(opcodes, policy, [...findings, ...unrecorded, ...(replayed?.findings ?? []), ...tried]),
  };
}

/** The views whose results the rehearsal compares, and the new routes that it has to see reached. */
async function callsToWatch({
  context,
  assessment,
  dispatch,
}: Draft): Promise<Pick<CallPlanInput, "views" | "suspects">> {
  const { session, inspector, diamond, present, placeholders } = context;
  const { before, after, dispatcher } = assessment.transition;
  // The shipped cores are known, and the assessment has their verdict.
  const routers = dispatcher?.core ? [] : (dispatch?.routers ?? [diamond]);
  return {
    views: before.length > 0 ? viewsToCompare(before, after, session.spec, placeholders) : [],
    suspects: await mayBeShadowed(inspector, routers, newRoutes(present, after)),
  };
}

function describeDraft(draft: Draft): Omit<Plan, "findings" | "waived" | "steps"> {
  const { context, strategy, assessment, contents, drift, details } = draft;
  const { session, live, diamond } = context;
  const { name, ...summary } = assessment.summary;
  return {
    name,
    network: session.network,
    chainId: session.snapshot.chainId,
    block: session.snapshot.block,
    address: (live ?? session.sender ?? strategy.executor) && diamond,
    ...summary,
    dialect: live && live.dialect.name !== "erc2535" ? live.dialect.name : undefined,
    interfaces: contents.interfaces && describeInterfaces(contents.interfaces),
    owner: live?.owner,
    drift: drift.length > 0 ? drift : undefined,
    ...details,
    notes: contents.table && !live ? [LEAN_NOTE, ...(details.notes ?? [])] : details.notes,
  };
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
  const isRevert = ({ rule }: Finding): boolean => rule === "rehearsal-reverted" || rule === "constructor-reverted";
  return [...opcodes, ...others.filter((finding) => !isOpen || !isRevert(finding))];
}
