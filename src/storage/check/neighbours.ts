import type { Finding } from "../../common/findings";
import { lastName } from "../layout/model";
import { tellingWords } from "../layout/names";
import { differenceOf } from "./agreement";
import { compareLayouts, groupByCause, type Clash } from "./compare";
import { isDialect, isInCoreTable } from "./core-table";
import { explainDisagreement, explainSharedSlot } from "./explain-collision";
import type { Layout } from "./layouts";
import type { Review } from "./review";
import { ownerOf, type Spot } from "./spots";

/** Compares the layouts after the cut with each other. */
export function checkNeighbours(review: Review): Finding[] {
  const { after } = review;
  // The later of two layouts takes the blame, so the core and what is live come first.
  const seniority = (layout: Layout): number => (layout.core ? 0 : 2) + (review.liveVersionOf(layout) ? 0 : 1);
  const layouts = after.layouts
    .filter((layout) => layout.located && layout.root.kind !== "overlay")
    .sort((a, b) => seniority(a) - seniority(b) || b.facets.size - a.facets.size || b.spots.length - a.spots.length);
  const order = new Map(layouts.map((layout, index) => [layout, index]));
  const warned = new Set<Spot>();
  return layouts.flatMap((next, index) =>
    after
      .meeting(next)
      .filter((old) => order.get(old)! < index && !review.isMove(old, next) && !review.isMove(next, old))
      .sort((a, b) => order.get(a)! - order.get(b)!)
      .flatMap((old) => checkPair(review, old, next, warned)),
  );
}

function checkPair(review: Review, old: Layout, next: Layout, warned: Set<Spot>): Finding[] {
  if (areMeantApart(old, next)) {
    const settled = [old, next].every((layout) => review.liveVersionOf(layout));
    return [explainSharedSlot(old, next, settled)];
  }
  // Hundreds of facets may collide at one slot, and each needs to be told only once.
  const unchanged = review.isSettled(old) && review.isSettled(next);
  const isTold = (spot: Spot): boolean => !spot.active || review.isBlamed(spot) || (unchanged && warned.has(spot));
  if (next.spots.every(isTold)) return [];
  if (old.outline.extendsOrStarts(next.outline) || old.outline.agreesInUse(next.outline)) return [];
  return compareLayouts(old, next).flatMap((level) => {
    const clashes = level.clashes.filter((clash) => matters(review, clash));
    const fresh = clashes.filter((clash) => !review.isUntouched(clash.old) || !review.isUntouched(clash.next));
    const settled = fresh.length === 0;
    const told = settled ? clashes.filter((clash) => !warned.has(clash.next)) : fresh;
    if (told.length === 0) return [];
    if (settled) for (const clash of told) warned.add(clash.next);
    else review.blame(told);
    // Two unrelated structs at one slot disagree in every field, for one reason.
    const related = level.twins.size > 0;
    return (related ? groupByCause(level, told) : [told]).map((group) => explainDisagreement(level, group, settled));
  });
}

function matters(review: Review, clash: Clash): boolean {
  const { kind, old, next } = clash;
  if (!old.active || !next.active || review.isBlamed(old) || review.isBlamed(next)) return false;
  if (isDialect(review.after, clash)) return false;
  if (kind === "moved") {
    const sameOwner = lastName(ownerOf(old.member!)) === lastName(ownerOf(next.member!));
    return old.used && next.used && (sameOwner || isInCoreTable(review.after, old));
  }
  // Neither of the two is the earlier one, so either may be the shorter or the narrower.
  const reverse = differenceOf(next, old);
  return kind !== "shorter" && (kind === "name" || (reverse !== undefined && reverse !== "shorter"));
}

/** Whether one facet names two instances of a struct with two constants of one library that hold the same slot. */
function areMeantApart(a: Layout, b: Layout): boolean {
  const [first, second] = [a.root.label, b.root.label];
  if (!first || !second || first === second || a.start !== b.start || a.root.name !== b.root.name) return false;
  const [words, others] = [first, second].map((label) => tellingWords(lastName(label))) as [string[], string[]];
  const container = (label: string): string => label.slice(0, label.lastIndexOf(".") + 1);
  const differ = words.some((word) => !others.includes(word)) && others.some((word) => !words.includes(word));
  return differ && a.root.file === b.root.file && container(first) === container(second) && a.sharesCodeWith(b);
}
