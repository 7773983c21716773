import type { Finding } from "../../common/findings";
import { areSame, differenceOf } from "./agreement";
import { compareLayouts, groupByCause, type Clash } from "./compare";
import { isDialect, isInCoreTable } from "./core-table";
import { explainChange } from "./explain-change";
import { explainReuse } from "./explain-collision";
import type { Layout } from "./layouts";
import { restores, standsFor } from "./past";
import type { Review } from "./review";
import type { Spot } from "./spots";
import { unnamedClashes } from "./unnamed";

/** Compares each layout after the cut with all that the diamond has stored at its slots. */
export function checkUpgrade(review: Review): Finding[] {
  const { past, after } = review;
  return after.layouts.flatMap((next) => {
    const unchanged = review.liveVersionOf(next);
    if (next.shortcut || (unchanged && (next.used & ~unchanged.used) === 0n)) return [];
    // A change is best told against the layout that it was made to.
    const rank = (old: Layout): number => (review.isLive(old) ? 0 : 2) + (succeeds(next, old) ? 0 : 1);
    return past
      .meeting(next)
      .filter(
        (old) =>
          old.key !== next.key &&
          !old.shortcut &&
          (review.liveVersionOf(old) ?? old) === old &&
          !review.isMove(old, next),
      )
      .filter((old) => !old.outline.extendsOrStarts(next.outline))
      .sort((a, b) => rank(a) - rank(b) || b.until - a.until)
      .flatMap((old) => checkPair(review, old, next));
  });
}

/** Whether one layout is a later version of another, rather than a stranger at its slots. */
function succeeds(next: Layout, old: Layout): boolean {
  return next.start === old.start && (next.root.name === old.root.name || next.sharesCodeWith(old));
}

function checkPair(review: Review, old: Layout, next: Layout): Finding[] {
  if (next.spots.every((spot) => review.isBlamed(spot))) return [];
  const successor = succeeds(next, old);
  return compareLayouts(old, next).flatMap((level) => {
    const clashes = [...level.clashes, ...unnamedClashes(review, level)].filter((clash) =>
      matters(review, clash, successor),
    );
    return groupByCause(level, clashes).flatMap((group) => {
      const first = group[0]!;
      if (review.isBlamed(first.next)) return [];
      review.blame(group);
      const retired = !review.isLive(old) || first.old.placeholder;
      const shifts = group.some(({ kind }) => kind === "moved");
      const inPlace = level.twins.get(first.next) === first.old;
      const changed = successor && (shifts || inPlace || (!retired && !isKeptBeside(review, first)));
      const finding = changed ? explainChange(level, group) : explainReuse(level, group, retired);
      const rollsBack = first.kind === "shorter" && review.past.knows(first.next);
      return [rollsBack ? { ...finding, severity: "warning" as const } : finding];
    });
  });
}

function matters(review: Review, clash: Clash, successor: boolean): boolean {
  const { past, after } = review;
  const { kind, old, next } = clash;
  if (review.isBlamed(next) || isDialect(after, clash)) return false;
  if ((kind === "moved" || kind === "shorter") && !successor) return false;
  if (kind === "shorter" && isStillDeclared(review, old)) return false;
  if (kind === "name" && restores(next, old)) return false;
  // The same function at the same slot under a new name is a constant that was renamed.
  const renamed = old.layout.start === next.layout.start && old.layout.sharesFunctionWith(next.layout);
  if (kind === "stranger" && renamed && !isStillDeclared(review, old)) return false;
  // A copy of a struct may say what it likes of the fields that it leaves alone, as long as their owner stays.
  if (!next.used && (standsFor(next, old) || isStillDeclared(review, old) || isInCoreTable(after, next))) return false;
  // A value without a name agrees with whatever lay at its position, which says nothing of where its own data is.
  return past.holdsData(old) && ((kind === "moved" && next.name === "") || !past.accepts(next));
}

function isStillDeclared({ after }: Review, old: Spot): boolean {
  return after.at(old).some((spot) => areSame(spot, old));
}

/** Whether a facet that has the new spot has the old one too, so that the new one replaces nothing. */
function isKeptBeside({ after }: Review, { old, next }: Clash): boolean {
  return after.at(old).some((spot) => spot.used && !differenceOf(old, spot) && spot.layout.sharesCodeWith(next.layout));
}
