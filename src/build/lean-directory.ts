import { bytesOf, hexOf, type Hex, type Selector } from "../common/hex";

// The format of contracts/LibLeanDirectory.sol, which describes it.

/** Selectors that may share one storage slot, while one facet serves them. */
export type Groups = readonly (readonly Selector[])[];

export const GROUP_SIZE = 96;
const MOST_GROUPS = 256;
const MOST_ENTRIES = 2048;
const ENTRY_SIZE = 7;

/** A group for each facet, as far as a directory can hold them. What it cannot hold takes a slot for each selector. */
export function toGroups(facets: Groups): Groups {
  const taken = new Set<Selector>(["0x00000000"]);
  const groups = facets.flatMap((selectors) => {
    const own = selectors.filter((selector) => taken.size <= MOST_ENTRIES && !taken.has(selector) && taken.add(selector));
    return Array.from({ length: Math.ceil(own.length / GROUP_SIZE) }, (_, index) =>
      own.slice(index * GROUP_SIZE, (index + 1) * GROUP_SIZE),
    );
  });
  return groups.slice(0, MOST_GROUPS);
}

/** Each selector's group, and the position of its entry. */
export function entriesOf(groups: Groups): Map<Selector, { group: number; position: number }> {
  const listed = groups.flatMap((selectors, group) => selectors.map((selector) => ({ selector, group })));
  return new Map(listed.map(({ selector, group }, index) => [selector, { group, position: positionOf(index + 1) }]));
}

/** The bytes that a lean diamond's constructor appends to its code. */
export function encodeDirectory(groups: Groups): Hex {
  const entries = entriesOf(groups);
  const buckets = bucketsFor(entries.size);
  const bytes = Buffer.alloc(positionOf(entries.size) + 2 * buckets);
  bytes.writeUInt16BE(entries.size, bytes.length - 2);
  for (const [selector, { group, position }] of entries) {
    const [entry, head] = [bytes.length - position, 2 * (buckets - 1 - (Number(selector) % buckets))];
    bytes.writeUInt32BE(Number(selector), entry);
    bytes.writeUInt8(group, entry + 4);
    bytes.writeUInt16BE(bytes.readUInt16BE(head), entry + 5);
    bytes.writeUInt16BE(position, head);
  }
  return hexOf(bytes);
}

/**
 * Undefined unless the constructor could have written these bytes. With others, two selectors could share a route, or
 * a route could be hidden from the loupe.
 */
export function decodeDirectory(directory: Hex): Groups | undefined {
  const bytes = bytesOf(directory);
  const count = bytes.length >= 2 ? bytes.readUInt16BE(bytes.length - 2) : 0;
  if (count > MOST_ENTRIES || bytes.length !== positionOf(count) + 2 * bucketsFor(count)) return undefined;
  const groups: Selector[][] = [];
  for (let number = 1; number <= count; number++) {
    const entry = bytes.subarray(bytes.length - positionOf(number));
    while (groups.length <= entry[4]!) groups.push([]);
    groups[entry[4]!]!.push(hexOf(entry.subarray(0, 4)));
  }
  const isValid = groups.every((group) => group.length <= GROUP_SIZE && !group.includes("0x00000000"));
  return isValid && encodeDirectory(groups) === hexOf(bytes) ? groups : undefined;
}

function positionOf(number: number): number {
  return 2 + ENTRY_SIZE * number;
}

function bucketsFor(count: number): number {
  return Math.floor(count / 2) + 1;
}
