import { groupByEach } from "../../common/group";
import { withoutUndefined } from "../../common/objects";
import { INTERNAL_FUNCTION, sizeOf, WORD } from "../layout/model";
import { ascending, REACHED, storeType, UNKNOWN_VALUE, WRITTEN } from "../layout/stored";
import type { Analysis, Entry, Hazard, StoredRoot, Touch } from "../types";
import type { Reach } from "./entries";
import type { Fact, Facts, RootFact } from "./facts";

const ALL_BUT_FIRST_BYTE = 0xfffffffen;

interface Root {
  key: string;
  stored: StoredRoot;
  bits: Map<number, number>;
}

/** What one entry does with one root. */
interface Use {
  mask: bigint;
  touches: Map<Touch, bigint>;
  /** By a field's bit. */
  stores: Map<number, string[]>;
}

/** Puts what each entry reaches into the stored form. `always` are the roots that count whatever is routed. */
export function assemble(facts: Facts, reaches: Map<string, Reach>, always: RootFact[]): Analysis {
  const lists = new Map([...reaches].map(([name, reach]) => [name, facts.list(reach.facts)]));
  lists.set("deployment", [...always, ...(lists.get("deployment") ?? [])]);
  const all = new Set([...lists.values()].flat());
  const rootOf = mergeRoots([...all].filter((fact) => fact.kind === "root"));
  const roots = [...new Set(rootOf.values())].sort((a, b) => ascending(a.key, b.key));
  const hazards = relevantHazards([...all].flatMap((fact) => (fact.kind === "hazard" ? [fact.hazard] : [])));
  const rootIndexes = new Map(roots.map((root, index) => [root, index]));
  const hazardIndexes = new Map(hazards.map((hazard, index) => [hazard, index]));

  const entries: Record<string, Entry> = {};
  for (const [name, list] of [...lists].sort(([a], [b]) => ascending(a, b))) {
    const used = [...useOfRoots([...always, ...list], rootOf)].filter(
      ([root, { mask }]) => mask !== REACHED || root.stored.kind !== "variables",
    );
    const byRoot = <T>(valueOf: (use: Use) => T | undefined): Record<string, T> | undefined =>
      recordOf(used.map(([root, use]) => [rootIndexes.get(root)!, valueOf(use)]));
    const met = list.flatMap((fact) => (fact.kind === "hazard" ? (hazardIndexes.get(fact.hazard) ?? []) : []));
    const entry = withoutUndefined({
      uses: byRoot(({ mask }) => mask.toString(16)),
      touches: byRoot(storedTouches),
      stores: byRoot(storedValues),
      guarded: reaches.get(name)?.guarded ? (true as const) : undefined,
      keyOrders: keyOrdersIn(reaches.get(name), (fact) => rootIndexes.get(rootOf.get(fact)!)),
      getter: used.length > 0 && reaches.get(name)?.getter ? (true as const) : undefined,
      hazards: met.length > 0 ? met.sort(ascending) : undefined,
      initializer: reaches.get(name)?.initializer,
    });
    // A selector without an entry is taken to run the fallback.
    if (Object.keys(entry).length > 0 || (name.startsWith("0x") && lists.get("fallback")?.length))
      entries[name] = entry;
  }
  return { format: 1, detailed: true, roots: roots.map(({ stored }) => stored), hazards, entries };
}

/** Whether a contract stores something that is valid only for its own code or address. */
export function isTiedToCode({ hazards, roots }: Analysis): boolean {
  return (
    hazards.some(({ kind }) => kind === "own-address") ||
    roots.some(({ types }) => types.some((type) => type.kind === "value" && type.encoding === INTERNAL_FUNCTION))
  );
}

function keyOrdersIn(reach: Reach | undefined, indexOf: (root: Fact) => number | undefined): Entry["keyOrders"] {
  const byIndex: Record<string, string[]> = {};
  for (const [root, orders] of reach?.keyOrders ?? []) {
    const index = indexOf(root);
    if (index !== undefined) byIndex[index] = [...new Set([...(byIndex[index] ?? []), ...orders])].sort(ascending);
  }
  return Object.keys(byIndex).length > 0 ? byIndex : undefined;
}

