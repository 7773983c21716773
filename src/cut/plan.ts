import type { Catalog } from "./project/catalog";
import { checkLostFactory, findLostFactory } from "./fleet/lost-factory";
import { readWaiting, withProposals } from "./governance/pending";
import { layGroundwork, type Commons } from "./planning/groundwork";
import { checkForDuplicate, findEarlierDiamonds } from "./planning/new-diamond";
import type { PlanOptions } from "./options";
import { withUnfinishedRun } from "./sending/resume";
import type { ManifestSession } from "./project/session";
import { resolveTarget } from "./planning/target";
import { planTransition, type Planned } from "./planning/transition";
import type { Plan } from "./types";
import { withCatalog } from "./project/with-catalog";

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
  commons?: Commons,
): Promise<Planned> {
  const [ground, lostFactory] = await Promise.all([
    layGroundwork(session, catalog, options, commons),
    findLostFactory(session, options),
  ]);
  const { live, deployer } = ground;
  const [target, earlier, waiting] = await Promise.all([
    resolveTarget({ ...ground, spec: session.spec, catalog, initRun: live?.initRun ?? new Set() }),
    live || options.new ? [] : findEarlierDiamonds(ground.session, deployer),
    readWaiting(ground.session.snapshot, live?.record?.pending),
  ]);
  ground.findings.push(...(await checkForDuplicate(ground.session, earlier, target.members)));
  ground.findings.push(...checkLostFactory(session, lostFactory, live !== undefined));
  return withProposals(await planTransition(ground, target, options), waiting);
}
