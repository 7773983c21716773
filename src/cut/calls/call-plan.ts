import type { StateOverrides } from "../../chain/index";
import { requestBytes } from "../../chain/read/simulate";
import { LARGEST_BODY } from "../../chain/rpc/rpc";
import { applyCuts, FACETS_SELECTOR, type FacetCut } from "../../common/erc2535";
import { createFinding, type Finding } from "../../common/findings";
import { selectorOf, type Address, type Hex } from "../../common/hex";
import { count, withCommas } from "../../common/words";
import { dialectAfter } from "../../live/dialects/detect";
import { isDeploying } from "../../record/release";
import { membersBySelector } from "../../rules/diamond-contract";
import { estimateRoutingGas } from "../../rules/facet-cuts";
import type { NewRoute } from "../../rules/reachable";
import { routesOf } from "../../rules/routes";
import type { PlanContext } from "../context";
import { referenceTable } from "../cores/reference-table";
import type { Deployment } from "../deployments/deployment";
import { incomplete, type RehearsalInput, type RehearsalResult } from "../rehearsal/input";
import { measureAlone } from "../rehearsal/measure";
import { rehearse } from "../rehearsal/rehearse";
import type { View } from "../rehearsal/views";
import type { SettingValues } from "../settings/setting";
import type { Target } from "../target";
import { atomicCut, canSplit, splitCut, type CutContents, type OwnerCall } from "./calls";
import { withSettingCalls } from "./setting-calls";

/** Bytes of a request for the stand-in, the executor's own code and the trial cuts that follow the calls. */
const TRIAL_BYTES = 80_000;
/** The most of a request that is kept for views. Those that do not fit are asked for in further requests. */
const MOST_VIEW_BYTES = 200_000;
/** How often a cut is divided anew, into smaller parts, when a part turns out to need too much gas. */
const MOST_SPLITS = 3;
const LEFT_OUT = selectorOf("LeftOutOfTheRehearsal()");
/** Reverts with `LEFT_OUT`. */
const PLACEHOLDER_CODE = `0x63${LEFT_OUT.slice(2)}6000526004601cfd`;

export interface CallPlanInput {
  context: PlanContext;
  target: Target;
  contents: CutContents;
  executor: Address;
  /** Puts a change of owner around the cut's transactions. */
  withOwnership: (cuts: OwnerCall[]) => OwnerCall[];
  /** What the settings' getters return on the diamond as it is. */
  current: SettingValues;
  views: View[];
  suspects: NewRoute[];
  explainRevert: (data: Hex) => string;
  allowSplit: boolean;
}

export type RehearsedCalls = { calls: OwnerCall[] } & RehearsalResult;

/** Decides how many transactions the cut takes, and rehearses them. */
export async function planCalls(input: CallPlanInput): Promise<RehearsedCalls> {
  const { context, contents } = input;
  const { meter } = context;
  const [prices, usual] = await Promise.all([meter.prices(), meter.usualLimits()]);
  // Parts stay within the usual limit, since only the gas for new state may pass it (EIP-8037).
  const budget = (usual.sendable * 9n) / 10n;
  const routingGas = estimateRoutingGas(contents.changes, prices, contents.table?.work);
  const isFirst = !context.live || isDeploying(context.live.record);
  const cap = (isFirst ? usual : await meter.limitsFor(routingGas)).sendable;

  // The estimate is the reference core's, so only the rehearsal can tell for another; nothing fits at twice the cap.
  if (routingGas <= (isFirst ? budget : 2n * cap) || !canSplit(contents)) {
    const calls = await releaseAround(input, atomicCut(contents));
    const whole = await rehearseCalls(input, calls);
    const isUntried = whole.notRun ?? whole.rehearsal.status === "unavailable";
    const isTooLarge = whole.tooLarge ? routingGas > cap / 20n : isUntried && routingGas > cap;
    if (!isTooLarge || !canSplit(contents)) return { ...whole, calls };
  }

  const cuts = await splitToFit(input, budget);
  const calls = await releaseAround(input, cuts);
  const split = await rehearseCalls(input, calls);
  const needsConsent = cuts.length > 1 && !isFirst;
  return {
    ...split,
    calls,
    findings: [
      ...(needsConsent ? [tooLarge(input, cuts.length, (await meter.fullLimits()).sendable)] : []),
      ...split.findings,
    ],
  };
}

