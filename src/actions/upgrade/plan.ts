import { readPlanContext, type SharedContext } from "../../cut/planning/context";
import { checkForDuplicate, findEarlierDiamonds } from "../../cut/planning/new-diamond";
import { resolveTarget } from "../../cut/planning/target";
import { planTransition, type Planned } from "../../cut/planning/transition";
import { withUnfinishedRun } from "../../cut/sending/resume";
import type { Plan } from "../../cut/types";
import type { Catalog } from "../../project/catalog";
import type { PlanOptions } from "../../project/options";
import type { ManifestSession } from "../../project/session";
import { withCatalog } from "../../project/with-catalog";
import { checkLostFactory, findLostFactory } from "./lost-factory";
import { readProposals, withProposals } from "./pending";

/**
 * What `cut` would do, without sending anything.
 *
 *     const { changes, findings } = await plan({ network: "sepolia" });
 */
export function plan(options: PlanOptions = {}): Promise<Plan> {
  return withCatalog({ ...options, throwaway: true }, async (session, catalog) => {
    return (await planManifest(await withUnfinishedRun(session), catalog, options)).plan;
  });
}

/** Plans the cut that makes the session's diamond what the manifest asks. */
export async function planManifest(
  session: ManifestSession,
  catalog: Catalog,
  options: PlanOptions,
  shared?: SharedContext,
): Promise<Planned> {
  const [context, lostFactory] = await Promise.all([
    readPlanContext(session, catalog, options, shared),
    findLostFactory(session, options),
  ]);
  const { live, deployer } = context;
  const [target, earlier, waiting] = await Promise.all([
    resolveTarget({ ...context, spec: session.spec, catalog, initRun: live?.initRun ?? new Set() }),
    live || options.new ? [] : findEarlierDiamonds(context.session, deployer),
    readProposals(context.session.snapshot, live?.record?.pending),
  ]);
  context.findings.push(...(await checkForDuplicate(context.session, earlier, target.members)));
  context.findings.push(...checkLostFactory(session, lostFactory, live !== undefined));
  return withProposals(await planTransition(context, target, options), waiting);
}
