import { withoutUndefined } from "../../common/objects";
import { ascending, REACHED, storeType, WRITTEN } from "../layout/stored";
import type { Analysis, Entry, Hazard, StoredRoot } from "../types";
import type { Reach } from "./entries";
import type { Fact, Facts, RootFact } from "./facts";

interface Root {
  key: string;
  stored: StoredRoot;
  bits: Map<number, number>;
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
    const uses = [...masksOf([...always, ...list], rootOf)]
      .filter(([root, mask]) => mask !== REACHED || root.stored.kind !== "variables")
      .map(([root, mask]): [number, string] => [rootIndexes.get(root)!, mask.toString(16)]);
    const met = list.flatMap((fact) => (fact.kind === "hazard" ? (hazardIndexes.get(fact.hazard) ?? []) : []));
    const entry = withoutUndefined({
      uses: uses.length > 0 ? Object.fromEntries(uses) : undefined,
      keyOrders: keyOrdersIn(reaches.get(name), (fact) => rootIndexes.get(rootOf.get(fact)!)),
      getter: uses.length > 0 && reaches.get(name)?.getter ? (true as const) : undefined,
      hazards: met.length > 0 ? met.sort(ascending) : undefined,
      initializer: reaches.get(name)?.initializer,
    });
    // A selector without an entry is taken to run the fallback.
    if (Object.keys(entry).length > 0 || (name.startsWith("0x") && lists.get("fallback")?.length))
      entries[name] = entry;
  }
  return { format: 1, roots: roots.map(({ stored }) => stored), hazards, entries };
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
function masksOf(list: Fact[], rootOf: Map<Fact, Root>): Map<Root, bigint> {
  const fields = (kind: string): Set<number> =>
    new Set(list.flatMap((fact) => (fact.kind === kind && "field" in fact ? [fact.field] : [])));
  const [used, written] = [fields("use"), fields("write")];
  const masks = new Map<Root, bigint>();
  const usedIn = ({ bits }: Root): bigint => {
    let mask = REACHED;
    for (const id of used.size < bits.size ? used : bits.keys()) {
      if (used.has(id) && bits.has(id)) mask |= 1n << BigInt(bits.get(id)!);
    }
    return mask;
  };
  for (const fact of list) {
    if (fact.kind !== "root") continue;
    const root = rootOf.get(fact)!;
    const writes = fact.written || (fact.wrapper && written.has(fact.wrapper.id));
    masks.set(root, (masks.get(root) ?? usedIn(root)) | (writes ? WRITTEN : 0n));
  }
  return masks;
}

/** An annotation holds if the struct lies where it says, even if the code keeps more of its kind elsewhere. */
function relevantHazards(hazards: Hazard[]): Hazard[] {
  const place = ({ file, line }: Hazard): string => `${file}:${line}`;
  const honest = new Set(hazards.filter(({ slots }) => slots && slots[0] === slots[1]).map(place));
  return hazards
    .filter((hazard) => hazard.kind !== "annotation" || !honest.has(place(hazard)))
    .sort((a, b) => ascending(JSON.stringify(a), JSON.stringify(b)));
}
