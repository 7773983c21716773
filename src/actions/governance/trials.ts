import { takeSnapshot } from "../../chain/index";
import { ZERO_ADDRESS } from "../../common/hex";
import { RULES } from "../../common/rules";
import { canCut } from "../../cut/plan/authority";
import { reviseFindings, type Planned } from "../../cut/plan/transition";
import { incomplete, type RehearsalInput, type RehearsalResult } from "../../cut/rehearsal/input";
import { rehearse } from "../../cut/rehearsal/rehearse";
import type { CutResult } from "../../cut/types";
import { dialectAfter } from "../../live/dialects/detect";
import { Inspector } from "../../live/inspector";
import { routesOf } from "../../rules/routes";
import type { ProposalOptions } from "../options";

/** Rehearses calls whose contracts are all on the chain. `changes` gives what differs from the plan. */
export function rehearseDeployed(
  planned: Planned,
  inspector: Inspector,
  changes: Partial<RehearsalInput>,
): Promise<RehearsalResult> {
  const { context, target, executor, calls, explainRevert } = planned;
  const { name, diamond, dialect } = context;
  const routes = routesOf(target.members);
  const asPlanned = { name, diamond, dialect: dialectAfter(dialect, routes), executor, calls, routes, explainRevert };
  return rehearse(inspector, { ...asPlanned, overrides: {}, exists: true, views: [], ...changes });
}

/** The plan with another rehearsal instead of its own. */
export function withRehearsal(planned: Planned, trial: Pick<RehearsalResult, "rehearsal" | "findings">): Planned {
  return reviseFindings({ ...planned, plan: { ...planned.plan, rehearsal: trial.rehearsal } }, (findings) => [
    ...findings.filter(({ rule }) => RULES[rule].topic !== "rehearsal"),
    ...trial.findings,
  ]);
}

/** A node without state overrides can try the cut only once its facets exist. */
export async function simulateDeployed(planned: Planned, result: CutResult): Promise<CutResult> {
  if (result.rehearsal?.status !== "unavailable") return result;
  const { session, name } = planned.context;
  const minBlock = Math.max(session.snapshot.block, ...result.transactions.map(({ block }) => block));
  const snapshot = await takeSnapshot(session.snapshot.rpc, { minBlock });
  const inspector = new Inspector(snapshot, session.store, [], new Set(), session.spec.network);
  const trial = await rehearseDeployed(planned, inspector, { settings: planned.target.settings });
  return { ...result, ...withRehearsal(planned, sayWhatWasTried(trial, name, planned.calls.length)).plan };
}

/** Without overrides, a rehearsal of deployed contracts still runs the first call. */
export function sayWhatWasTried(trial: RehearsalResult, name: string, calls: number): RehearsalResult {
  if (trial.rehearsal.status !== "unavailable") return trial;
  const tried = calls > 1 ? `Only the first of the ${calls} calls was simulated` : "The call was simulated";
  const why = `${tried} from the owner, and succeeds. This node has no \`eth_call\` state overrides, so no view functions were compared.`;
  return { ...trial, rehearsal: { ...trial.rehearsal, status: "partial" }, findings: [incomplete(name, why)] };
}

/**
 * A diamond without `owner()` may let none of the known accounts cut. A revert then says nothing about the cut, and the
 * plan is returned with a warning in its place. Undefined for every other plan.
 */
export async function withoutKnownExecutor(planned: Planned, options: ProposalOptions): Promise<Planned | undefined> {
  const { plan, context, executor } = planned;
  const { live, name } = context;
  const isNamed =
    (live?.owner ?? options.executor) !== undefined ||
    (context.session.spec.network.owner ?? ZERO_ADDRESS) !== ZERO_ADDRESS;
  const mayBeRefused = plan.rehearsal?.status === "reverted" || plan.rehearsal?.status === "unavailable";
  if (!live || isNamed || !mayBeRefused || (await canCut(context.inspector, live, executor))) return undefined;
  const finding = {
    ...incomplete(name, "The diamond has no `owner()` and no known account may cut it, so the cut was not simulated."),
    hint: "Name the account that holds the role: as the network's `owner` in the manifest, or with --executor.",
  };
  const rehearsal = { status: "unavailable" as const, changed: [], compared: 0 };
  return withRehearsal(planned, { rehearsal, findings: [finding] });
}
