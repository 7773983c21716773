import type { Finding } from "../../common/findings";
import { groupByEach } from "../../common/group";
import { differenceOf, isLoose } from "../compare/agreement";
import { isCarriedOver } from "../compare/carried-over";
import type { UpgradeCheck } from "../compare/upgrade-check";
import { explainFieldMove } from "../explain/move";
import { looksLikeLock, plainName } from "../layout/names";
import type { FieldRange } from "../model/field-ranges";
import { exactSlot, type Layout } from "../model/layouts";

/** Fields that leave one root for another, as when a state variable goes into a namespace. */
export function checkFieldMoves(check: UpgradeCheck, before: Layout[], after: Layout[]): Finding[] {
  const changed = (layouts: Layout[], others: Layout[]): FieldRange[] => {
    const masks = new Map(others.map(({ key, used }) => [key, used]));
    return layouts.flatMap((layout) =>
      masks.get(layout.key) === layout.used ? [] : layout.ranges.filter((range) => range.used && range.name !== ""),
    );
  };
  const identity = (range: FieldRange): string[] => [`${plainName(range.member!.field.name)} ${range.type.kind}`];
  const arrivals = groupByEach(
    changed(after, before).filter((range) => !check.past.knows(range)),
    identity,
  );
  // A root that moves takes its fields along, and a field's name alone does not tie it to another root.
  const moves = changed(
    before.filter((layout) => !check.hasMoved(layout)),
    after,
  ).flatMap((old) => {
    const next = arrivals.get(identity(old)[0]!)?.find((range) => takesOver(check, old, range));
    return next && !isCarriedOver(check, [old], next.layout, next) ? [{ old, next }] : [];
  });
  const groups = [...groupByEach(moves, ({ old, next }) => [`${old.layout.place} ${next.layout.place}`]).values()];
  return groups.map((group) => {
    check.blame(group);
    return explainFieldMove(group);
  });
}

/** Whether a function that used one range now uses the other instead. */
function takesOver(check: UpgradeCheck, old: FieldRange, next: FieldRange): boolean {
  if (exactSlot(old.layout) === exactSlot(next.layout)) return false;
  // A function that already had the field in both roots takes nothing from one to the other.
  const namesakes = check.past.live.layouts
    .filter((layout) => layout.place !== old.layout.place && layout.sharesFunctionWith(old.layout))
    .filter((layout) => layout.place === next.layout.place || check.isMove(layout, next.layout))
    .flatMap(({ ranges }) => ranges.filter(({ name }) => name === next.name));
  const kept = check.after.at(old).filter((range) => isLoose(range) || !differenceOf(old, range));

  return [...old.layout.functions.keys()].some(
    (selector) =>
      old.isUsedBy(selector) &&
      next.isUsedBy(selector) &&
      ![...kept, ...namesakes].some((range) => range.isUsedBy(selector)),
  );
}

/** Stored data whose getter turns to transient storage. A lock may go there, since it holds nothing between calls. */
export function checkMovedToTransient(check: UpgradeCheck, before: Layout[]): Finding[] {
  const fleeting = check.after.layouts.filter(({ lasting }) => !lasting).flatMap(({ ranges }) => ranges);
  const byTitle = groupByEach(fleeting, (range) => (range.used ? [plainName(range.title)] : []));
  if (byTitle.size === 0) return [];
  return before.flatMap(({ ranges, getters }) =>
    ranges.flatMap((old) => {
      const matches = (range: FieldRange): boolean =>
        [...getters].some((getter) => old.isUsedBy(getter) && range.isUsedBy(getter));
      const next = byTitle.get(plainName(old.title))?.find(matches);
      if (
        !next ||
        looksLikeLock(`${old.title} ${old.layout.root.name}`) ||
        check.after.at(old).some(({ used }) => used)
      )
        return [];
      check.blame([{ old, next }]);
      return [explainFieldMove([{ old, next }])];
    }),
  );
}
