import { getAddress } from "ethers/address";
import { readCache, writeCache } from "../build/cache";
import { encodeCall } from "../chain/abi/diamond-abi";
import { readNonce } from "../chain/index";
import { readView } from "../chain/read/call";
import { searchEvents } from "../chain/read/counted-events";
import type { Log } from "../chain/read/events";
import { filterAsync } from "../common/concurrency";
import { DiamondError } from "../common/errors";
import { toQuantity, type Address, type Hex } from "../common/hex";
import type { ManifestSession } from "../project/session";
import { distinctCreations, readFleetRecord, type Creation } from "../record/fleet";
import type { Inspector } from "./inspector";

const DIAMOND_CREATED = "DiamondCreated(address,address,bytes32)";
/**
 * A contract's nonce starts at one (ethereum/EIPs, EIPS/eip-161.md), and each CREATE2 adds one. The factory creates
 * nothing but what it announces, and a creation that fails reverts the call, and the nonce with it.
 */
const FIRST_NONCE = 1;

/** What a factory has created, as far as the node tells it. */
export interface Creations {
  found: Creation[];
  /** Set unless `found` is known to be all of them. */
  gap?: {
    /** Undefined on a chain whose nonces do not count creations. */
    missing?: number;
    /** Why the search ended. */
    reason: string;
  };
}

/**
 * The factory's nonce says how many it has created. While the record and the cache account for that many, this takes
 * one round trip and no logs, however old the chain is.
 */
export async function readCreations(
  session: ManifestSession,
  inspector: Inspector,
  factory: Address,
): Promise<Creations> {
  const { snapshot, store, isDevelopment } = session;
  const record = readFleetRecord(session);
  const claimed = [...(record.created ?? []), ...readRemembered(session, factory)];
  const [nonce, known] = await Promise.all([
    readNonce(snapshot, factory),
    filterAsync(distinctCreations(claimed.filter((one) => one.factory === factory)), (one) => exists(inspector, one)),
  ]);
  const total = nonce - FIRST_NONCE;
  if (known.length === total) return { found: known };

  const confirmed = new Set(known.map(({ address }) => address));
  const others = store.diamonds().filter(({ name, address }) => name === session.spec.name && !confirmed.has(address));
  const search = searchEvents(snapshot, {
    address: factory,
    signature: DIAMOND_CREATED,
    // A development chain that was reset may have the same factory again, at an earlier block.
    since: (!isDevelopment && factory === record.factory && record.since) || 0,
    likelyBlocks: others.flatMap(({ createdAt }) => createdAt ?? []),
    async countAt(block) {
      const params = [factory, toQuantity(block)];
      return Number(await snapshot.rpc.request("eth_getTransactionCount", params, { failFast: true })) - FIRST_NONCE;
    },
  });
  let found = known;
  let failure: string | undefined;
  try {
    for await (const logs of search) {
      found = distinctCreations([...found, ...logs.map((log) => creationOf(factory, log))]);
      if (found.length === total) break;
    }
  } catch (error) {
    if (!(error instanceof DiamondError)) throw error;
    failure = error.message;
  }
  if (found.length > known.length) rememberCreations(session, factory, found);
  const missing = found.length > total ? undefined : total - found.length;
  if (missing === 0 || (missing === undefined && failure === undefined)) return { found };
  return { found, gap: { missing, reason: failure ?? `${snapshot.rpc.label} has no logs of the rest.` } };
}

/** A run that changes nothing may not write the record, so what it has learned goes into the project's cache. */
export function rememberCreations(session: ManifestSession, factory: Address, creations: readonly Creation[]): void {
  if (creations.length === 0 || !session.store.files.folder) return;
  const all = distinctCreations([...readRemembered(session, factory), ...creations]);
  writeCache(session.project.root, cacheEntry(session, factory), factory, all);
}

function readRemembered(session: ManifestSession, factory: Address): Creation[] {
  return readCache<Creation[]>(session.project.root, cacheEntry(session, factory), factory) ?? [];
}

function cacheEntry({ snapshot }: ManifestSession, factory: Address): string {
  return `creations/${snapshot.chainId}-${factory}`;
}

/** Only the factory can put code at an address that it predicts, so no false claim can make up the count. */
async function exists(inspector: Inspector, { address, factory, salt, beacon }: Creation): Promise<boolean> {
  const data = encodeCall("predict", ["bytes32", "address"], [salt, beacon.toLowerCase()]);
  const [predicted, code] = await Promise.all([
    readView<Address>(inspector.snapshot, factory, data, "address"),
    inspector.code(address),
  ]);
  return predicted === address && code !== "0x";
}

function creationOf(factory: Address, { topics: [, diamond, beacon, salt] }: Log): Creation {
  const addressOf = (word: Hex): Address => getAddress(`0x${word.slice(-40)}`);
  return { address: addressOf(diamond!), factory, salt: salt!, beacon: addressOf(beacon!) };
}
