import { encodeCall } from "../chain/abi/diamond-abi";
import { readView } from "../chain/read/call";
import { parseAddress } from "../common/address";
import { inputError } from "../common/errors";
import { createFinding, type Finding } from "../common/findings";
import { ZERO_ADDRESS, type Address } from "../common/hex";
import type { ManifestSession } from "../project/session";
import { readFleetRecord, recordCreations, updateFleetRecord } from "../record/fleet";
import { readCreations, type Creations } from "./creations";
import type { Inspector } from "./inspector";

export interface Factory {
  address: Address;
  /** The facet with which its independent diamonds start; zero in the factory of a beacon. */
  cutFacet: Address;
}

/** The diamonds of a manifest, or the instances of its beacon. */
export interface Members {
  factory?: Address;
  named: Address[];
  migrated: Address[];
  /** Says so if the factory has created some that could not be found. */
  findings: Finding[];
  /** Records what the run has learned of them. `sends` says whether it has anything to send. */
  record: (sends: boolean) => void;
}

/** The addresses that the flag lists, else those that the manifest does. */
export function listedDiamonds({ spec }: ManifestSession, { diamonds }: FleetOptions): Address[] {
  const flagged = diamonds?.map((text, index) => parseAddress(text, `Entry ${index + 1} of --diamonds`));
  return [...new Set(flagged ?? spec.network.diamonds ?? [])];
}

/** The factory that the flag, the manifest or the record names. */
export async function findFactory(session: ManifestSession, options: FleetOptions): Promise<Factory | undefined> {
  const { snapshot, spec } = session;
  const named = options.factory === undefined ? spec.network.factory : parseAddress(options.factory, "--factory");
  const address = named ?? readFleetRecord(session).factory;
  if (!address) return undefined;
  const cutFacet = await readView<Address>(snapshot, address, encodeCall("CUT_FACET"), "address");
  if (cutFacet) return { address, cutFacet };
  if (!named) return undefined;
  throw inputError(
    `${address} is not a DiamondFactory on chain id ${snapshot.chainId}.`,
    "Check the address and the network. `diamond create` deploys a factory where none is named.",
  );
}

/** Whether the manifest stands for many independent diamonds on this network, and none of them is named. */
export async function isAmbiguous(session: ManifestSession): Promise<boolean> {
  const { spec, address } = session;
  if (spec.beacon || address) return false;
  return (spec.network.diamonds ?? spec.network.factory ?? (await findFactory(session, {}))) !== undefined;
}

/** Without this, a command that knows of one diamond would change the first of many, or deploy another beside them. */
export async function checkIsOne(session: ManifestSession): Promise<void> {
  if (!(await isAmbiguous(session))) return;
  throw inputError(
    `${session.spec.name} has many diamonds on this network, and this command works on only one.`,
    "Name it with --address. In the library, pass `address`, or call `upgradeFleet` to upgrade them all.",
  );
}

/**
 * The listed diamonds and the factory's; with `beacon`, its instances. On independent diamonds a flag says all that is
 * meant. A beacon's cut reaches every instance, so there it can only add to what is known.
 */
export async function findMembers(
  session: ManifestSession,
  inspector: Inspector,
  options: FleetOptions,
  beacon?: Address,
): Promise<Members> {
  const onlyFlags = !beacon && (options.diamonds ?? options.factory) !== undefined;
  const listed = [
    ...(onlyFlags ? [] : listedDiamonds(session, {})),
    ...(options.diamonds ? listedDiamonds(session, options) : []),
  ];
  const [found, isUnrecorded] = await Promise.all([
    onlyFlags && options.factory === undefined ? undefined : findFactory(session, options),
    namesFirstFactory(session, options),
  ]);
  const factory = found?.address;
  const creations: Creations = factory ? await readCreations(session, inspector, factory) : { found: [] };
  const created = creations.found.filter((one) => one.beacon === (beacon ?? ZERO_ADDRESS));
  return {
    factory,
    named: [...new Set([...listed, ...created.map(({ address }) => address)])],
    migrated: readFleetRecord(session).migrated,
    findings: factory ? checkAllFound(factory, creations, beacon !== undefined) : [],
    record(sends) {
      if (isUnrecorded) updateFleetRecord(session, () => ({ factory, since: 0 }));
      if (isUnrecorded || sends) recordCreations(session, creations.found);
    },
  };
}

/** `--factory` is recorded only where the network has no factory. It never replaces one. */
async function namesFirstFactory(session: ManifestSession, { factory }: FleetOptions): Promise<boolean> {
  return factory !== undefined && !session.spec.network.factory && !(await findFactory(session, {}));
}

function checkAllFound(factory: Address, { found, gap }: Creations, isBeacon: boolean): Finding[] {
  if (!gap) return [];
  const kind = isBeacon ? "instances" : "diamonds";
  const lack =
    gap.missing === undefined
      ? `The factory ${factory} may have created ${kind} that could not be found.`
      : `Of the ${kind} that the factory ${factory} has created, ${gap.missing} of ${found.length + gap.missing} could not be found.`;
  const effect = isBeacon
    ? "A cut changes those too, but is not rehearsed in them and runs no init step in them."
    : "This run leaves those out.";
  return [
    createFinding("members-missing", factory, {
      severity: isBeacon ? "warning" : "error",
      message: `${lack} ${effect} ${gap.reason}`,
      hint: "Pull the latest record, or run `diamond create SALTS --predict` with their salts, or run `diamond plan` once with the --rpc-url of an archive node. This checkout then remembers them, and its next cut records them.",
    }),
  ];
}

/** Each stands in for the network's key of the same name. */
export interface FleetOptions {
  /** Independent diamonds that all follow the manifest; for a beacon, its instances. */
  diamonds?: string[];
  /** A factory, whose events name them. */
  factory?: string;
}
