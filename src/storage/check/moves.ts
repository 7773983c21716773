import type { Finding } from "../../common/findings";
import { isWord, lastName, nameOf } from "../layout/model";
import { plainName, tellingWords } from "../layout/names";
import { differenceOf, isLoose } from "./agreement";
import type { Atlas } from "./atlas";
import { explainFieldMove, explainKeyOrder, explainRootMove } from "./explain-move";
import { groupBy } from "../group";
import { exactSlot, type Layout } from "./layouts";
import type { Review } from "./review";
import { overlapping, type Spot } from "./spots";

/**
 * Finds data that the cut looks for at another slot. Nothing overlaps when that happens, so a root is recognized by
 * the functions that reach it, by the constant that holds its slot, or by its struct.
 */
export function checkMoves(review: Review): Finding[] {
  const counts = (layout: Layout): boolean => layout.lasting && layout.located && layout.principal;
  const before = review.past.live.layouts.filter((layout) => counts(layout) && layout.spots.some(({ used }) => used));
  const after = review.after.layouts.filter(counts);
  const pairs = [
    ...byConstant(before, after),
    ...byFunction(review, before, after),
    ...byStruct(review, before, after),
  ];
  const findings: Finding[] = [];
  for (const [old, next] of pairs) {
    if (review.isDamaged(old) || exactSlot(old) === exactSlot(next) || staysPut(old, next)) continue;
    review.noteMove(old, next);
    if (!isInstanceOf(review.after, next, old)) findings.push(explainRootMove(old, next));
  }
  return [...findings, ...checkKeyOrder(before, after), ...checkFieldMoves(review, before, after)];
}

type Pair = [Layout, Layout];

/** Whether `fixed` is `general` with constants for its keys. */
function isInstanceOf(diamond: Atlas, fixed: Layout, general: Layout): boolean {
  return diamond.meeting(general).some(({ root }) => root.instance === fixed.root.slot);
}

/** Keys that are hashed in another order give the same normal form, but other slots. */
function checkKeyOrder(before: Layout[], after: Layout[]): Finding[] {
  const family = ({ place, root }: Layout): string[] => (root.keys ? [`${place} ${root.keys.toSorted().join()}`] : []);
  const order = ({ root }: Layout): string => root.keys!.join();
  const families = groupBy(after, family);
  return [...groupBy(before, family)].flatMap(([key, olds]) => {
    const next = families.get(key)?.find((layout) => !olds.map(order).includes(order(layout)));
    const old = next && olds.find((layout) => layout.sharesFunctionWith(next));
    return old ? [explainKeyOrder(old, next)] : [];
  });
}

