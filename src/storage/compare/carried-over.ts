import { looksLikeLock } from "../layout/names";
import type { FieldRange } from "../model/field-ranges";
import type { Layout } from "../model/layouts";
import { numbersIn, selectorsOf, usesOf, type Use } from "../model/uses";
import { keepsBytes } from "./agreement";
import type { UpgradeCheck } from "./upgrade-check";

/**
 * Whether the data of some ranges stays within reach when code turns to a layout elsewhere: the functions that read it
 * still do, an init step reads it and writes the new place, or it is no longer written and has a getter of its own.
 */
export function isCarriedOver(check: UpgradeCheck, olds: FieldRange[], next: Layout, target?: FieldRange): boolean {
  const used = olds.filter((old) => old.used);
  const data = used.filter((old) => !isLock(check, old));
  if (used.length > 0 && data.length === 0) return true;
  const verdicts = data.map((old) => fateOf(check, old, next, target));
  return verdicts.includes("read") && !verdicts.includes("lost");
}

/** Those of the used ranges that are not carried over. */
export function leftBehind(check: UpgradeCheck, olds: FieldRange[], next: Layout): FieldRange[] {
  return olds.filter((old) => old.used && fateOf(check, old, next) !== "read");
}

/** A lock holds nothing between calls: each function that uses it sets it and sets it back. All of them have to leave it. */
function isLock({ past, after }: UpgradeCheck, old: FieldRange): boolean {
  const setsAndResets = ({ conduct, range }: Use): boolean => {
    const stored = conduct.stored(range);
    return conduct.does("reads", range) && stored.length > 1 && numbersIn(stored).length === stored.length;
  };
  const uses = usesOf(past.live, old).filter(({ conduct }) => !conduct.entry.initializer);
  return (
    looksLikeLock(`${old.title} ${old.layout.root.name}`) &&
    uses.length > 0 &&
    uses.every(setsAndResets) &&
    usesOf(after, old).length === 0
  );
}

function fateOf(check: UpgradeCheck, old: FieldRange, next: Layout, target?: FieldRange): "read" | "lost" | "unread" {
  const { after, past, routed } = check;
  const views = after.at(old).filter((range) => keepsBytes(old, range) || range.layout.raw);
  const targets = target
    ? after.at(target)
    : after.meeting(next).flatMap((layout) => (layout.place === next.place ? layout.ranges : []));
  const steps = (ranges: FieldRange[], how: "reads" | "writes"): string[] =>
    ranges.flatMap((range) => [...range.layout.inits].flatMap(([key, step]) => (step.does(how, range) ? [key] : [])));
  const writing = steps(targets, "writes");
  if (steps(views, "reads").some((key) => writing.includes(key))) return "read";

  const [before, now] = [usesOf(past.live, old), usesOf(after, old).filter(({ range }) => views.includes(range))];
  const readers = now.filter(({ conduct, range }) => conduct.may("reads", range));
  const [were, are] = [selectorsOf(before), selectorsOf(readers)];
  const isArchived =
    readers.some(({ conduct }) => conduct.entry.getter && !past.routed.has(conduct.selector)) &&
    !now.some(({ conduct, range }) => conduct.may("writes", range));
  if (isArchived) return "read";
  // A function that updates the value may do so in the new place alone, as long as those that only read it see both.
  const isLeftOut = ({ conduct, range }: Use): boolean =>
    routed.has(conduct.selector) &&
    !are.has(conduct.selector) &&
    conduct.may("reads", range) &&
    !conduct.may("writes", range);
  if (before.some(isLeftOut)) return "lost";
  // Two places that are exchanged are both still read.
  if (targets.some((range) => past.live.at(range).some(({ used }) => used))) return "unread";
  const readsBoth = (selector: string): boolean =>
    were.has(selector) && targets.some((range) => range.isUsedBy(selector));
  return [...are].some(readsBoth) ? "read" : "unread";
}
