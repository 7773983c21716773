import { contentOf, type Type } from "../layout/model";
import { differenceOf, haveSameName, holdAlike, type Difference } from "./agreement";
import type { Layout } from "./layouts";
import { overlapping, ownerOf, type Spot } from "./spots";

/** Two spots that disagree: they share a byte, or they are one field in two places (`moved`). */
export interface Clash {
  kind: Difference | "moved";
  old: Spot;
  next: Spot;
}

/** The same level of two layouts, side by side. */
export interface Level {
  old: Spot[];
  next: Spot[];
  /** Each spot's namesake on the other side, in both directions. */
  twins: Map<Spot, Spot>;
  clashes: Clash[];
  /** The mappings and arrays that both sides have. */
  holders: [Spot, Spot][];
}

/** Compares two layouts by position, down through every mapping and array that both have. */
export function compareLayouts(old: Layout, next: Layout): Level[] {
  const levels = [compareLevel(old.spots, next.spots, old.start === next.start)];
  const isNew = newPairs();
  for (const { holders } of levels) {
    for (const [a, b] of holders) if (isNew(a, b)) levels.push(compareLevel(a.children, b.children, true));
  }
  return levels;
}

/** Names are matched only between levels that start at the same slot (`aligned`). */
export function compareLevel(old: Spot[], next: Spot[], aligned: boolean): Level {
  const twins = aligned ? findTwins(old, next) : new Map<Spot, Spot>();
  const level: Level = { old, next, twins, clashes: [], holders: [] };
  for (const spot of next) {
    const twin = twins.get(spot);
    if (twin && twin.start !== spot.start) level.clashes.push({ kind: "moved", old: twin, next: spot });
    for (const other of overlapping(old, spot)) {
      // A field that moved away is not the one that took its place, however alike they look.
      const displaced = twins.has(other) && twins.get(other) !== spot && spot.name !== "";
      const kind = differenceOf(other, spot) ?? (displaced ? "name" : undefined);
      if (kind) level.clashes.push({ kind, old: other, next: spot });
      const alike = other.start === spot.start && !displaced && holdAlike(other.type, spot.type);
      if (alike && kind !== "type" && kind !== "stride") level.holders.push([other, spot]);
    }
  }
  return level;
}

/** Tells whether the contents of two holders are still to be compared. This ends the descent into recursive types. */
function newPairs(): (a: Spot, b: Spot) => boolean {
  const ids = new Map<Type, number>();
  const seen = new Set<string>();
  const describe = (spot: Spot): string => {
    const content = contentOf(spot.type)!;
    if (!ids.has(content)) ids.set(content, ids.size);
    return `${ids.get(content)} ${spot.used} ${spot.placeholder}`;
  };
  return (a, b) => seen.size < seen.add(`${describe(a)} ${describe(b)}`).size;
}

/** Pairs fields by name: first those that surely are the same, then by looser names among the rest. */
function findTwins(left: Spot[], right: Spot[]): Map<Spot, Spot> {
  const twins = new Map<Spot, Spot>();
  const pairBy = (keyOf: (spot: Spot) => string | undefined): void => {
    const free = (spots: Spot[]): Spot[] => spots.filter((spot) => spot.name !== "" && !twins.has(spot));
    const waiting = new Map<string | undefined, Spot[]>();
    for (const spot of free(left)) waiting.set(keyOf(spot), [...(waiting.get(keyOf(spot)) ?? []), spot]);
    for (const spot of free(right)) {
      const twin = waiting.get(keyOf(spot))?.find((other) => !twins.has(other) && haveSameName(other, spot));
      if (twin) twins.set(twin, spot).set(spot, twin);
    }
  };
  pairBy((spot) => `${ownerOf(spot.path[0]!)} ${spot.name}`);
  pairBy((spot) => `${spot.start} ${spot.name}`);
  pairBy((spot) => spot.name);
  pairBy((spot) => String(spot.start));
  pairBy(({ member }) => member!.field.renamedFrom ?? member!.field.name);
  return twins;
}

/** Groups clashes by cause: all that one shifted run of fields brings about belong together. */
export function groupByCause({ next, twins }: Level, clashes: Clash[]): Clash[][] {
  const moved = (spot: Spot): boolean => (twins.get(spot) ?? spot).start !== spot.start;
  const runs = new Map<Spot, number>();
  let run = 0;
  for (const spot of next) runs.set(spot, (run += Number(twins.has(spot) && !moved(spot))));
  const shifted = new Set(clashes.filter(({ kind }) => kind === "moved").map((clash) => runs.get(clash.next)));
  const groups = new Map<unknown, Clash[]>();
  for (const clash of clashes) {
    const inRun = shifted.has(runs.get(clash.next));
    const key = inRun ? runs.get(clash.next) : (renamedMember(clash) ?? clash.next);
    if (!groups.has(key)) groups.set(key, []);
    groups.get(key)!.push(clash);
  }
  return [...groups.values()];
}

/** The depth at which the names of two spots part. */
export function partingDepth(a: Spot, b: Spot): number {
  const depth = a.path.findIndex(({ field }, index) => field.name !== b.path[index]?.field.name);
  return Math.max(0, Math.min(depth < 0 ? Infinity : depth, a.path.length - 1, b.path.length - 1));
}

/** Renaming an inline struct renames each of its spots. */
function renamedMember({ kind, old, next }: Clash): object | undefined {
  return kind === "name" ? next.path[partingDepth(old, next)]?.field : undefined;
}
