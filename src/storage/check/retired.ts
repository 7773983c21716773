import type { Finding } from "../../common/findings";
import { groupByEach } from "../../common/group";
import { listOf } from "../../common/words";
import { differenceOf, isLoose } from "../compare/agreement";
import { isInCoreTable } from "../compare/core-table";
import type { UpgradeCheck } from "../compare/upgrade-check";
import { finding, named, placesOf, rootPlaces, siteOf, slotOf, titleOf, whereIs } from "../explain/wording";
import { allRanges, type FieldRange } from "../model/field-ranges";
import type { Layout } from "../model/layouts";

const HINT =
  "Nothing to do, if that is intended. The data stays in the diamond, and later cuts are checked against it.";

/** Data that live code uses, and that no layout has after the cut. One finding for each root. */
export function checkRetired(check: UpgradeCheck): Finding[] {
  const kept = new Set(check.after.layouts.map(({ key }) => key));
  const lost = check.past.live.layouts
    .filter((layout) => layout.lasting && layout.located && layout.principal && layout.root.kind !== "overlay")
    .filter((layout) => !kept.has(layout.key) && !check.isDamaged(layout) && (!layout.raw || layout.written))
    .filter((layout) => !isGeneralized(check, layout))
    .flatMap(allRanges)
    .filter((range) => range.used && !isKept(check, range) && (!range.parent || isKept(check, range.parent)));
  return [...groupByEach(lost, ({ layout }) => [layout.place]).values()].map((ranges) => explainRetired(check, ranges));
}

/** Whether a slot with constant keys is now reached with any keys. */
function isGeneralized({ past, after }: UpgradeCheck, { root }: Layout): boolean {
  const instance = past.live.layouts.find((layout) => layout.root.instance === root.slot);
  return !!instance && after.meeting(instance).some(({ principal }) => principal);
}

function isKept({ after, renamed }: UpgradeCheck, old: FieldRange): boolean {
  const carriesOn = (next: FieldRange): boolean =>
    isLoose(old) || [undefined, "shorter"].includes(differenceOf(old, next)) || renamed.has(next.identity);
  return after.at(old).some(carriesOn) || isInCoreTable(after, old);
}

function explainRetired({ after }: UpgradeCheck, ranges: FieldRange[]): Finding {
  const first = ranges[0]!;
  const { layout } = first;
  const common = { rule: "storage-retired", hint: HINT } as const;
  if (after.meeting(layout).length === 0) {
    const message = `No facet uses ${titleOf(layout)}, at ${slotOf(layout)}, after this cut.`;
    return finding(rootPlaces(layout), { ...common, message, file: layout.root.file, line: layout.root.line });
  }
  const message = `No facet uses ${listOf([...new Set(ranges.map(named))])} ${whereIs(first)}, after this cut.`;
  return finding([...ranges.flatMap((range) => placesOf(range)), ...rootPlaces(layout)], {
    ...common,
    message,
    ...siteOf(first),
  });
}
