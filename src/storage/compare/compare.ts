import { contentOf, type Type } from "../layout/model";
import { overlapping, ownerOf, type FieldRange } from "../model/field-ranges";
import type { Layout } from "../model/layouts";
import { differenceOf, haveSameName, holdAlike, type Difference } from "./agreement";

/** Two ranges that disagree: they share a byte, or they are one field in two places (`moved`). */
export interface Clash {
  kind: Difference | "moved";
  old: FieldRange;
  next: FieldRange;
}

/** The same level of two layouts, side by side. */
export interface Level {
  old: FieldRange[];
  next: FieldRange[];
  /** Each range's namesake on the other side, in both directions. */
  twins: Map<FieldRange, FieldRange>;
  clashes: Clash[];
  /** The mappings and arrays that both sides have. */
  holders: [FieldRange, FieldRange][];
}

/** Compares two layouts by position, down through every mapping and array that both have. */
export function compareLayouts(old: Layout, next: Layout): Level[] {
  const levels = [compareLevel(old.ranges, next.ranges, old.start === next.start)];
  const isNew = newPairs();
  for (const { holders } of levels) {
    for (const [a, b] of holders) if (isNew(a, b)) levels.push(compareLevel(a.children, b.children, true));
  }
  return levels;
}

/** Names are matched only between levels that start at the same slot (`aligned`). */
export function compareLevel(old: FieldRange[], next: FieldRange[], aligned: boolean): Level {
  const twins = aligned ? findTwins(old, next) : new Map<FieldRange, FieldRange>();
  const level: Level = { old, next, twins, clashes: [], holders: [] };
  for (const range of next) {
    const twin = twins.get(range);
    if (twin && twin.start !== range.start) level.clashes.push({ kind: "moved", old: twin, next: range });
    for (const other of overlapping(old, range)) {
      // A field that moved away is not the one that took its place, however alike they look.
      const displaced = twins.has(other) && twins.get(other) !== range && range.name !== "";
      const kind = differenceOf(other, range) ?? (displaced ? "name" : undefined);
      if (kind) level.clashes.push({ kind, old: other, next: range });
      const alike = other.start === range.start && !displaced && holdAlike(other.type, range.type);
      if (alike && kind !== "type" && kind !== "stride") level.holders.push([other, range]);
    }
  }
  return level;
}

/** Tells whether the contents of two holders are still to be compared. This ends the descent into recursive types. */
function newPairs(): (a: FieldRange, b: FieldRange) => boolean {
  const ids = new Map<Type, number>();
  const seen = new Set<string>();
  const describe = (range: FieldRange): string => {
    const content = contentOf(range.type)!;
    if (!ids.has(content)) ids.set(content, ids.size);
    return `${ids.get(content)} ${range.used} ${range.placeholder}`;
  };
  return (a, b) => seen.size < seen.add(`${describe(a)} ${describe(b)}`).size;
}

/** Pairs fields by name: first those that surely are the same, then by looser names among the rest. */
function findTwins(left: FieldRange[], right: FieldRange[]): Map<FieldRange, FieldRange> {
  const twins = new Map<FieldRange, FieldRange>();
  const pairBy = (keyOf: (range: FieldRange) => string | undefined): void => {
    const free = (ranges: FieldRange[]): FieldRange[] =>
      ranges.filter((range) => range.name !== "" && !twins.has(range));
    const waiting = new Map<string | undefined, FieldRange[]>();
    for (const range of free(left)) waiting.set(keyOf(range), [...(waiting.get(keyOf(range)) ?? []), range]);
    for (const range of free(right)) {
      const twin = waiting.get(keyOf(range))?.find((other) => !twins.has(other) && haveSameName(other, range));
      if (twin) twins.set(twin, range).set(range, twin);
    }
  };
  pairBy((range) => `${ownerOf(range.path[0]!)} ${range.name}`);
  pairBy((range) => `${range.start} ${range.name}`);
  pairBy((range) => range.name);
  pairBy((range) => String(range.start));
  pairBy(({ member }) => member!.field.renamedFrom ?? member!.field.name);
  return twins;
}

/** Groups clashes by cause: all that one shifted run of fields brings about belong together. */
export function groupByCause({ next, twins }: Level, clashes: Clash[]): Clash[][] {
  const moved = (range: FieldRange): boolean => (twins.get(range) ?? range).start !== range.start;
  const runs = new Map<FieldRange, number>();
  let run = 0;
  for (const range of next) runs.set(range, (run += Number(twins.has(range) && !moved(range))));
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

/** The depth at which the names of two ranges part. */
export function partingDepth(a: FieldRange, b: FieldRange): number {
  const depth = a.path.findIndex(({ field }, index) => field.name !== b.path[index]?.field.name);
  return Math.max(0, Math.min(depth < 0 ? Infinity : depth, a.path.length - 1, b.path.length - 1));
}

/** Renaming an inline struct renames each of its ranges. */
function renamedMember({ kind, old, next }: Clash): object | undefined {
  return kind === "name" ? next.path[partingDepth(old, next)]?.field : undefined;
}
