import { describeRevert } from "../../chain/index";
import type { Abi } from "../../common/abi";
import { OWNER_SELECTOR } from "../../common/erc2535";
import { isRefused, isSameFinding, type Finding } from "../../common/findings";
import { ZERO_ADDRESS, type Address, type Hex } from "../../common/hex";
import { RULES } from "../../common/rules";
import { readExports } from "../../live/dialects/whole-facets";
import { readDispatch, type Dispatch } from "../../live/dispatch";
import { checkUnrecordedCuts, driftFindings, ownerDrift, readDrift } from "../../live/drift";
import { mayBeCut, type Live } from "../../live/live";
import { checkRoutesConfirmed } from "../../live/route-trial";
import { coreArtifact } from "../../project/catalog";
import type { WaiverOptions } from "../../project/options";
import type { Change } from "../../rules/changes";
import { checkLeanTransfer, LEAN_NOTE } from "../../rules/lean-checks";
import { newRoutes, ZERO_SELECTOR } from "../../rules/reachable";
import { routesOf } from "../../rules/routes";
import type { Transition } from "../../rules/transition";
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
import { describeSettings, noteOnUnset, withGuessedSettings } from "../calls/setting-calls";
import type { PlanContext } from "../context";
import { mayBeShadowed } from "../rehearsal/reach";
import { viewsToCompare } from "../rehearsal/views";
import { isMet, readSettings, type SettingValues } from "../settings/setting";
import type { Target } from "../target";
import type { Plan } from "../types";
import { findExecutor, withAdviceOnExecutor } from "./authority";
import { replayOnChain } from "./chain-replay";
import { describeTraffic, trafficOnChain } from "./chain-traffic";
import { checkOpcodes } from "./evm-version";
import { checkKeys } from "./keys";
import { checkQuote, quoteRun, readSurcharges } from "./quote";
import type { CutStrategy } from "./strategy";
import { describeUnfinished } from "./unfinished";

/** The shipped contracts whose custom errors a cut can revert with. */
const ERROR_SOURCES = ["InitRunner", "DiamondMigrator", "BeaconDiamond", "DiamondFactory"] as const;

export interface TransitionOptions extends WaiverOptions {
  /** Lets an upgrade that is too large for one transaction go in several. */
  allowSplit?: boolean;
  /** Adds the source diff of the edited code to the plan. */
  diff?: boolean;
  /** How many of the diamond's recent transactions to run again. */
  traffic?: number;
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
  /** No account is known that may cut, so `executor` is only the one at hand. */
  isExecutorGuessed: boolean;
  current: SettingValues;
  withOwnership: (cuts: OwnerCall[]) => OwnerCall[];
}

/** What running the cut has shown. */
interface Trial extends Pick<Plan, "rehearsal" | "replay" | "access" | "traffic" | "settings"> {
  calls: OwnerCall[];
  findings: Finding[];
  /** What could not be checked, where that is no finding. */
  notes: string[];
}

/** Plans the way from the diamond as it is to `target`: changes, findings, transactions and rehearsal. */
export async function planTransition(
  given: PlanContext,
  target: Target,
  strategy: CutStrategy,
  options: TransitionOptions,
): Promise<Planned> {
  const context = await withHiddenOwner(given, target, strategy);
  const { name, session, planner } = context;
  const draft = await draftPlan(context, target, strategy, options);
  const policy: WaiverPolicy = {
    ...waiverPolicy(session.spec, options, target.isPartial ? "other" : "online"),
    // Each plan of a release takes another sample of transactions.
    unjudged: draft.hasCalls ? ["traffic-reverts"] : [],
  };
  const { contents, executor, dispatch } = draft;
  const explainRevert = revertExplainer(draft.assessment.transition);
  const { calls, findings, notes, ...shown } = await tryDraft(draft, policy, explainRevert, options);
  const [quote, unset] = await Promise.all([
    quoteRun(session, context, planner.deployments, calls),
    noteOnUnset(context.inspector, calls, executor),
  ]);
  const unwaived = [...findings, ...checkQuote(name, quote)];
  const plan = {
    ...describeDraft(draft, [...notes, unset ?? []].flat()),
    ...shown,
    ...applyWaivers(unwaived, policy),
    steps: quote.steps,
    gas: quote.gas,
  };
  return { plan, context, target, strategy, calls, contents, executor, dispatch, unwaived, policy, explainRevert };
}

async function draftPlan(
  context: PlanContext,
  target: Target,
  strategy: CutStrategy,
  { diff }: TransitionOptions,
): Promise<Draft> {
  const { name, session, inspector, live, diamond, owner } = context;
  const { snapshot, sender } = session;
  const { settings = [] } = target;
  const [unfitted, current] = await Promise.all([
    draftCut(context, target, strategy.runner),
    readSettings({ ...snapshot, overrides: live?.unpaused }, diamond, live ? settings : []),
  ]);
  const { handOver, newOwner, withOwnership } = handOverOf(diamond, ownershipOf(subjectOf(context, target, strategy)));
  const hasSettings = settings.some((setting) => setting.isProposed || !isMet(setting, current));
  const hasCalls = unfitted.steps.length > 0 || handOver.length > 0 || hasSettings;
  const isNewAndLean = !live && unfitted.table !== undefined && !routesOf(target.members).has(ZERO_SELECTOR);
  const [found, drift, ofKeys, dispatch, coldRead] = await Promise.all([
    live && hasCalls && !newOwner
      ? findExecutor(inspector, live, accountsOf(context, target, strategy))
      : { address: newOwner },
    live ? readDrift(inspector, live) : [],
    session.isDevelopment || !(live ?? sender)
      ? []
      : checkKeys(inspector, name, target.owner ?? owner, sender?.address),
    live && hasCalls ? readDispatch(inspector, live) : undefined,
    isNewAndLean ? context.meter.coldRead() : undefined,
    hasCalls || strategy.hasWork ? context.meter.prepare() : undefined,
  ]);
  const executor = strategy.executor?.address ?? found.address ?? context.deployer.address;
  const assessment = await assessCut({ ...subjectOf(context, target, strategy, dispatch), diff });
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
    ...checkLeanTransfer(name, coldRead),
  ];
  const cut = { context, target, strategy, contents, executor, dispatch };
  return {
    ...cut,
    assessment,
    drift,
    findings,
    details,
    hasCalls,
    isExecutorGuessed: "isGuess" in found,
    current,
    withOwnership,
  };
}

