import { readLoupe } from "../../chain/index";
import { inputError } from "../../common/errors";
import type { Address } from "../../common/hex";
import { openSharedContext } from "../../cut/context";
import { REFERENCE_CORE } from "../../cut/cores/reference";
import type { Planned } from "../../cut/plan/transition";
import { executePlan } from "../../cut/sending/execute";
import { withLockedSession, withPlanningSession } from "../../cut/sending/resume";
import type { CutResult, Plan } from "../../cut/types";
import { identifyOther, type Identity } from "../../live/address-kind";
import { KIND_NAMES, type AddressKind } from "../../live/kind-names";
import type { Catalog } from "../../project/catalog";
import { otherCoreError } from "../../project/other-core";
import type { ManifestSession } from "../../project/session";
import { coreOf } from "../cut/context";
import { planManifest } from "../cut/plan";
import { prepare, type PrepareOptions } from "../governance/prepare";
import type { PrepareResult } from "../governance/types";
import type { MigrateOptions } from "../options";
import { planFromBeacon } from "./from-beacon";
import { planFromProxy } from "./from-proxy";

const FIXED_CODE = "A contract's code can never change, so it cannot become a diamond.";
const OBSTACLES: Partial<Record<AddressKind, string>> = {
  contract: FIXED_CODE,
  "minimal-clone": "Its implementation is fixed in its code, so it cannot become a diamond.",
};

/**
 * Turns a live Transparent or UUPS proxy into the manifest's diamond, at the same address and in one transaction. With
 * a beacon's manifest, it turns all proxies of an OpenZeppelin beacon into instances.
 */
export function migrate(options: MigrateOptions = {}): Promise<CutResult> {
  return withLockedSession(options, async ({ session, catalog, journal }) =>
    executePlan(await planFor(session, catalog, options), journal, options),
  );
}

/** Deploys what `migrate` needs, and returns its transaction for whoever may upgrade the proxy. */
export function prepareMigration(options: MigrateOptions & PrepareOptions = {}): Promise<PrepareResult> {
  const forHolder = { ...options, prepare: true };
  return withLockedSession(forHolder, async ({ session, catalog, journal }) =>
    prepare(await planFor(session, catalog, forHolder), journal, forHolder),
  );
}

/** What `migrate` would do, without sending anything. */
export function planMigration(options: MigrateOptions = {}): Promise<Plan> {
  return withPlanningSession(options, async (session, catalog) => (await planFor(session, catalog, options)).plan);
}

export async function planFor(session: ManifestSession, catalog: Catalog, options: MigrateOptions): Promise<Planned> {
  const { address, snapshot, spec } = session;
  if (!address) throw inputError("No proxy was given.", "Pass --address.");
  const core = coreOf(session);
  if (core.name !== REFERENCE_CORE.name)
    throw otherCoreError(
      spec,
      "`migrate` puts the reference core behind the proxy",
      core.isOwn ? "Remove `core`, and the facets that serve its cut and loupe." : "Remove `core`.",
    );
  const [identity, shared] = await Promise.all([
    identifyOther(snapshot, address),
    openSharedContext(session, catalog, options),
  ]);
  const { kind, implementation } = identity;
  const isBeacon = kind === "beacon" || kind === "beacon-proxy";
  // A migrated beacon has no loupe of its own, but its implementation is the instances' code.
  const isMigrated =
    isBeacon && implementation && (await shared.inspector.identify(implementation))?.facts.name === "BeaconDiamond";
  const forBeacon = { ...session, address: spec.network.address === address ? undefined : spec.network.address };
  if (isMigrated) return finish(address, await planManifest(forBeacon, catalog, options));
  if (await readLoupe(snapshot, address)) {
    if (!implementation) throw isDiamondAlready(address);
    return finish(address, await planManifest(session, catalog, options));
  }

  checkKind(address, identity, spec.beacon);
  if (!isBeacon) {
    if (options.diamonds)
      throw inputError(
        "--diamonds applies only to the proxies of a beacon.",
        "Remove the flag, and migrate each proxy with --address.",
      );
    const proxy = { ...identity, kind: identity.admin ? ("transparent-proxy" as const) : ("uups-proxy" as const) };
    return planFromProxy(session, shared, catalog, { address, proxy }, options);
  }
  if (options.owner !== undefined)
    throw inputError("--owner does not apply to the proxies of a beacon.", "Remove the flag.");
  const { beacon } = identity;
  const old = { address: beacon ?? address, implementation: implementation!, proxy: beacon && address };
  return planFromBeacon(forBeacon, shared, catalog, old, options);
}

/** The same command after a kill finds the migration made, and has at most the instances' init steps left to send. */
function finish(address: Address, planned: Planned): Planned {
  if (planned.context.live && planned.plan.steps.every(({ kind }) => kind === "init")) return planned;
  throw isDiamondAlready(address);
}

function isDiamondAlready(address: Address): Error {
  return inputError(`${address} is a diamond already.`, "Run `diamond cut` to change it.");
}

function checkKind(address: Address, { kind, implementation }: Identity, isBeaconManifest: boolean): void {
  const what = `${address} is ${KIND_NAMES[kind]}`;
  if (kind === "empty") throw inputError(`${what}: it has no code.`, "Check the address and the network.");
  if (kind === "transparent-proxy" || kind === "uups-proxy") {
    if (!isBeaconManifest) return;
    throw inputError(
      `${what}, but the manifest describes a beacon.`,
      'Remove `"beacon": true`, or name a beacon proxy.',
    );
  }
  if ((kind === "beacon" || kind === "beacon-proxy") && implementation) {
    if (isBeaconManifest) return;
    throw inputError(
      `${what}. All proxies of a beacon run the same code, so they can only migrate together, to a beacon diamond.`,
      'Set `"beacon": true` in the manifest, deploy the beacon with `diamond cut`, then run this again.',
    );
  }
  throw inputError(
    `${what}, so it cannot be migrated. ${OBSTACLES[kind] ?? "Only Transparent, UUPS and beacon proxies have an upgrade function that this tool knows."}`,
    "Deploy a new diamond with `diamond cut`, and move the state and the callers there.",
  );
}
