import type { Finding } from "../../common/findings";
import { areSame, changedMembers, differenceOf, enumIn, haveSameName, keepsBytes } from "../compare/agreement";
import { isCarriedOver } from "../compare/carried-over";
import { compareLayouts, groupByCause, type Clash, type Level } from "../compare/compare";
import { isCoreTableCopy, isInCoreTable } from "../compare/core-table";
import { restores, standsFor } from "../compare/past";
import { isRename, isUnread, misfitOf } from "../compare/renames";
import { unnamedClashes } from "../compare/unnamed";
import type { UpgradeCheck } from "../compare/upgrade-check";
import { explainChange, explainMisfit } from "../explain/change";
import { explainReuse } from "../explain/collision";
import { isOlderName, looksLikeCount, looksRetired } from "../layout/names";
import { overlapping, type FieldRange } from "../model/field-ranges";
import type { Layout } from "../model/layouts";
import { numbersIn, usesOf } from "../model/uses";

/** Compares each layout after the cut with all that the diamond has stored at its slots. */
export function checkUpgrade(check: UpgradeCheck): Finding[] {
  const { past, after } = check;
  // An edit is best told by a layout that the edit was made to, and the other layouts that have it say nothing more.
  const isEdited = (next: Layout): boolean => past.live.meeting(next).some((old) => old.root.name === next.root.name);
  const edited = new Set(after.layouts.filter(isEdited));
  return [...edited, ...after.layouts.filter((layout) => !edited.has(layout))].flatMap((next) => {
    const unchanged = check.liveVersionOf(next);
    if (next.shortcut || (unchanged && (next.used & ~unchanged.used) === 0n)) return [];
    // A change is best told against the layout that it was made to.
    const rank = (old: Layout): number => (check.isLive(old) ? 0 : 2) + (succeeds(next, old) ? 0 : 1);
    return past
      .meeting(next)
      .filter(
        (old) =>
          old.key !== next.key &&
          !old.shortcut &&
          (check.liveVersionOf(old) ?? old) === old &&
          !check.isMove(old, next),
      )
      .filter((old) => !old.outline.extendsOrStarts(next.outline))
      .sort((a, b) => rank(a) - rank(b) || b.until - a.until)
      .flatMap((old) => checkPair(check, old, next));
  });
}

/** Whether one layout is a later version of another, rather than unrelated data at its slots. */
function succeeds(next: Layout, old: Layout): boolean {
  return next.start === old.start && (next.root.name === old.root.name || next.sharesCodeWith(old));
}

function checkPair(check: UpgradeCheck, old: Layout, next: Layout): Finding[] {
  if (next.ranges.every((range) => check.isBlamed(range))) return [];
  const successor = succeeds(next, old);
  return compareLayouts(old, next).flatMap((level) => {
    const found = [...level.clashes, ...unnamedClashes(check, level)].filter((clash) =>
      matters(check, clash, successor),
    );
    const harmless = new Set(found.filter((clash) => isHarmless(check, level, clash)));
    for (const { kind, next: range } of harmless) if (kind !== "moved") check.renamed.add(range.identity);
    const misfits = [...harmless].flatMap((clash) => {
      const misfit = clash.kind !== "moved" && misfitOf(check, clash);
      if (misfit && misfit.value !== undefined) check.blame([clash]);
      return misfit ? [explainMisfit(clash, misfit)] : [];
    });
    const clashes = found.filter((clash) => !harmless.has(clash));
    const changes = groupByCause(level, clashes).flatMap((group) => {
      const first = group[0]!;
      if (check.isBlamed(first.next)) return [];
      check.blame(group);
      const retired = !check.isLive(old) || first.old.placeholder;
      const shifts = group.some(({ kind }) => kind === "moved");
      const inPlace = level.twins.get(first.next) === first.old;
      const changed = successor && (shifts || inPlace || (!retired && !isKeptBeside(check, first)));
      const finding = changed ? explainChange(level, group) : explainReuse(level, group, retired);
      const rollsBack = first.kind === "shorter" && check.past.knows(first.next);
      const unread =
        finding.rule === "storage-renamed" && group.every((clash) => clash.kind === "name" && isUnread(check, clash));
      return [rollsBack || unread ? { ...finding, severity: "warning" as const } : finding];
    });
    return [...changes, ...misfits];
  });
}

/** Whether the code after the cut still finds the data, although the declarations differ. */
function isHarmless(check: UpgradeCheck, level: Level, clash: Clash): boolean {
  const { kind, old, next } = clash;
  // Other code that happens to fit the bytes is no new version of the code that stored them.
  if (kind === "recast")
    return (
      next.layout.sharesCodeWith(old.layout) ||
      (check.isLive(old.layout) && (succeeds(next.layout, old.layout) || isStillDeclared(check, old)))
    );
  if (kind === "members") return movesOnlyCount(check, clash);
  if (kind !== "moved") return isRename(check, level, clash);
  // The name goes to a new field, and the data stays where it is under a name that says so.
  const isSetAside = (range: FieldRange): boolean =>
    range.placeholder ||
    (!level.twins.has(range) &&
      keepsBytes(old, range) &&
      (isOlderName(old.name, range.name, true) || looksRetired(range.name)));
  return overlapping(level.next, old).some(isSetAside) && isCarriedOver(check, [old], next.layout, next);
}

/** An enum gains members before the last, which only counts the others, and which no function stores. */
function movesOnlyCount({ past }: UpgradeCheck, { old, next }: Clash): boolean {
  const [from, to] = [enumIn(old.type)!, enumIn(next.type)!];
  const last = from.members.length - 1;
  const isCount = looksLikeCount(from.members[last]!) && from.members[last] === to.members.at(-1);
  const stored = usesOf(past.live, old).flatMap(({ conduct, range }) => numbersIn(conduct.stored(range)));
  const grows = to.members.length > from.members.length && changedMembers(from, to).join() === `${last}`;
  return isCount && grows && haveSameName(old, next) && !(old.type === from && stored.includes(last));
}

function matters(check: UpgradeCheck, clash: Clash, successor: boolean): boolean {
  const { past, after } = check;
  const { kind, old, next } = clash;
  if (check.isBlamed(next) || isCoreTableCopy(after, clash)) return false;
  if ((kind === "moved" || kind === "shorter") && !successor) return false;
  if (kind === "shorter" && isStillDeclared(check, old)) return false;
  if (kind === "name" && restores(next, old)) return false;
  // The same function at the same slot under a new name is a constant that was renamed.
  const renamed = old.layout.start === next.layout.start && old.layout.sharesFunctionWith(next.layout);
  if (kind === "unrelated" && renamed && !isStillDeclared(check, old)) return false;
  // A copy of a struct may say what it likes of the fields that it leaves alone, as long as their owner stays.
  if (!next.used && (standsFor(next, old) || isStillDeclared(check, old) || isInCoreTable(after, next))) return false;
  // A value without a name agrees with whatever lay at its position, which says nothing of where its own data is.
  return past.holdsData(old) && ((kind === "moved" && next.name === "") || !past.accepts(next));
}

function isStillDeclared({ after }: UpgradeCheck, old: FieldRange): boolean {
  return after.at(old).some((range) => areSame(range, old));
}

/** Whether a facet that has the new range has the old one too, so that the new one replaces nothing. */
function isKeptBeside({ after }: UpgradeCheck, { old, next }: Clash): boolean {
  return after
    .at(old)
    .some((range) => range.used && !differenceOf(old, range) && range.layout.sharesCodeWith(next.layout));
}
