import { takeSnapshot } from "../../chain/index";
import { ZERO_ADDRESS } from "../../common/hex";
import { canCut } from "../../cut/planning/authority";
import { waiverPolicy } from "../../cut/planning/describe";
import type { Planned } from "../../cut/planning/transition";
import { incomplete, type RehearsalInput, type RehearsalResult } from "../../cut/rehearsal/input";
import { rehearse } from "../../cut/rehearsal/rehearse";
import type { CutResult, Plan } from "../../cut/types";
import { Inspector } from "../../live/inspector";
import { routesOf } from "../../plan/routes";
import { applyWaivers } from "../../plan/waivers";
import type { PlanOptions } from "../../project/options";

const OF_A_REHEARSAL = /^(rehearsal-.*|cut-locked|owner-lost)$/;

/** Rehearses calls whose contracts are all on the chain. `stage` gives what differs from the plan. */
export function rehearseDeployed(
  planned: Planned,
  inspector: Inspector,
  stage: Partial<RehearsalInput>,
): Promise<RehearsalResult> {
  const { context, target, executor, calls, explainRevert } = planned;
  const { name, diamond } = context;
  const routes = routesOf(target.members);
  const asPlanned = { name, diamond, executor, calls, routes, explainRevert };
  return rehearse(inspector, { ...asPlanned, overrides: {}, exists: true, views: [], ...stage });
}

/** The plan with another rehearsal in place of its own. */
export function withRehearsal<P extends Plan>(
  plan: P,
  { rehearsal, findings }: Pick<RehearsalResult, "rehearsal" | "findings">,
  { context }: Planned,
  options: PlanOptions,
): P {
  const others = [...plan.findings, ...plan.waived].filter(
    ({ rule }) => rule !== "allow-unused" && !OF_A_REHEARSAL.test(rule),
  );
  return { ...plan, rehearsal, ...applyWaivers([...others, ...findings], waiverPolicy(context.session.spec, options)) };
}

/** A node without state overrides can try the cut only once its facets exist. */
export async function simulateDeployed(planned: Planned, result: CutResult, options: PlanOptions): Promise<CutResult> {
  if (result.rehearsal?.status !== "unavailable") return result;
  const { session, name } = planned.context;
  const minBlock = Math.max(session.snapshot.block, ...result.transactions.map(({ block }) => block));
  const inspector = new Inspector(await takeSnapshot(session.snapshot.rpc, { minBlock }), session.store);
  const trial = await rehearseDeployed(planned, inspector, {});
  return withRehearsal(result, sayWhatWasTried(trial, name, planned.calls.length), planned, options);
}

/** Without overrides, a rehearsal of deployed contracts still runs the first call. */
export function sayWhatWasTried(trial: RehearsalResult, name: string, calls: number): RehearsalResult {
  if (trial.rehearsal.status !== "unavailable") return trial;
  const tried = calls > 1 ? `Only the first of the ${calls} calls was simulated` : "The call was simulated";
  const why = `${tried} from the owner, and succeeds. This node has no \`eth_call\` state overrides, so no answers were compared.`;
  return { ...trial, rehearsal: { ...trial.rehearsal, status: "partial" }, findings: [incomplete(name, why)] };
}

/**
 * A diamond without `owner()` may let none of the known accounts cut. A revert then says nothing about the cut, and the
 * plan is returned with a warning in its place. Undefined for every other plan.
 */
export async function withoutKnownExecutor(planned: Planned, options: PlanOptions): Promise<Planned | undefined> {
  const { plan, context, target, executor } = planned;
  const { live, session, name } = context;
  const isNamed = (live?.owner ?? options.executor) !== undefined || (target.owner ?? ZERO_ADDRESS) !== ZERO_ADDRESS;
  const mayBeRefused = plan.rehearsal?.status === "reverted" || plan.rehearsal?.status === "unavailable";
  if (!live || isNamed || !mayBeRefused || (await canCut(session.snapshot, live, executor))) return undefined;
  const finding = {
    ...incomplete(name, "The diamond has no `owner()` and no account is known that may cut it, so nothing was tried."),
    hint: "Name the account that holds the role: as the network's `owner` in the manifest, or with --executor.",
  };
  const rehearsal = { status: "unavailable" as const, changed: [], compared: 0 };
  return { ...planned, plan: withRehearsal(plan, { rehearsal, findings: [finding] }, planned, options) };
}