/** The cut's calls, with the settings and the change of owner in their places. */
async function releaseAround(input: CallPlanInput, cuts: OwnerCall[]): Promise<OwnerCall[]> {
  const { context, target, executor, current, withOwnership } = input;
  const { inspector, diamond } = context;
  // A new owner accepts before it cuts, and so before any trial of that cut.
  const accepting = withOwnership([]).filter((call) => withOwnership(cuts)[0] === call && cuts.length > 0);
  const trialOf = (calls: OwnerCall[]): Stretch | undefined => {
    const stretch = stretchOf(input, [...accepting, ...calls]);
    return stretch.onlyFirst ? undefined : stretch;
  };
  const settings = { diamond, executor, current, settings: target.settings ?? [] };
  return withOwnership(await withSettingCalls(inspector, settings, cuts, trialOf));
}

/** The parts change different selectors, so each costs about the same on the diamond as it is as it will in its turn. */
async function splitToFit(input: CallPlanInput, budget: bigint, round = 1): Promise<OwnerCall[]> {
  const { context, contents, target, executor } = input;
  const cuts = splitCut(contents, budget, await context.meter.prices());
  const earlier = cuts.slice(0, -1);
  const overrides = withRoutes(input, codeOverrides(context, target, 0).overrides, []);
  const measured = await Promise.all(earlier.map((cut) => measureAlone(context.inspector, executor, cut, overrides)));
  if (measured.includes("too-much") && round < MOST_SPLITS) return splitToFit(input, budget / 2n, round + 1);
  measured.forEach((gas, index) => (earlier[index]!.gas = gas === "too-much" ? undefined : gas));
  return cuts;
}

/** Adds the diamond's routing table as these cuts leave it, unless the chain has that already. */
function withRoutes(
  { context, contents: { diamond, table: own }, executor }: CallPlanInput,
  overrides: StateOverrides,
  done: readonly FacetCut[],
): StateOverrides {
  if (context.live && done.length === 0) return overrides;
  const { core, constructed = {}, live } = context;
  const present = routesOf(context.present);
  // On another core, cuts are skipped only where the reference cut facet makes them.
  const table = own?.slots ?? core.routingTable ?? (done.length > 0 ? referenceTable : undefined);
  const stateDiff = {
    ...constructed[diamond]?.stateDiff,
    ...table?.(applyCuts(present, done), present, live ? undefined : executor),
  };
  return { ...constructed, ...overrides, [diamond]: { ...overrides[diamond], stateDiff } };
}

function tooLarge({ context, allowSplit }: CallPlanInput, parts: number, cap: bigint): Finding {
  return createFinding("cut-too-large", context.name, {
    severity: allowSplit ? "warning" : "error",
    message: `This upgrade needs more than the ${withCommas(cap)} gas that one transaction may have. It takes ${parts} transactions, and between them the diamond runs old and new facets together.`,
    hint: allowSplit
      ? "Pause the diamond first, if it can be paused."
      : "Make the change in smaller cuts, or pass --allow-split.",
  });
}

/** The calls that one simulation holds, and the state that they start from. */
interface Stretch {
  calls: OwnerCall[];
  overrides: StateOverrides;
  /** The facets whose code did not fit into the request. */
  leftOut: Set<Address>;
  /** It ends with the first part of a split cut. */
  onlyFirst: boolean;
}

/**
 * One `eth_call` has the gas of one transaction. Of a split cut, the reference core can be set to its state before the
 * last one; on another core only the first can be tried.
 */
function stretchOf(input: CallPlanInput, all: OwnerCall[]): Stretch {
  const { context, target, contents } = input;
  const earlier = all.filter((call) => call.kind === "cut").slice(0, -1);
  const canSkipAhead = membersBySelector(context.present).get(contents.dialect.selector)?.facts?.core === true;
  const onlyFirst = earlier.length > 0 && !canSkipAhead;
  const calls = onlyFirst ? all.slice(0, all.indexOf(earlier[0]!) + 1) : all.filter((call) => !earlier.includes(call));

  const table = withRoutes(input, {}, canSkipAhead ? earlier.flatMap((call) => call.intent.cuts) : []);
  const reads = input.views.map(({ data }) => ({ to: contents.diamond, data }));
  const viewBytes = input.views.some(({ needsKeys }) => needsKeys) ? Infinity : requestBytes(reads, {});
  const room = LARGEST_BODY - TRIAL_BYTES - requestBytes(calls, table) - Math.min(viewBytes, MOST_VIEW_BYTES);
  const { overrides, leftOut } = codeOverrides(context, target, room);
  for (const [address, state] of Object.entries(table)) overrides[address] = { ...overrides[address], ...state };
  return { calls, overrides, leftOut, onlyFirst };
}

