import { takeSnapshot } from "../../chain/index";
import { ZERO_ADDRESS } from "../../common/hex";
import { routesOf } from "../../plan/routes";
import { applyWaivers } from "../../plan/waivers";
import { canCut } from "../planning/authority";
import { waiverPolicy } from "../planning/describe";
import { Inspector } from "../live/inspector";
import type { PlanOptions } from "../options";
import { rehearse } from "../rehearsal/rehearse";
import { incomplete, type Rehearsed, type Stage } from "../rehearsal/stage";
import type { Planned } from "../planning/transition";
import type { CutResult, Plan } from "../types";

const OF_A_REHEARSAL = /^(rehearsal-.*|cut-locked|owner-lost)$/;

/** Rehearses calls whose contracts are all on the chain. `stage` gives what differs from the plan. */
export function rehearseDeployed(planned: Planned, inspector: Inspector, stage: Partial<Stage>): Promise<Rehearsed> {
  const { ground, target, executor, calls, explainRevert } = planned;
  const { name, diamond } = ground;
  const routes = routesOf(target.members);
  const asPlanned = { name, diamond, executor, calls, routes, explainRevert };
  return rehearse(inspector, { ...asPlanned, overrides: {}, exists: true, views: [], ...stage });
}

/** The plan with another rehearsal in place of its own. */
export function withRehearsal<P extends Plan>(
  plan: P,
  { rehearsal, findings }: Pick<Rehearsed, "rehearsal" | "findings">,
  { ground }: Planned,
  options: PlanOptions,
): P {
  const others = [...plan.findings, ...plan.waived].filter(
    ({ rule }) => rule !== "allow-unused" && !OF_A_REHEARSAL.test(rule),
  );
  return { ...plan, rehearsal, ...applyWaivers([...others, ...findings], waiverPolicy(ground.session.spec, options)) };
}

/** A node without state overrides can try the cut only once its facets exist. */
export async function simulateDeployed(planned: Planned, result: CutResult, options: PlanOptions): Promise<CutResult> {
  if (result.rehearsal?.status !== "unavailable") return result;
  const { session, name } = planned.ground;
  const minBlock = Math.max(session.snapshot.block, ...result.transactions.map(({ block }) => block));
  const inspector = new Inspector(await takeSnapshot(session.snapshot.rpc, { minBlock }), session.store);
  const trial = await rehearseDeployed(planned, inspector, {});
  return withRehearsal(result, sayWhatWasTried(trial, name, planned.calls.length), planned, options);
}

/** Without overrides, a rehearsal of deployed contracts still runs the first call. */
export function sayWhatWasTried(trial: Rehearsed, name: string, calls: number): Rehearsed {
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
  const { plan, ground, target, executor } = planned;
  const { live, session, name } = ground;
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
