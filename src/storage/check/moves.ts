import { OWNER_SELECTOR } from "../../common/erc2535";
import type { Finding } from "../../common/findings";
import { groupByEach } from "../../common/group";
import { oncePer } from "../../common/once";
import { differenceOf } from "../compare/agreement";
import { isCarriedOver, leftBehind } from "../compare/carried-over";
import { isRebranded } from "../compare/copies";
import type { UpgradeCheck } from "../compare/upgrade-check";
import { explainRootMove } from "../explain/move";
import { isWord, lastName, nameOf, WORD } from "../layout/model";
import { distinctiveWords, plainName } from "../layout/names";
import { allRanges, overlapping, type FieldRange } from "../model/field-ranges";
import type { LayoutIndex } from "../model/layout-index";
import { exactSlot, type Layout } from "../model/layouts";
import { checkFieldMoves, checkMovedToTransient } from "./field-moves";
import { checkKeyOrder } from "./key-order";

/**
 * Finds data that the cut looks for at another slot. Nothing overlaps when that happens, so a root is recognized by
 * the functions that reach it, by the constant that holds its slot, or by its struct.
 */
export function checkMoves(check: UpgradeCheck): Finding[] {
  const counts = (layout: Layout): boolean => layout.lasting && layout.located && layout.principal;
  const before = check.past.live.layouts.filter((layout) => counts(layout) && layout.ranges.some(({ used }) => used));
  const after = check.after.layouts.filter(counts);
  const pairs = [
    ...byConstant(before, after),
    ...byFunction(check, before, after),
    ...byStruct(check, before, after),
    ...byInstance(check, before, after, ({ root }) => (root.via ? [root.via] : [])),
    ...byInstance(check, before, after, ({ functions }) => functions.keys()),
    ...byShape(check, before, after),
  ];
  const findings: Finding[] = [];
  for (const [old, next] of pairs) {
    if (check.isDamaged(old) || exactSlot(old) === exactSlot(next) || staysPut(old, next)) continue;
    check.noteMove(old, next);
    const ranges = check.past.live.meeting(old).flatMap((view) => (view.place === old.place ? view.ranges : []));
    if (isInstanceOf(check.after, next, old) || isCarriedOver(check, ranges, next)) continue;
    const finding = explainRootMove(old, next, leftBehind(check, old.ranges, next));
    check.effects.set(finding, anchorsOf(check, old, next));
    findings.push(finding);
  }
  return [
    ...findings,
    ...checkKeyOrder(before, after),
    ...checkFieldMoves(check, before, after),
    ...checkMovedToTransient(check, before),
  ];
}

/** The fields of another root from whose slots a root is hashed, if it moves only because its offset there changes. */
function anchorsOf({ after }: UpgradeCheck, old: Layout, next: Layout): FieldRange[] {
  const withoutOffsets = ({ root }: Layout): string => root.expression.replace(/ \+ \d+/g, "");
  if (withoutOffsets(old) !== withoutOffsets(next)) return [];
  return after.layouts
    .filter((holder) => holder !== next && !holder.raw && holder.sharesFunctionWith(next))
    .flatMap(({ root, ranges, start }) =>
      ranges.filter((range) => {
        const offset = (range.start - start) / WORD;
        const slot = offset > 0n ? `${root.expression} + ${offset}` : root.expression;
        return [",", ")"].some((end) => next.root.expression.includes(slot + end));
      }),
    );
}

type Pair = [Layout, Layout];

/** Whether `fixed` is `general` with constants for its keys. */
function isInstanceOf(diamond: LayoutIndex, fixed: Layout, general: Layout): boolean {
  return diamond.meeting(general).some(({ root }) => root.instance === fixed.root.slot);
}

/** Of the layouts that go by one key, those whose slot is given up, paired with those whose slot is taken up. */
function exchanges(before: Layout[], after: Layout[], keysOf: (layout: Layout) => Iterable<string>): Pair[] {
  const gains = groupByEach(after, keysOf);
  // Many keys give the same pair, and each pair is dear to score.
  const partnersOf = oncePer<Layout, Set<Layout>>(() => new Set());
  const isNew = ([old, next]: Pair): boolean => !partnersOf(old).has(next) && !!partnersOf(old).add(next);
  return [...groupByEach(before, keysOf)].flatMap(([key, olds]) => {
    const nexts = gains.get(key) ?? [];
    const without = (layouts: Layout[], others: Layout[]): Layout[] => {
      const places = new Set(others.map(({ place }) => place));
      return layouts.filter(({ place }) => !places.has(place));
    };
    const gained = without(nexts, olds);
    return without(olds, nexts)
      .flatMap((old) => gained.map((next): Pair => [old, next]))
      .filter(isNew);
  });
}

