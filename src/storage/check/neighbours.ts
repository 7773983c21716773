import type { Finding } from "../../common/findings";
import { differenceOf } from "../compare/agreement";
import { compareLayouts, groupByCause, type Clash } from "../compare/compare";
import { areMeantApart, isSecondOwner } from "../compare/copies";
import { isCoreTableCopy, isInCoreTable } from "../compare/core-table";
import type { UpgradeCheck } from "../compare/upgrade-check";
import { explainDisagreement, explainSecondOwner, explainSharedSlot } from "../explain/collision";
import { lastName, sizeOf } from "../layout/model";
import { ownerOf, type FieldRange } from "../model/field-ranges";
import type { Layout } from "../model/layouts";

/** Compares the layouts after the cut with each other. */
export function checkNeighbours(check: UpgradeCheck): Finding[] {
  const { after } = check;
  // The later of two layouts takes the blame, so the core and what is live come first.
  const seniority = (layout: Layout): number => (layout.core ? 0 : 2) + (check.liveVersionOf(layout) ? 0 : 1);
  const layouts = after.layouts
    .filter((layout) => layout.located && layout.root.kind !== "overlay")
    .sort((a, b) => seniority(a) - seniority(b) || b.facets.size - a.facets.size || b.ranges.length - a.ranges.length);
  const order = new Map(layouts.map((layout, index) => [layout, index]));
  const warned = new Set<FieldRange>();
  return layouts.flatMap((next, index) =>
    after
      .meeting(next)
      .filter((old) => order.get(old)! < index && !check.isMove(old, next) && !check.isMove(next, old))
      .sort((a, b) => order.get(a)! - order.get(b)!)
      .flatMap((old) => checkPair(check, old, next, warned)),
  );
}

function checkPair(check: UpgradeCheck, old: Layout, next: Layout, warned: Set<FieldRange>): Finding[] {
  if (areMeantApart(old, next)) {
    const settled = [old, next].every((layout) => check.liveVersionOf(layout));
    return [explainSharedSlot(old, next, settled)];
  }
  if (!check.liveVersionOf(next) && !isLiveAlready(check, next) && isSecondOwner(old, next)) {
    const range = next.ranges[0]!;
    if (check.isBlamed(range)) return [];
    check.blame(next.ranges.map((each) => ({ old: each, next: each })));
    return [explainSecondOwner(old, next)];
  }
  // Hundreds of facets may collide at one slot, and each needs to be told only once.
  const unchanged = check.isSettled(old) && check.isSettled(next);
  const isTold = (range: FieldRange): boolean =>
    !range.active || check.isBlamed(range) || (unchanged && warned.has(range));
  if (next.ranges.every(isTold)) return [];
  if (old.outline.extendsOrStarts(next.outline) || old.outline.agreesInUse(next.outline)) return [];
  return compareLayouts(old, next).flatMap((level) => {
    const clashes = level.clashes.filter((clash) => matters(check, clash));
    const fresh = clashes.filter((clash) => !check.isUntouched(clash.old) || !check.isUntouched(clash.next));
    const settled = fresh.length === 0;
    const told = settled ? clashes.filter((clash) => !warned.has(clash.next)) : fresh;
    if (told.length === 0) return [];
    if (settled) for (const clash of told) warned.add(clash.next);
    else check.blame(told);
    // Two unrelated structs at one slot disagree in every field, for one reason.
    const related = level.twins.size > 0;
    return (related ? groupByCause(level, told) : [told]).map((group) => explainDisagreement(level, group, settled));
  });
}

/** Whether the functions of a layout use its slot before the cut too, so that it is only their names that are new. */
function isLiveAlready({ past }: UpgradeCheck, layout: Layout): boolean {
  return past.live.meeting(layout).some((old) => old.sharesFunctionWith(layout));
}

function matters(check: UpgradeCheck, clash: Clash): boolean {
  const { kind, old, next } = clash;
  if (!old.active || !next.active || check.isBlamed(old) || check.isBlamed(next)) return false;
  if (isCoreTableCopy(check.after, clash)) return false;
  const continues = (range: FieldRange): boolean => check.renamed.has(range.identity) || check.past.knows(range);
  const isRenamed = [old, next].some(({ identity }) => check.renamed.has(identity)) && [old, next].every(continues);
  if (kind === "name" && isRenamed && sizeOf(old.type) === sizeOf(next.type)) return false;
  if (kind === "moved") {
    // An init step that migrates a field has to know both of its places.
    if (
      [old, next].some(
        (range) => range.layout.functions.size === 0 && range.layout.inits.size > 0 && check.past.knows(range),
      )
    )
      return false;
    const sameOwner = lastName(ownerOf(old.member!)) === lastName(ownerOf(next.member!));
    return old.used && next.used && (sameOwner || isInCoreTable(check.after, old));
  }
  // Neither of the two is the earlier one, so either may be the shorter or the narrower.
  const reverse = differenceOf(next, old);
  if (kind === "recast" || reverse === "recast")
    return old.used && next.used && (sizeOf(old.type) !== sizeOf(next.type) || areRivals(check, old, next));
  return kind !== "shorter" && (kind === "name" || (reverse !== undefined && reverse !== "shorter"));
}

/** Whether new code writes a field of another struct as another type, so that only its name and its width agree. */
function areRivals(check: UpgradeCheck, old: FieldRange, next: FieldRange): boolean {
  if (!old.member || !next.member || lastName(ownerOf(old.member)) === lastName(ownerOf(next.member))) return false;
  const isWritten = (range: FieldRange): boolean =>
    [...range.layout.functions.values()].some((conduct) => conduct.does("writes", range));
  return isWritten(old) && isWritten(next) && !isLiveAlready(check, next.layout);
}