function accountsOf(
  { session, live }: PlanContext,
  target: Target,
  strategy: CutStrategy,
): { acting?: Address; declared?: Address } {
  const declared = target.owner ?? session.spec.network.owner;
  const owner = [live?.owner, declared].find((one) => one !== undefined && one !== ZERO_ADDRESS);
  return { acting: strategy.actingAccount(session.sender?.address, owner), declared };
}

/**
 * A cut may give `owner()` to a diamond that has none. It will name the account that cuts now, so that is the one from
 * which a handover starts.
 */
async function withHiddenOwner(context: PlanContext, target: Target, strategy: CutStrategy): Promise<PlanContext> {
  const { live, inspector } = context;
  const gainsOwner = live && !live.owner && target.owner && routesOf(target.members).has(OWNER_SELECTOR);
  if (!gainsOwner) return context;
  return { ...context, owner: (await findExecutor(inspector, live, accountsOf(context, target, strategy))).address };
}

function subjectOf(context: PlanContext, target: Target, strategy: CutStrategy, dispatch?: Dispatch): CutSubject {
  const { session, planner, live, core, present, dialect, placeholders, owner } = context;
  const { project, spec, snapshot, sender } = session;
  return {
    project,
    spec,
    store: session.store,
    catalogs: context.inspector.catalogs,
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
  { allowSplit = false, traffic: count }: TransitionOptions,
): Promise<Trial> {
  const { context, target, strategy, findings, hasCalls, executor, current } = draft;
  const { live, session, planner, diamond } = context;
  const settings = { diamond, executor, current, settings: target.settings ?? [] };
  const unrehearsed = draft.withOwnership(withGuessedSettings(settings, atomicCut(draft.contents)));
  // A cut that is refused for its storage is still rehearsed, because the changed return values show the harm.
  const layout = applyWaivers(findings, { ...policy, strict: false });
  const blockers = layout.findings.filter(({ rule }) => RULES[rule].blocksRehearsal);
  const canRehearse = (unrehearsed.length > 0 || strategy.hasWork) && !isRefused(blockers);
  const watched = canRehearse ? await callsToWatch(draft) : undefined;
  if (watched) session.project.progress("rehearsing the cut");
  const rehearsing = Promise.resolve(
    watched && strategy.planCalls({ ...draft, ...watched, explainRevert, allowSplit }),
  );
  // On storage that is refused, transactions would only fail for that same cause.
  const isLost = layout.findings.some(({ rule, severity }) => RULES[rule].topic === "storage" && severity === "error");
  const [rehearsed, ran, replayed, opcodes, unrecorded] = await Promise.all([
    rehearsing,
    watched && (count !== undefined || !isLost)
      ? trafficOnChain(draft, { guessed: unrehearsed, rehearsing }, explainRevert, count)
      : undefined,
    replayOnChain(context, draft.assessment, target, findings, layout),
    hasCalls ? checkOpcodes(context, target) : [],
    live && hasCalls && draft.drift.length === 0 ? checkUnrecordedCuts(session.snapshot, live) : undefined,
    readSurcharges(context, planner.deployments, unrehearsed),
  ]);
  // A cut that drops a step of the dialect fails the trial of a further cut too, for that same cause.
  const isKnown = (one: Finding): boolean =>
    findings.some((other) => isSameFinding(one, other) || (one.rule === "cut-locked" && other.rule === one.rule));
  const fresh = (rehearsed?.findings ?? []).filter((one) => !isKnown(one));
  const tried = draft.isExecutorGuessed ? withAdviceOnExecutor(fresh, executor) : fresh;
  const calls = rehearsed?.calls ?? unrehearsed;
  const { traffic, findings: ofTraffic } = describeTraffic(ran, draft.assessment, replayed.replay);
  return {
    calls,
    settings: describeSettings(calls),
    rehearsal: rehearsed?.rehearsal,
    replay: replayed.replay,
    access: replayed.access,
    traffic,
    findings: withoutEffectsOf(opcodes, policy, [
      ...replayed.findings,
      ...ofTraffic,
      ...(unrecorded?.findings ?? []),
      ...tried,
    ]),
    notes: unrecorded?.notes ?? [],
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

function describeDraft(draft: Draft, ofTrial: string[]): Omit<Plan, "findings" | "waived" | "steps"> {
  const { context, target, strategy, assessment, contents, drift, details } = draft;
  const { session, live, diamond } = context;
  const { name, ...summary } = assessment.summary;
  const notes = [contents.table && !live ? LEAN_NOTE : [], details.notes ?? [], target.notes ?? [], ofTrial].flat();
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
    release: describeUnfinished(live),
    notes: notes.length > 0 ? notes : details.notes,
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