/** One root for all places in the code that see the same type at the same slot under the same name. */
function mergeRoots(found: RootFact[]): Map<Fact, Root> {
  const byKey = new Map<string, Root>();
  const rootOf = new Map<Fact, Root>();
  const order = ({ root }: RootFact): string =>
    `${root.file}:${String(root.line).padStart(8)}:${root.expression}:${root.via}`;
  for (const fact of found.sort((a, b) => ascending(order(a), order(b)))) {
    const { bits, ...types } = storeType(fact.type);
    const { space, slot, shift, keys, instance, kind, name, label } = fact.root;
    const key = JSON.stringify([space, slot, shift, keys, instance, kind, name, label, types]);
    if (!byKey.has(key)) byKey.set(key, { key, stored: { ...fact.root, ...types }, bits });
    rootOf.set(fact, byKey.get(key)!);
  }
  return rootOf;
}

/** Fields are told apart by their struct, not by the root: a use counts for each reached root that has the struct. */
function useOfRoots(list: Fact[], rootOf: Map<Fact, Root>): Map<Root, Use> {
  const byField = groupByEach(list, (fact) => ("field" in fact ? [fact.field] : []));
  const uses = new Map<Root, Use>();
  const touch = ({ touches }: Use, how: Touch, mask: bigint): void =>
    void touches.set(how, (touches.get(how) ?? 0n) | mask);
  const useOf = (root: Root): Use => {
    if (uses.has(root)) return uses.get(root)!;
    const use: Use = { mask: REACHED, touches: new Map(), stores: new Map() };
    for (const id of byField.size < root.bits.size ? byField.keys() : root.bits.keys()) {
      const bit = root.bits.get(id);
      if (bit === undefined) continue;
      for (const fact of byField.get(id) ?? []) {
        if (fact.kind === "use") use.mask |= 1n << BigInt(bit);
        if (fact.kind === "touch") touch(use, fact.how, 1n << BigInt(bit));
        if (fact.kind === "store") use.stores.set(bit, [...(use.stores.get(bit) ?? []), fact.value]);
      }
    }
    return uses.set(root, use).get(root)!;
  };
  for (const fact of list) {
    if (fact.kind === "raw" && rootOf.has(fact.root)) touch(useOf(rootOf.get(fact.root)!), fact.how, fact.mask);
    if (fact.kind !== "root") continue;
    const root = rootOf.get(fact)!;
    const use = useOf(root);
    const ways: Touch[] = fact.wrapper
      ? (byField.get(fact.wrapper.id) ?? []).flatMap((each) => (each.kind === "touch" ? [each.how] : []))
      : [fact.written ? "writes" : "reads"];
    if (ways.includes("writes")) use.mask |= WRITTEN;
    const isBlind = ways.includes("writes") && !ways.includes("reads");
    if (isBlind && fact.wrapper && sizeOf(fact.wrapper.type) === WORD) touch(use, "wipes", ALL_BUT_FIRST_BYTE);
    for (const how of ways) if (how === "reads" || how === "writes" || how === "awaits") touch(use, how, REACHED);
  }
  return uses;
}

function storedTouches({ mask, touches }: Use): Partial<Record<Touch, string>> | undefined {
  const all = new Map<Touch, bigint>([["reads", 0n], ...touches]);
  if (all.get("reads") === mask) all.delete("reads");
  return recordOf([...all].map(([how, bits]) => [how, bits.toString(16)]));
}

function storedValues({ stores }: Use): Record<string, string[]> | undefined {
  const isKnown = (value: string): boolean => value !== UNKNOWN_VALUE;
  return recordOf([...stores].map(([bit, values]) => [bit, values.some(isKnown) ? values.sort(ascending) : undefined]));
}

/** The entries that have a value, in a stable order; `undefined` if there are none. */
function recordOf<T>(entries: [string | number, T | undefined][]): Record<string, T> | undefined {
  const kept = entries.filter((entry): entry is [string | number, T] => entry[1] !== undefined);
  return kept.length > 0 ? Object.fromEntries(kept.sort(([a], [b]) => ascending(a, b))) : undefined;
}

/** An annotation holds if the struct lies where it says, even if the code keeps more of its kind elsewhere. */
function relevantHazards(hazards: Hazard[]): Hazard[] {
  const place = ({ file, line }: Hazard): string => `${file}:${line}`;
  const honest = new Set(hazards.filter(({ slots }) => slots && slots[0] === slots[1]).map(place));
  return hazards
    .filter((hazard) => hazard.kind !== "annotation" || !honest.has(place(hazard)))
    .sort((a, b) => ascending(JSON.stringify(a), JSON.stringify(b)));
}
