import type { Planned } from "../../cut/plan/transition";
import { executePlan } from "../../cut/sending/execute";
import { withLockedSession } from "../../cut/sending/resume";
import type { CutResult } from "../../cut/types";
import type { Journal } from "../../record/journal";
import type { CutOptions, PlanOptions } from "../options";
import { planManifest } from "./plan";

/**
 * Makes the diamond what the manifest asks, deploying it if there is none. A plan with an error among its findings is
 * returned as it is, with nothing sent.
 */
export function cut(options: CutOptions = {}): Promise<CutResult> {
  return withPlan(options, (planned, journal) => executePlan(planned, journal, options));
}

/** Plans from the manifest under the diamond's lock, and hands the plan to `use`. */
export function withPlan<T>(options: PlanOptions, use: (planned: Planned, journal: Journal) => Promise<T>): Promise<T> {
  return withLockedSession({ ...options, throwaway: true }, async ({ session, catalog, journal }) =>
    use(await planManifest(session, catalog, options), journal),
  );
}
