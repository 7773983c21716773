import type { StateOverrides } from "../../chain/index";
import { gasCap } from "../../chain/snapshot";
import { applyCuts, FACETS_SELECTOR } from "../../common/erc2535";
import { createFinding, type Finding } from "../../common/findings";
import { selectorOf, type Address, type Hex } from "../../common/hex";
import { count } from "../../common/words";
import { membersBySelector } from "../../plan/diamond-contract";
import { estimateRoutingGas } from "../../plan/facet-cuts";
import type { NewRoute } from "../../plan/reachable";
import { routesOf } from "../../plan/routes";
import { incomplete, type RehearsalInput, type RehearsalResult } from "../rehearsal/input";
import { rehearse } from "../rehearsal/rehearse";
import type { View } from "../rehearsal/views";
import { atomicCut, splitCut, type CutContents, type OwnerCall } from "./calls";
import type { PlanContext } from "./context";
import type { Deployment } from "./deployments";
import type { Target } from "./target";

/** Hex digits of code in one `eth_call`. anvil takes requests of 2 MB, and geth of 5 MB. */
const MOST_OVERRIDDEN_CODE = 1_000_000;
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
  views: View[];
  suspects: NewRoute[];
  explainRevert: (data: Hex) => string;
  allowSplit: boolean;
}

export type RehearsedCalls = { calls: OwnerCall[] } & RehearsalResult;

/** Decides how many transactions the cut takes, and rehearses them. */
export async function planCalls(input: CallPlanInput): Promise<RehearsedCalls> {
  const { context, contents, withOwnership } = input;
  const cap = gasCap(context.inspector.snapshot);
  const budget = (cap * 9n) / 10n;
  const routingGas = estimateRoutingGas(contents.changes);
  const isFirst = !context.live || context.live.record?.deploying === true;

  // The estimate is the reference core's, so only the rehearsal can tell for another; nothing fits at twice the cap.
  if (routingGas <= (isFirst ? budget : 2n * cap)) {
    const calls = withOwnership(atomicCut(contents));
    const whole = await rehearseCalls(input, calls);
    const isTooLarge = whole.outOfGas
      ? routingGas > cap / 20n
      : whole.rehearsal.status === "unavailable" && routingGas > cap;
    if (!isTooLarge) return { ...whole, calls };
  }

  const cuts = splitCut(contents, budget);
  const calls = withOwnership(cuts);
  const split = await rehearseCalls(input, calls);
  const needsConsent = cuts.length > 1 && !isFirst;
  return {
    ...split,
    calls,
    findings: [...(needsConsent ? [tooLarge(input, cuts.length, cap)] : []), ...split.findings],
  };
}

function tooLarge({ context, allowSplit }: CallPlanInput, parts: number, cap: bigint): Finding {
  return createFinding("cut-too-large", context.name, {
    severity: allowSplit ? "warning" : "error",
    message: `This upgrade needs more than the ${cap.toLocaleString("en-US")} gas that one transaction may have. It takes ${parts} transactions, and between them the diamond runs old and new facets together.`,
    hint: allowSplit
      ? "Pause the diamond first, if it can be paused."
      : "Make the change in smaller cuts, or pass --allow-split.",
  });
}

/**
 * One `eth_call` has the gas of one transaction. Of a split cut, the reference core can be set to its state before the
 * last one; on another core only the first can be tried.
 */
export async function rehearseCalls(
  input: CallPlanInput,
  calls: OwnerCall[],
  adjust = (base: RehearsalInput): RehearsalInput => base,
): Promise<RehearsalResult> {
  const { context, target, contents, executor, explainRevert } = input;
  const { diamond, dialect } = contents;
  const present = routesOf(context.present);
  const earlier = calls.filter((call) => call.kind === "cut").slice(0, -1);
  const canSkipAhead = membersBySelector(context.present).get(dialect.selector)?.facts?.core === true;
  const onlyFirst = earlier.length > 0 && !canSkipAhead;
  const rehearsed = onlyFirst
    ? calls.slice(0, calls.indexOf(earlier[0]!) + 1)
    : calls.filter((call) => !earlier.includes(call));

  const { overrides, leftOut } = codeOverrides(context.planner.deployments, target);
  if (!context.live || (earlier.length > 0 && canSkipAhead)) {
    const done = earlier.flatMap((call) => call.intent.cuts);
    const stateDiff = context.core.routingTable(applyCuts(present, done), present, context.live ? undefined : executor);
    overrides[diamond] = { ...overrides[diamond], stateDiff };
  }
  const views = onlyFirst ? [] : input.views.filter((view) => !leftOut.has(view.facet ?? ""));
  const routes = onlyFirst ? applyCuts(present, earlier[0]!.intent.cuts) : routesOf(target.members);
  const state = { name: context.name, diamond, dialect, overrides, exists: !!context.live };
  const accounts = [context.owner ?? executor, context.placeholders.deployer ?? executor];
  const loupeFacet = routes.get(FACETS_SELECTOR);
  const hasLoupe =
    (context.live?.routesFrom ?? "facets") === "facets" && loupeFacet !== undefined && !leftOut.has(loupeFacet);
  const planned = {
    ...state,
    executor,
    calls: rehearsed,
    views,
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
  if (result.rehearsal.status === "reverted" || result.rehearsal.status === "unavailable") return result;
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

/** The code of the new contracts. Past what one request can carry, facets that no init step names are left out. */
function codeOverrides(
  deployments: readonly Deployment[],
  target: Target,
): { overrides: StateOverrides; leftOut: Set<Address> } {
  const called = new Set(target.init.map((step) => step.target));
  const isSpared = ({ spec, address }: Deployment): boolean =>
    spec.kind !== "facet" || !!spec.artifact.facts().core || called.has(address);
  const overrides: StateOverrides = {};
  const leftOut = new Set<Address>();
  let size = 0;
  for (const deployment of [...deployments.filter(isSpared), ...deployments.filter((one) => !isSpared(one))]) {
    size += deployment.runtime.length;
    const fits = size <= MOST_OVERRIDDEN_CODE || isSpared(deployment);
    overrides[deployment.address] = { code: fits ? deployment.runtime : PLACEHOLDER_CODE };
    if (!fits) leftOut.add(deployment.address);
  }
  return { overrides, leftOut };
}
