import { takeSnapshot } from "../../chain/index";
import { mapInGroups } from "../../common/concurrency";
import { DiamondError, inputError } from "../../common/errors";
import { createFinding, isRefused, type Finding } from "../../common/findings";
import type { Address } from "../../common/hex";
import { count } from "../../common/words";
import { waiverPolicy } from "../../cut/assess/describe";
import { openSharedContext, type SharedContext } from "../../cut/context";
import { reviseFindings, type Planned } from "../../cut/plan/transition";
import { withLockedSession, withPlanningSession } from "../../cut/sending/resume";
import { WrongContractError } from "../../live/address-kind";
import { catchUp } from "../../live/live";
import { findMembers, type FleetOptions } from "../../live/members";
import type { Catalog } from "../../project/catalog";
import type { ManifestSession } from "../../project/session";
import { newestBlockOf } from "../../record/release";
import { planManifest } from "../cut/plan";
import { prepare, type PrepareOptions } from "../governance/prepare";
import type { PlanOptions } from "../options";
import { assemble, entryOf, executeFleet, findingsOf, ownPart, withoutProgress, type Entry, type Fleet } from "./run";
import { findingsOfFactory } from "./summary";
import type { FleetPlan, FleetResult, FleetRunOptions } from "./types";

/** Sees the plans that are about to be executed, and throws to stop them. */
type Vet = (plans: readonly Planned[]) => void;

/** Which of many independent diamonds lag behind the manifest, and what `cutFleet` would do to each. */
export function planFleet(options: PlanOptions = {}): Promise<FleetPlan> {
  return withPlanningSession(options, async (session, catalog) => (await survey(session, catalog, options)).plan);
}

/** Upgrades each diamond that lags, with the facets deployed once. One that is refused does not stop the others. */
export function cutFleet(options: FleetRunOptions = {}, vet?: Vet): Promise<FleetResult> {
  return withLockedSession(options, async ({ session, catalog, journal }) => {
    const fleet = await survey(session, catalog, options, checkSignerIsOwner);
    vet?.(fleet.accepted);
    return executeFleet(fleet, journal, options);
  });
}

/** Deploys the facets once, and gives each diamond that lags the proposal for its owner. */
export function prepareFleet(
  given: FleetRunOptions & Omit<PrepareOptions, "onPlan" | "confirm"> = {},
  vet?: Vet,
): Promise<FleetResult> {
  if (given.safeFile !== undefined) {
    throw inputError(
      "--safe-file cannot be used with many diamonds, because each diamond gets its own file.",
      "Remove the flag. The files are written next to the records.",
    );
  }
  const options = { ...given, prepare: true };
  return withLockedSession(options, async ({ session, catalog, journal }) => {
    const fleet = await survey(session, catalog, options);
    vet?.(fleet.accepted);
    const result = await executeFleet(fleet, journal, options, false);
    // Planned again, each plan finds its facets deployed.
    const minBlock = Math.max(session.snapshot.block, ...result.transactions.map(({ block }) => block));
    const later = { ...session, snapshot: await takeSnapshot(session.snapshot.rpc, { minBlock }) };
    const { plan, accepted } = result.transactions.length > 0 ? await survey(later, catalog, options) : fleet;
    vet?.(accepted);
    const diamonds = [];
    for (const member of plan.diamonds) {
      const planned = member.status === "lagging" && accepted.find(({ context }) => context.diamond === member.address);
      const prepared =
        planned && (await prepare(planned, journal, { ...options, onPlan: undefined, confirm: undefined }));
      const status = prepared && isRefused(prepared.findings) ? "refused" : member.status;
      diamonds.push(prepared ? { ...member, ...ownPart(prepared), address: member.address, status } : member);
    }
    return { ...result, diamonds, findings: [...findingsOfFactory(plan), ...findingsOf(diamonds)] };
  });
}

/** Plans each diamond at one block. `check` may refuse a plan for a reason of the caller's. */
export async function survey(
  opened: ManifestSession,
  catalog: Catalog,
  options: PlanOptions,
  check: (planned: Planned) => Finding[] = () => [],
): Promise<Fleet> {
  const { spec, store, project } = opened;
  if (spec.beacon)
    throw inputError("The manifest describes a beacon, so one cut upgrades all of its instances.", "Use `cut`.");
  const records = store.diamonds().filter(({ name }) => name === spec.name);
  const session = await catchUp(opened, records.toSorted((a, b) => newestBlockOf(a) - newestBlockOf(b)).at(-1));
  const shared = await openSharedContext(session, catalog, options);
  const { factory, named, findings, record } = await findMembers(session, shared.inspector, options);
  const addresses = [...new Set([...(await originalDiamond(session, shared, options)), ...named])];
  if (addresses.length === 0 && !factory) throw inputError("No diamonds were given.", "Pass --diamonds or --factory.");

  project.progress(`planning ${count(addresses.length, "diamond")}`);
  const entries = await mapInGroups(addresses, async (address): Promise<Entry> => {
    try {
      const planned = await planManifest({ ...withoutProgress(session), address }, catalog, options, shared);
      return entryOf(reviseFindings(planned, (findings) => [...check(planned), ...findings]));
    } catch (error) {
      // Only a fault of this address or of its own record is this diamond's alone. Any other stops the run.
      if (!(error instanceof DiamondError)) throw error;
      const ownFiles = [`${spec.name}.${address}.json`, `contracts/${address}.json`].map((name) =>
        store.displayName(name),
      );
      if (!(error instanceof WrongContractError ? error.address === address : ownFiles.includes(error.file ?? "")))
        throw error;
      const finding = createFinding("diamond-unreadable", address, { message: error.message, hint: error.hint ?? "" });
      return { member: { address, status: "refused", findings: [finding] } };
    }
  });
  const policy = waiverPolicy(spec, options, "other");
  const fleet = await assemble(session, shared, entries, { factory, unwaived: findings, policy });
  // A factory whose diamonds are all refused may well be another manifest's.
  if (entries.length > 0 && fleet.accepted.length === 0) return fleet;
  return { ...fleet, recordStart: () => record(fleet.plan.steps.length > 0) };
}

/** The diamond that the manifest stood for before it had a factory stays one of its diamonds. */
async function originalDiamond(
  { spec, store }: ManifestSession,
  { inspector }: SharedContext,
  options: FleetOptions,
): Promise<Address[]> {
  if ((options.diamonds ?? options.factory) !== undefined) return [];
  if (spec.network.address) return [spec.network.address];
  const recorded = spec.network.diamonds ? undefined : store.readDiamond(spec.name)?.address;
  return recorded && (await inspector.code(recorded)) !== "0x" ? [recorded] : [];
}

function checkSignerIsOwner({ calls, executor, context }: Planned): Finding[] {
  const signer = context.session.sender?.address;
  const [next] = calls;
  if (!next || signer === undefined || signer === (next.from ?? executor)) return [];
  const role = next.from ? `the account that has to ${next.label}` : "its owner";
  const message = `The signer, ${signer}, is not ${role}: ${next.from ?? executor} is.`;
  const hint = "Run the same command from the owner, or with --prepare to get the transaction for it.";
  return [createFinding("owner-other", context.diamond, { message, hint })];
}
