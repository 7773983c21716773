import type { Finding } from "../../common/findings";
import { groupBy } from "../group";
import { plainName, soundsLikeLock } from "../layout/names";
import { differenceOf, isLoose } from "./agreement";
import { explainFieldMove } from "./explain-move";
import { exactSlot, type Layout } from "./layouts";
import type { Review } from "./review";
import type { Spot } from "./spots";

/** Fields that leave one root for another, as when a state variable goes into a namespace. */
export function checkFieldMoves(review: Review, before: Layout[], after: Layout[]): Finding[] {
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
  // A function that already had the field in both roots takes nothing from one to the other.
  const namesakes = review.past.live
    .meeting(next.layout)
    .flatMap(({ spots }) => spots.filter(({ name }) => name === next.name));
  const kept = review.after.at(old).filter((spot) => isLoose(spot) || !differenceOf(old, spot));

  return [...old.layout.selectors.keys()].some(
    (selector) =>
      old.isUsedBy(selector) &&
      next.isUsedBy(selector) &&
      ![...kept, ...namesakes].some((spot) => spot.isUsedBy(selector)),
  );
}

/** Stored data whose getter turns to transient storage. A lock may go there, since it holds nothing between calls. */
export function checkFading(review: Review, before: Layout[]): Finding[] {
  const fleeting = review.after.layouts.filter(({ lasting }) => !lasting).flatMap(({ spots }) => spots);
  const byTitle = groupBy(fleeting, (spot) => (spot.used ? [plainName(spot.title)] : []));
  if (byTitle.size === 0) return [];
  return before.flatMap(({ spots, getters }) =>
    spots.flatMap((old) => {
      const answers = (spot: Spot): boolean =>
        [...getters].some((getter) => old.isUsedBy(getter) && spot.isUsedBy(getter));
      const next = byTitle.get(plainName(old.title))?.find(answers);
      if (
        !next ||
        soundsLikeLock(`${old.title} ${old.layout.root.name}`) ||
        review.after.at(old).some(({ used }) => used)
      )
        return [];
      review.blame([{ old, next }]);
      return [explainFieldMove([{ old, next }])];
    }),
  );
}
