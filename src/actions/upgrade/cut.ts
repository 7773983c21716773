import { DiamondError } from "../../common/errors";
import { hasErrors } from "../../common/findings";
import type { OwnerCall } from "../../cut/planning/calls";
import type { Planned } from "../../cut/planning/transition";
import { applyPlan, checkSender } from "../../cut/sending/apply";
import { withJournal } from "../../cut/sending/resume";
import type { CutResult, Plan } from "../../cut/types";
import type { PlanOptions } from "../../project/options";
import { withCatalog } from "../../project/with-catalog";
import type { Journal } from "../../record/journal";
import { planManifest } from "./plan";

export interface CutOptions extends PlanOptions {
  /** Sees the plan as soon as it is made, whether or not it can be carried out. */
  onPlan?: (plan: Plan) => void;
  /** Asked before the first transaction, except on a throwaway chain. Without it, the cut goes ahead. */
  confirm?: (plan: Plan) => Promise<boolean>;
}

/**
 * Makes the diamond what the manifest asks, deploying it if there is none. A plan with an error among its findings is
 * returned as it is, with nothing sent.
 *
 *     const { address, transactions } = await cut({ network: "sepolia" });
 */
export function cut(options: CutOptions = {}): Promise<CutResult> {
  return withPlan(options, (planned, journal) => executePlan(planned, journal, options));
}

/** Plans from the manifest under the diamond's lock, and hands the plan to `use`. */
export function withPlan<T>(options: PlanOptions, use: (planned: Planned, journal: Journal) => Promise<T>): Promise<T> {
  return withCatalog({ ...options, throwaway: true }, (opened, catalog) =>
    withJournal(opened, async (session, journal) => use(await planManifest(session, catalog, options), journal)),
  );
}

/** Asks, sends and records, unless a finding refuses the plan. Without `calls`, it only deploys. */
export async function executePlan(
  planned: Planned,
  journal: Journal,
  options: CutOptions,
  calls: readonly OwnerCall[] = planned.calls,
): Promise<CutResult> {
  const { plan, context } = planned;
  const { store, throwaway } = context.session;
  const isRefused = hasErrors(plan.findings);
  const sends = !isRefused && context.planner.deployments.length + calls.length > 0;
  if (sends) checkSender(planned, calls);
  options.onPlan?.(plan);
  if (isRefused) return { ...plan, transactions: [], throwaway };
  if (sends && !throwaway && options.confirm && !(await options.confirm(plan)))
    throw new DiamondError("refused", "Cancelled. Nothing was sent.");

  const transactions = await applyPlan(planned, calls, journal);
  return {
    ...plan,
    transactions,
    throwaway,
    record: store.files.folder && store.displayNameOf(context.name, context.diamond),
  };
}
