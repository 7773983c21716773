import { getAddress } from "ethers/address";
import { encodeCall, readView } from "../chain/diamond-abi";
import { readEvents } from "../chain/events";
import { parseAddress } from "../common/address";
import { inputError } from "../common/errors";
import { toWord, ZERO_ADDRESS, type Address } from "../common/hex";
import type { ManifestSession } from "../project/session";
import { parseRecord, stableJson } from "../record/json";
import { RECORD_FORMAT } from "../record/types";

/** `.diamond/<network>/<name>.fleet.json`: where the diamonds or instances of one manifest are found. */
export interface FleetRecord {
  format: typeof RECORD_FORMAT;
  /** Written before it is deployed, so it counts only while it has code. */
  factory?: Address;
  /** A block before the factory's deployment. */
  since?: number;
  /** The proxies of an old beacon, which no factory announced. */
  migrated: Address[];
}

export interface Factory {
  address: Address;
  /** The facet with which its independent diamonds start; zero in the factory of a beacon. */
  cutFacet: Address;
  since: number;
}

export function fleetFile(name: string): string {
  return `${name}.fleet.json`;
}

export function updateFleetRecord(
  session: ManifestSession,
  change: (record: FleetRecord) => Partial<FleetRecord>,
): void {
  const { store, spec } = session;
  const record = readFleetRecord(session);
  store.files.write(`${store.network}/${fleetFile(spec.name)}`, stableJson({ ...record, ...change(record) }));
}

/** The addresses that the flag lists, else those that the manifest does. */
export function listedDiamonds({ spec }: ManifestSession, { diamonds }: FleetOptions): Address[] {
  const flagged = diamonds?.map((text, index) => parseAddress(text, `Entry ${index + 1} of --diamonds`));
  return [...new Set(flagged ?? spec.network.diamonds ?? [])];
}

/** The factory that the flag, the manifest or the record names. */
export async function findFactory(session: ManifestSession, options: FleetOptions): Promise<Factory | undefined> {
  const { snapshot, spec } = session;
  const record = readFleetRecord(session);
  const named = options.factory === undefined ? spec.network.factory : parseAddress(options.factory, "--factory");
  const address = named ?? record.factory;
  if (!address) return undefined;
  const cutFacet = await readView<Address>(snapshot, address, encodeCall("CUT_FACET"), "address");
  if (cutFacet) return { address, cutFacet, since: (address === record.factory && record.since) || 0 };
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
    "Name it with --address.",
  );
}

/**
 * The step that records the factory of `--factory`; undefined where the network has one, which the flag does not
 * replace.
 */
export async function factoryRecorder(
  session: ManifestSession,
  { factory }: FleetOptions,
): Promise<(() => void) | undefined> {
  if (factory === undefined || session.spec.network.factory || (await findFactory(session, {}))) return undefined;
  return () => updateFleetRecord(session, () => ({ factory: parseAddress(factory, "--factory"), since: 0 }));
}

/**
 * The listed diamonds and the factory's; with `beacon`, its instances. On independent diamonds a flag says all that is
 * meant. A beacon's cut reaches every instance, so there it can only add to what is known.
 */
export async function findMembers(
  session: ManifestSession,
  options: FleetOptions,
  beacon?: Address,
): Promise<{ factory?: Address; named: Address[]; migrated: Address[] }> {
  const onlyFlags = !beacon && (options.diamonds ?? options.factory) !== undefined;
  const factory = onlyFlags && options.factory === undefined ? undefined : await findFactory(session, options);
  const listed = [
    ...(onlyFlags ? [] : listedDiamonds(session, {})),
    ...(options.diamonds ? listedDiamonds(session, options) : []),
  ];
  const created = factory ? await readCreated(session, factory, beacon ?? ZERO_ADDRESS) : [];
  return {
    factory: factory?.address,
    named: [...new Set([...listed, ...created])],
    migrated: readFleetRecord(session).migrated,
  };
}

async function readCreated(
  { snapshot, isDevelopment }: ManifestSession,
  { address, since }: Factory,
  beacon: Address,
): Promise<Address[]> {
  // A development chain that was reset may have the same factory again, at an earlier block.
  const fromBlock = isDevelopment ? 0 : since;
  const logs = await readEvents(snapshot, { address, signature: "DiamondCreated(address,address,bytes32)" }, fromBlock);
  return logs.flatMap(({ topics: [, diamond, itsBeacon] }) =>
    itsBeacon === toWord(BigInt(beacon)) ? getAddress(`0x${diamond!.slice(-40)}`) : [],
  );
}

export function readFleetRecord({ store, spec }: Pick<ManifestSession, "store" | "spec">): FleetRecord {
  const file = fleetFile(spec.name);
  const text = store.files.read(`${store.network}/${file}`);
  if (text === undefined) return { format: RECORD_FORMAT, migrated: [] };
  return parseRecord<FleetRecord>(store.displayName(file), text, { migrated: "array" });
}

/** Each stands in for the network's key of the same name. */
export interface FleetOptions {
  /** Independent diamonds that all follow the manifest; for a beacon, its instances. */
  diamonds?: string[];
  /** A factory, whose events name them. */
  factory?: string;
}
