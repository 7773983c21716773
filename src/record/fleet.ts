import type { Address, Hex } from "../common/hex";
import { damaged, parseRecord, stableJson } from "./json";
import { RecordStore } from "./store";
import { RECORD_FORMAT } from "./types";

/** `.diamond/<network>/<name>.fleet.json`: where the diamonds or instances of one manifest are found. */
export interface FleetRecord {
  format: typeof RECORD_FORMAT;
  /** Written before it is deployed, so it counts only while it has code. */
  factory?: Address;
  /** A block before the factory's deployment. */
  since?: number;
  /** The proxies of an old beacon, which no factory announced. */
  migrated: Address[];
  /** Written before they are created, so each counts only once the chain agrees. */
  created?: Creation[];
}

/** A diamond or an instance, with all that its factory needs to confirm the address. */
export interface Creation {
  address: Address;
  factory: Address;
  salt: Hex;
  /** Zero for an independent diamond. */
  beacon: Address;
}

interface Records {
  store: RecordStore;
  spec: { name: string };
}

export function fleetFile(name: string): string {
  return `${name}.fleet.json`;
}

export function readFleetRecord({ store, spec }: Records): FleetRecord {
  const file = fleetFile(spec.name);
  const text = store.files.read(`${store.network}/${file}`);
  return text === undefined ? { format: RECORD_FORMAT, migrated: [] } : parseFleetRecord(store.displayName(file), text);
}

export function parseFleetRecord(file: string, text: string): FleetRecord {
  const record = parseRecord<FleetRecord>(file, text, { migrated: "array" });
  const { created = [] } = record;
  if (Array.isArray(created) && created.every(isCreation)) return record;
  throw damaged(file, "`created` is not a list of entries with an address, a factory, a salt and a beacon");
}

export function updateFleetRecord(session: Records, change: (record: FleetRecord) => Partial<FleetRecord>): void {
  const { store, spec } = session;
  const record = readFleetRecord(session);
  store.files.write(`${store.network}/${fleetFile(spec.name)}`, stableJson({ ...record, ...change(record) }));
}

/** Adds those that the record lacks. Only a run that changes something may call it. */
export function recordCreations(session: Records, creations: readonly Creation[]): void {
  if (creations.length === 0) return;
  updateFleetRecord(session, ({ created = [] }) => ({ created: distinctCreations([...created, ...creations]) }));
}

/** Both sides of a merge conflict. Where they name different factories, the first wins. */
export function mergeFleetRecords(first: FleetRecord, second: FleetRecord): FleetRecord {
  const created = distinctCreations([first, second].flatMap((record) => record.created ?? []));
  const migrated = [...new Set([...first.migrated, ...second.migrated])];
  return { ...second, ...first, migrated, created: created.length > 0 ? created : undefined };
}

/** One for each address, in the order of its first mention and with the contents of its last. */
export function distinctCreations(creations: readonly Creation[]): Creation[] {
  return [...new Map(creations.map((creation) => [creation.address, creation])).values()];
}

function isCreation(entry: Partial<Creation> | null): boolean {
  const isAddress = (value: unknown): boolean => /^0x[0-9a-f]{40}$/i.test(String(value));
  return [entry?.address, entry?.factory, entry?.beacon].every(isAddress) && /^0x[0-9a-f]{64}$/i.test(`${entry?.salt}`);
}