/** Of the layouts that go by one key, those whose slot is given up, paired with those whose slot is taken up. */
function exchanges(before: Layout[], after: Layout[], keysOf: (layout: Layout) => Iterable<string>): Pair[] {
  const gains = groupBy(after, keysOf);
  return [...groupBy(before, keysOf)].flatMap(([key, olds]) => {
    const nexts = gains.get(key) ?? [];
    const without = (layouts: Layout[], others: Layout[]): Layout[] => {
      const places = new Set(others.map(({ place }) => place));
      return layouts.filter(({ place }) => !places.has(place));
    };
    const gained = without(nexts, olds);
    return without(olds, nexts).flatMap((old) => gained.map((next): Pair => [old, next]));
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

function byFunction(review: Review, before: Layout[], after: Layout[]): Pair[] {
  const pairs = exchanges(before, after, ({ selectors }) => selectors.keys());
  return bestOf(pairs, (old, next) => {
    if (old.root.label && old.root.label === next.root.label && likeness(old, next) > 0) return 3;
    // A function that turns to data that the diamond already has was changed on purpose.
    if (!isFresh(review, next) && !isShifted(old, next)) return 0;
    const abandoned = isAbandoned(review, old);
    const named = shareWords(old, next);
    if (old.raw && next.raw) return Number(abandoned) + Number(named);
    const replaced = abandoned && (haveSameShape(old, next) || (named && old.raw !== next.raw));
    return (old.raw || next.raw ? 0 : likeness(old, next)) || (replaced ? 0.1 : 0);
  });
}

function byStruct(review: Review, before: Layout[], after: Layout[]): Pair[] {
  const olds = before.filter((layout) => !layout.raw && isAbandoned(review, layout));
  const nexts = after.filter((layout) => !layout.raw && isFresh(review, layout));
  const pairs = exchanges(olds, nexts, (layout) => fieldNames(layout).slice(0, 3));
  return bestOf(pairs, (old, next) => {
    const fit = likeness(old, next);
    const telling = old.root.name === next.root.name && tellingWords(old.root.name).length > 0;
    return telling || old.sharesCodeWith(next) || (fit >= 1 && fieldNames(old).length >= 3) ? fit : 0;
  });
}

function fieldNames(layout: Layout): string[] {
  return layout.spots
    .filter((spot) => !spot.placeholder)
    .map((spot) => plainName(spot.member?.field.name ?? nameOf(spot.type)));
}

/** Zero for unrelated layouts; otherwise the share of the old fields that the new one has, and one for the same name. */
function likeness(old: Layout, next: Layout): number {
  const [names, others] = [fieldNames(old), new Set(fieldNames(next))];
  const share = names.filter((name) => others.has(name)).length / names.length;
  const sameName = old.root.name === next.root.name && old.root.kind === next.root.kind;
  return share > 0.5 || (sameName && share > 0) ? share + Number(sameName) : 0;
}

/** One value of a common type says little, unless exactly the same functions use it. */
function haveSameShape(old: Layout, next: Layout): boolean {
  const fits = (spot: Spot, other?: Spot): boolean =>
    !!other && (isWord(spot.type) || isWord(other.type) || nameOf(spot.type) === nameOf(other.type));
  if (old.root.name === next.root.name) return true;
  if (!old.spots.every((spot, index) => fits(spot, next.spots[index]))) return false;
  const functions = ({ selectors }: Layout): string => [...selectors.keys()].sort().join();
  return old.spots.length > 1 || functions(old) === functions(next);
}

function shareWords(a: Layout, b: Layout): boolean {
  const words = (layout: Layout): string[] =>
    tellingWords([lastName(layout.root.name), ...layout.spots.map(({ name }) => name)].join(" "));
  const others = new Set(words(b));
  return words(a).some((word) => others.has(word));
}

function isFresh({ past }: Review, layout: Layout): boolean {
  return !past.live
    .meeting(layout)
    .some((old) => old.place === layout.place && (old.raw || layout.raw || likeness(old, layout) > 0));
}

function isAbandoned({ after }: Review, layout: Layout): boolean {
  return !after.meeting(layout).some((next) => next.place === layout.place || staysPut(layout, next));
}

function isShifted(old: Layout, next: Layout): boolean {
  return old.region === next.region && old.start < next.end && next.start < old.end && !old.raw;
}

/** Whether all that was used is found where it was, as when a root steps back to make room for a new first field. */
function staysPut(old: Layout, next: Layout): boolean {
  const isFound = (spot: Spot): boolean => overlapping(next.spots, spot).some((other) => !differenceOf(spot, other));
  return old.region === next.region && old.spots.every((spot) => !spot.used || isFound(spot));
}

/** Fields that leave one root for another, as when a state variable goes into a namespace. */
function checkFieldMoves(review: Review, before: Layout[], after: Layout[]): Finding[] {
  const changed = (layouts: Layout[], others: Layout[]): Spot[] => {
    const masks = new Map(others.map(({ key, used }) => [key, used]));
    return layouts.flatMap((layout) =>
      masks.get(layout.key) === layout.used ? [] : layout.spots.filter((spot) => spot.used && spot.name !== ""),
    );
  };
  const identity = (spot: Spot): string[] => [`${plainName(spot.member!.field.name)} ${spot.type.kind}`];
  const arrivals = groupBy(
    changed(after, before).filter((spot) => !review.past.knows(spot)),
    identity,
  );
  const moves = changed(before, after).flatMap((old) => {
    const next = arrivals.get(identity(old)[0]!)?.find((spot) => takesOver(review, old, spot));
    return next ? [{ old, next }] : [];
  });
  const groups = [...groupBy(moves, ({ old, next }) => [`${old.layout.place} ${next.layout.place}`]).values()];
  return groups.map((group) => {
    review.blame(group);
    return explainFieldMove(group);
  });
}

/** Whether a function that used one spot now uses the other in its stead. */
function takesOver(review: Review, old: Spot, next: Spot): boolean {
  if (exactSlot(old.layout) === exactSlot(next.layout) || review.isMove(old.layout, next.layout)) return false;
  const kept = review.after.at(old).filter((spot) => isLoose(spot) || !differenceOf(old, spot));

  return [...old.layout.selectors.keys()].some(
    (selector) => old.isUsedBy(selector) && next.isUsedBy(selector) && !kept.some((spot) => spot.isUsedBy(selector)),
  );
}
