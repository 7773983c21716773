import { groupBy } from "../../common/group";
import { bytesOf, hexOf, type Hex, type Selector } from "../../common/hex";

// The format of contracts/LibLeanDirectory.sol, which describes it.

/** Where a selector's route is stored, as long as one facet serves all that is routed of its group. */
export interface Place {
  group: number;
  bit: number;
}

export type Directory = ReadonlyMap<Selector, Place>;

const GROUP_SIZE = 95;
const MOST_GROUPS = 256;
/** With this many, the diamond has about 14 KB of code, which is well within EIP-170. */
const MOST_SELECTORS = 2048;
const PRIME = 4_294_967_311;
const SEEDS = 0x10000;
const VACANT: Selector = "0x00000000";

/** A group for each facet, as far as a directory can hold them. What it cannot hold takes a slot for each selector. */
export function directoryFor(facets: readonly (readonly Selector[])[]): Directory {
  const directory = new Map<Selector, Place>();
  let group = -1;
  for (const selectors of facets) {
    const own = [...new Set(selectors)].filter((selector) => selector !== VACANT && !directory.has(selector));
    for (const [index, selector] of own.entries()) {
      if (index % GROUP_SIZE === 0) group++;
      if (group >= MOST_GROUPS || directory.size >= MOST_SELECTORS) return directory;
      directory.set(selector, { group, bit: index % GROUP_SIZE });
    }
  }
  return directory;
}

/** The bytes that a lean diamond's constructor takes, and appends to its code. */
export function encodeDirectory(directory: Directory): Hex {
  // The first size nearly always does. Each vacant entry makes the search easier.
  for (let size = Math.max(1, directory.size); ; size += Math.ceil(size / 50)) {
    const bytes = layOut(directory, size);
    if (bytes) return hexOf(bytes.reverse());
  }
}

/**
 * Undefined for bytes that the constructor would refuse. With those, two selectors could share a route, so code that
 * ends with them is no lean diamond.
 */
export function decodeDirectory(encoded: Hex): Directory | undefined {
  const bytes = bytesOf(encoded).reverse();
  const size = bytes.length >= 2 ? bytes.readUInt16LE(0) : 0;
  if (size === 0 || bytes.length !== seedAt(size, seedCount(size))) return undefined;
  const directory = new Map<Selector, Place>();
  const taken = new Set<number>();
  for (let index = 0; index < size; index++) {
    const [place, key] = [bytes.readUInt16LE(entryAt(index)), bytes.readUInt32LE(entryAt(index) + 2)];
    if (key === 0) continue;
    const seed = bytes.readUInt16LE(seedAt(size, key % seedCount(size)));
    if ((place & 0xff) >= GROUP_SIZE || taken.has(place)) return undefined;
    taken.add(place);
    if (indexFor(key, seed, size) !== index) continue;
    directory.set(`0x${key.toString(16).padStart(8, "0")}`, { group: place >> 8, bit: place & 0xff });
  }
  return directory;
}

/** The directory's bytes from last to first, if each seed can be chosen so that its selectors find vacant entries. */
function layOut(directory: Directory, size: number): Buffer | undefined {
  const bytes = Buffer.alloc(seedAt(size, seedCount(size)));
  bytes.writeUInt16LE(size, 0);
  const taken = new Set<number>();
  const buckets = groupBy([...directory], ([selector]) => Number(selector) % seedCount(size));
  // Large buckets are the hardest to place, so they choose first.
  for (const [bucket, members] of [...buckets].sort(([, a], [, b]) => b.length - a.length)) {
    const keys = members.map(([selector]) => Number(selector));
    const fits = (seed: number): boolean =>
      keys.every((key) => !taken.has(indexFor(key, seed, size))) &&
      new Set(keys.map((key) => indexFor(key, seed, size))).size === keys.length;
    let seed = 0;
    while (!fits(seed)) if (++seed === SEEDS) return undefined;
    bytes.writeUInt16LE(seed, seedAt(size, bucket));
    for (const [selector, { group, bit }] of members) {
      const index = indexFor(Number(selector), seed, size);
      taken.add(index);
      bytes.writeUInt16LE((group << 8) | bit, entryAt(index));
      bytes.writeUInt32LE(Number(selector), entryAt(index) + 2);
    }
  }
  return bytes;
}

/** The product is below 2^48, so it is exact. */
function indexFor(key: number, seed: number, size: number): number {
  return ((key * seed) % PRIME) % size;
}

function seedCount(size: number): number {
  return Math.floor(size / 3) + 1;
}

function entryAt(index: number): number {
  return 2 + 6 * index;
}

function seedAt(size: number, index: number): number {
  return entryAt(size) + 2 * index;
}
