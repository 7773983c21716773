import type { Finding } from "../../common/findings";
import { listOf } from "../../common/words";

import { differenceOf, isLoose } from "./agreement";
import { isInCoreTable } from "./core-table";
import { groupBy } from "../group";
import type { Layout } from "./layouts";
import type { Review } from "./review";
import { allSpots, type Spot } from "./spots";
import { finding, named, placesOf, rootPlaces, siteOf, slotOf, titleOf, whereIs } from "./wording";

const HINT =
  "Nothing to do, if that is intended. The data stays in the diamond, and later cuts are checked against it.";

/** Data that live code uses, and that no layout has after the cut. One finding for each root. */
export function checkRetired(review: Review): Finding[] {
  const kept = new Set(review.after.layouts.map(({ key }) => key));
  const lost = review.past.live.layouts
    .filter((layout) => layout.lasting && layout.located && layout.principal && layout.root.kind !== "overlay")
    .filter((layout) => !kept.has(layout.key) && !review.isDamaged(layout) && (!layout.raw || layout.written))
    .filter((layout) => !isGeneralized(review, layout))
    .flatMap(allSpots)
    .filter((spot) => spot.used && !isKept(review, spot) && (!spot.parent || isKept(review, spot.parent)));
  return [...groupBy(lost, ({ layout }) => [layout.place]).values()].map((spots) => explainRetired(review, spots));
}

/** Whether a slot with constant keys is now reached with any keys. */
function isGeneralized({ past, after }: Review, { root }: Layout): boolean {
  const instance = past.live.layouts.find((layout) => layout.root.instance === root.slot);
  return !!instance && after.meeting(instance).some(({ principal }) => principal);
}

function isKept({ after }: Review, old: Spot): boolean {
  const carriesOn = (next: Spot): boolean =>
    isLoose(old) || !differenceOf(old, next) || differenceOf(old, next) === "shorter";
  return after.at(old).some(carriesOn) || isInCoreTable(after, old);
}

function explainRetired({ after }: Review, spots: Spot[]): Finding {
  const first = spots[0]!;
  const { layout } = first;
  const common = { rule: "storage-retired", severity: "warning", hint: HINT } as const;
  if (after.meeting(layout).length === 0) {
    const message = `No facet uses ${titleOf(layout)}, at ${slotOf(layout)}, after this cut.`;
    return finding(rootPlaces(layout), { ...common, message, file: layout.root.file, line: layout.root.line });
  }
  const message = `No facet uses ${listOf([...new Set(spots.map(named))])} ${whereIs(first)}, after this cut.`;
  return finding([...spots.flatMap((spot) => placesOf(spot)), ...rootPlaces(layout)], {
    ...common,
    message,
    ...siteOf(first),
  });
}