/** Each old layout with the first new one that fits it best, so that many roots that move together pair off. */
function bestOf(pairs: Pair[], score: (old: Layout, next: Layout) => number): Pair[] {
  const taken = new Set<Layout>();
  return pairs
    .map((pair) => ({ pair, fit: score(...pair) }))
    .filter(({ fit }) => fit > 0)
    .sort((a, b) => b.fit - a.fit)
    .flatMap(({ pair }) => {
      if (pair.some((layout) => taken.has(layout))) return [];
      for (const layout of pair) taken.add(layout);
      return [pair];
    });
}

function byConstant(before: Layout[], after: Layout[]): Pair[] {
  const pairs = exchanges(before, after, ({ root }) => (root.label ? [root.label] : []));
  return bestOf(pairs, (old, next) => {
    const related = old.sharesCodeWith(next) || (old.root.file === next.root.file && old.root.label!.includes("."));
    if (!related) return 0;
    if (old.raw && next.raw)
      return (
        Number(old.root.via === next.root.via) + Number(old.sharesCodeWith(next) && !/[+-]/.test(old.root.expression))
      );
    return (
      likeness(old, next) + Number(old.root.expression === next.root.expression && old.root.name === next.root.name)
    );
  });
}

function byFunction(check: UpgradeCheck, before: Layout[], after: Layout[]): Pair[] {
  const pairs = exchanges(before, after, ({ functions }) => functions.keys());
  return bestOf(pairs, (old, next) => {
    if (old.root.label && old.root.label === next.root.label && likeness(old, next) > 0) return 3;
    // A function that turns to data that the diamond already has was changed on purpose.
    if (!isFresh(check, next) && !isShifted(old, next)) return 0;
    const abandoned = isAbandoned(check, old);
    if (!abandoned && old.root.name !== next.root.name && !old.raw && !next.raw && !followsField(old, next)) return 0;
    const named = shareWords(old, next);
    if (old.raw && next.raw) return Number(abandoned) + Number(named);
    const replaced =
      abandoned &&
      servesSameFunctions(check, old, next) &&
      (haveSameShape(old, next) ||
        (named && old.raw !== next.raw) ||
        returnsDataOf(check, old, next) ||
        holds(old, next) ||
        holds(next, old));
    const fit = (old.raw || next.raw ? 0 : likeness(old, next)) || (replaced ? 0.1 : 0);
    // Several instances of one struct are told apart by their constants.
    return fit && fit + sharedLabelWords(old, next) / 100;
  });
}

/** Whether some function used a field of one root, and now uses a field of that name in the other. */
function followsField(old: Layout, next: Layout): boolean {
  const namesOf = (layout: Layout, selector: string): string[] =>
    layout.ranges.flatMap((range) => (range.isUsedBy(selector) ? plainName(range.member?.field.name ?? "") : []));
  return [...old.functions.keys()].some((selector) =>
    namesOf(old, selector).some((name) => namesOf(next, selector).includes(name)),
  );
}

function byStruct(check: UpgradeCheck, before: Layout[], after: Layout[]): Pair[] {
  const olds = before.filter((layout) => !layout.raw && isAbandoned(check, layout));
  const nexts = after.filter((layout) => !layout.raw && isFresh(check, layout));
  // A struct that also stays at another slot is a kind of data, and does not tell which root a new slot succeeds.
  const staying = new Set(before.filter((layout) => !olds.includes(layout)).map(({ root }) => root.name));
  const pairs = exchanges(olds, nexts, (layout) => fieldNames(layout).slice(0, 3));
  return bestOf(pairs, (old, next) => {
    const fit = likeness(old, next);
    const telling = old.root.name === next.root.name && distinctiveWords(old.root.name).length > 0;
    if (staying.has(old.root.name) && !old.sharesCodeWith(next)) return 0;
    return telling || old.sharesCodeWith(next) || (fit >= 1 && fieldNames(old).length >= 3) ? fit : 0;
  });
}

/** A search and replace leaves a root nothing to be known by but its shape, and the way in which it is used. */
function byShape(check: UpgradeCheck, before: Layout[], after: Layout[]): Pair[] {
  const olds = before.filter((layout) => isAbandoned(check, layout));
  const nexts = olds.length > 0 ? after.filter((layout) => check.past.meeting(layout).length === 0) : [];
  return bestOf(
    exchanges(olds, nexts, ({ ranges }) => [ranges[0]!.type.kind]),
    (old, next) => Number(isRebranded(old, next)),
  );
}

/** Code that turns from one instance of a struct to another, when the first is left behind or the two change places. */
function byInstance(
  check: UpgradeCheck,
  before: Layout[],
  after: Layout[],
  codeOf: (layout: Layout) => Iterable<string>,
): Pair[] {
  const pairs = exchanges(before, after, codeOf).filter(
    ([old, next]) => !old.raw && old.root.name === next.root.name && !isInstanceOf(check.past.live, old, next),
  );
  const turns = new Set(pairs.map(([old, next]) => `${old.place} ${next.place}`));
  return bestOf(pairs, (old, next) =>
    turns.has(`${next.place} ${old.place}`) || isAbandoned(check, old) ? likeness(old, next) : 0,
  );
}

