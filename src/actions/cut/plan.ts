import { inputError } from "../../common/errors";
import type { SharedContext } from "../../cut/context";
import { targetOnChain } from "../../cut/plan/chain-target";
import type { Planned } from "../../cut/plan/transition";
import { recordEnd } from "../../cut/sending/bookkeeping";
import { withPlanningSession } from "../../cut/sending/resume";
import type { Plan } from "../../cut/types";
import type { Catalog } from "../../project/catalog";
import type { ManifestSession } from "../../project/session";
import { closingOf } from "../../record/release";
import { recordedAddresses, withRecordedCompilations } from "../../sources/same-sources";
import type { PlanOptions } from "../options";
import { checkRoomForAnother, wantsAnother } from "./another";
import { planCut, readDiamond } from "./context";
import { checkForDuplicate, findEarlierDiamonds } from "./duplicates";
import { checkLostFactory, findLostFactory } from "./lost-factory";
import { readProposals, withProposals } from "./pending";

/** What `cut` would do, without sending anything. */
export function plan(options: PlanOptions = {}): Promise<Plan> {
  return withPlanningSession(
    { ...options, throwaway: true },
    async (session, catalog) => (await planManifest(session, catalog, options)).plan,
  );
}

/** Plans the cut that makes the session's diamond what the manifest asks. */
export async function planManifest(
  session: ManifestSession,
  catalog: Catalog,
  given: PlanOptions,
  shared?: SharedContext,
): Promise<Planned> {
  const options = given.new ? { ...given, ignoreRecord: wantsAnother(session) } : given;
  if (options.new && options.ignoreRecord) await checkRoomForAnother(session);
  const [context, lostFactory] = await Promise.all([
    readDiamond(session, catalog, options, shared),
    findLostFactory(session, options),
  ]);
  const { live, deployer } = context;
  const [target, earlier, waiting] = await Promise.all([
    withRecordedCompilations(session.project, catalog, session.store, recordedAddresses(live?.record)).then((built) =>
      targetOnChain(context, built),
    ),
    live || options.ignoreRecord ? [] : findEarlierDiamonds(context.session, deployer),
    readProposals(context.session.snapshot, live?.record, context.dialect),
  ]);
  context.findings.push(...(await checkForDuplicate(context.session, earlier, target.members)));
  context.findings.push(...checkLostFactory(session, lostFactory, live !== undefined));
  const planned = await withProposals(await planCut(context, target, options), waiting);
  // Another account may have made the last call. The run that is told to go on with `--new` has to see that itself.
  if (planned.calls.length === 0 && !options.new && closingOf(live?.record)) recordEnd(planned);
  const replaced = options.ignoreRecord && session.store.readDiamond(session.spec.name);
  if (!replaced || replaced.address === context.diamond) return planned;
  const note = `${replaced.name} at ${replaced.address} stays as it is, and keeps a record of its own. From now on, the name stands for the new diamond.`;
  return { ...planned, plan: { ...planned.plan, notes: [...(planned.plan.notes ?? []), note] } };
}

/** The manifest's beacon, for a command that needs it to be deployed and up to date. */
export async function planSettledBeacon(...args: Parameters<typeof planManifest>): Promise<Planned> {
  const planned = await planManifest(...args);
  const { name, isNew, changes, init, ownership } = planned.plan;
  if (!isNew && changes.length === 0 && init.length === 0 && !ownership) return planned;
  throw inputError(
    `The beacon of ${name} ${isNew ? "is not deployed on this chain" : "is out of date"}.`,
    "Run `diamond cut` first.",
  );
}