export async function rehearseCalls(
  input: CallPlanInput,
  calls: OwnerCall[],
  adjust = (base: RehearsalInput): RehearsalInput => base,
): Promise<RehearsalResult> {
  const { context, target, contents, executor, explainRevert } = input;
  const { diamond, dialect } = contents;
  const present = routesOf(context.present);
  const { calls: rehearsed, overrides, leftOut, onlyFirst } = stretchOf(input, calls);
  const views = onlyFirst ? [] : input.views.filter((view) => !leftOut.has(view.facet ?? ""));
  const routes = onlyFirst ? applyCuts(present, rehearsed.at(-1)!.intent.cuts) : routesOf(target.members);
  const state = {
    name: context.name,
    diamond,
    dialect: dialectAfter(dialect, routes),
    overrides,
    baseline: context.live?.unpaused,
    exists: !!context.live,
  };
  const accounts = [context.owner ?? executor, context.placeholders.deployer ?? executor];
  const loupeFacet = routes.get(FACETS_SELECTOR);
  const hasLoupe =
    (context.live?.routesFrom ?? "facets") === "facets" &&
    (loupeFacet === undefined ? !present.has(FACETS_SELECTOR) && !!context.live : !leftOut.has(loupeFacet));
  const planned = {
    ...state,
    executor,
    calls: rehearsed,
    views,
    settings: onlyFirst ? [] : target.settings,
    suspects: input.suspects,
    accounts,
    routes,
    hasLoupe,
    explainRevert,
  };
  const result = await rehearse(context.inspector, adjust(planned));
  result.gas.forEach((gas, index) => (rehearsed[index]!.gas = gas));

  const tooMuchCode = `The new code of ${count(leftOut.size, "facet")} did not fit in one request`;
  if (result.revert?.includes(LEFT_OUT.slice(2)))
    return asPartial({ ...result, findings: [] }, context.name, `${tooMuchCode}, and an init step calls it.`);
  if (result.notRun || result.rehearsal.status === "reverted" || result.rehearsal.status === "unavailable")
    return result;
  if (onlyFirst) return asPartial(result, context.name, "Only the first of the cut's transactions could be tried.");
  const skipped = input.views.length - views.length;
  return skipped > 0
    ? asPartial(result, context.name, `${tooMuchCode}, so ${count(skipped, "view")} could not be compared.`)
    : result;
}

export function asPartial(result: RehearsalResult, name: string, why: string): RehearsalResult {
  const rehearsal = { ...result.rehearsal, status: "partial" as const, reason: undefined };
  return { ...result, rehearsal, findings: [...result.findings, incomplete(name, why)] };
}

/** The code of the new contracts. Past `room`, in bytes of a request, facets that no init step or setting names are left out. */
function codeOverrides(
  { planner: { deployments }, present }: PlanContext,
  target: Target,
  room: number,
): { overrides: StateOverrides; leftOut: Set<Address> } {
  const called = new Set([
    ...target.init.map((step) => step.target),
    ...(target.settings ?? []).flatMap(({ getter, setter }) => [getter.member, setter.member]),
    ...present.map(({ address }) => address),
  ]);
  const isSpared = ({ spec, address }: Deployment): boolean =>
    spec.kind !== "facet" || !!spec.artifact.facts().core || called.has(address);
  const overrides: StateOverrides = {};
  const leftOut = new Set<Address>();
  let size = requestBytes(
    [],
    Object.fromEntries(deployments.map(({ address }) => [address, { code: PLACEHOLDER_CODE }])),
  );
  for (const deployment of [...deployments.filter(isSpared), ...deployments.filter((one) => !isSpared(one))]) {
    const fits = size + deployment.runtime.length <= room || isSpared(deployment);
    if (fits) size += deployment.runtime.length;
    overrides[deployment.address] = { code: fits ? deployment.runtime : PLACEHOLDER_CODE };
    if (!fits) leftOut.add(deployment.address);
  }
  return { overrides, leftOut };
}