/** A root that is mostly reached by functions which never used another, as a lock or a clock is, does not replace it. */
function servesSameFunctions({ past }: UpgradeCheck, old: Layout, next: Layout): boolean {
  const kept = [...next.functions.keys()].filter((selector) => past.routed.has(selector));
  return kept.filter((selector) => old.functions.has(selector)).length * 2 >= kept.length;
}

function sharedLabelWords(...layouts: Pair): number {
  const [words, others] = layouts.map(({ root }) => distinctiveWords(root.label ?? "")) as [string[], string[]];
  return words.filter((word) => others.includes(word)).length;
}

/** Whether every getter that read one root now reads the other, whatever either is called. */
function returnsDataOf({ after }: UpgradeCheck, old: Layout, next: Layout): boolean {
  // `owner()` moves to the core whenever a proxy becomes a diamond. The rehearsal checks what it then returns.
  const kept = [...old.getters].filter(
    (selector) => selector !== OWNER_SELECTOR && after.layouts.some(({ getters }) => getters.has(selector)),
  );
  return kept.length > 0 && kept.every((selector) => next.getters.has(selector));
}

/** Whether one root has a mapping of the struct that the other keeps at a slot with keys. */
function holds(holder: Layout, keyed: Layout): boolean {
  const isHeld = ({ member }: FieldRange): boolean => member?.struct.name === keyed.root.name;
  return keyed.root.slot.includes("?") && allRanges(holder).some(isHeld);
}

function fieldNames(layout: Layout): string[] {
  return layout.ranges
    .filter((range) => !range.placeholder)
    .map((range) => plainName(range.member?.field.name ?? nameOf(range.type)));
}

/** Zero for unrelated layouts; otherwise the share of the old fields that the new one has, and one for the same name. */
function likeness(old: Layout, next: Layout): number {
  const [names, others] = [fieldNames(old), new Set(fieldNames(next))];
  const share = names.filter((name) => others.has(name)).length / names.length;
  // A struct may leave the contract that declared it, but a name such as `Layout` says nothing without its library's.
  const title = ({ root }: Layout): string =>
    distinctiveWords(lastName(root.name)).length > 0 ? lastName(root.name) : root.name;
  const sameName = title(old) === title(next) && old.root.kind === next.root.kind;
  return share > 0.5 || (sameName && share > 0) ? share + Number(sameName) : 0;
}

/** One value of a common type says little, unless exactly the same functions use it. */
function haveSameShape(old: Layout, next: Layout): boolean {
  const fits = (range: FieldRange, other?: FieldRange): boolean =>
    !!other && (isWord(range.type) || isWord(other.type) || nameOf(range.type) === nameOf(other.type));
  if (old.root.name === next.root.name) return true;
  if (!old.ranges.every((range, index) => fits(range, next.ranges[index]))) return false;
  const selectors = ({ functions }: Layout): string => [...functions.keys()].sort().join();
  return old.ranges.length > 1 || selectors(old) === selectors(next);
}

function shareWords(a: Layout, b: Layout): boolean {
  const words = (layout: Layout): string[] =>
    distinctiveWords([lastName(layout.root.name), ...layout.ranges.map(({ name }) => name)].join(" "));
  const others = new Set(words(b));
  return words(a).some((word) => others.has(word));
}

function isFresh({ past }: UpgradeCheck, layout: Layout): boolean {
  return !past.live
    .meeting(layout)
    .some((old) => old.place === layout.place && (old.raw || layout.raw || likeness(old, layout) > 0));
}

function isAbandoned({ after }: UpgradeCheck, layout: Layout): boolean {
  // A pointer past the end of a struct becomes an overlay once the struct grows over it.
  const overlaid = (next: Layout): boolean =>
    next.root.kind === "overlay" && layout.root.kind !== "overlay" && exactSlot(next) === exactSlot(layout);
  return (
    !after.layouts.some(overlaid) &&
    !after.meeting(layout).some((next) => next.place === layout.place || staysPut(layout, next))
  );
}

function isShifted(old: Layout, next: Layout): boolean {
  return old.region === next.region && old.start < next.end && next.start < old.end && !old.raw;
}

/** Whether all that was used is found where it was, as when a root steps back to make room for a new first field. */
function staysPut(old: Layout, next: Layout): boolean {
  const isFound = (range: FieldRange): boolean =>
    overlapping(next.ranges, range).some((other) => (differenceOf(range, other) ?? "recast") === "recast");
  return old.region === next.region && old.ranges.every((range) => !range.used || isFound(range));
}
