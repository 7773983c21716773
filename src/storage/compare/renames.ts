import { nameOf, sizeOf, WORD, type Type } from "../layout/model";
import { distinctiveWords, isOlderName, isQualifiedName, isTypoOf } from "../layout/names";
import type { FieldRange } from "../model/field-ranges";
import { numbersIn, sameFunctions, selectorsOf, usesOf, type Use } from "../model/uses";
import { changedMembers, enumIn, keepsBytes } from "./agreement";
import type { Clash, Level } from "./compare";
import { isRebranded } from "./copies";
import { valuesOf } from "./recasts";
import type { UpgradeCheck } from "./upgrade-check";

/** Whether only the name of a field or an enum's member changes, which the functions that use its position show. */
export function isRename(check: UpgradeCheck, { twins }: Level, { kind, old, next }: Clash): boolean {
  const regrouped = kind === "type" && (isElementOf(old, next) || isElementOf(next, old));
  if (kind !== "name" && kind !== "memberName" && !regrouped) return false;
  const before = usesOf(check.past.live, old).filter(({ range }) => range.name === old.name);
  const all = usesOf(check.after, next);
  const after = all.filter(({ range }) => range.name === next.name);
  if (kind === "memberName") return areMembersRenamed(old, next, before, after);
  if (!(regrouped || (keepsBytes(old, next) && isSameKind(old.type, next.type))) || (twins.get(next) ?? old) !== old)
    return false;

  // The old data may stay under a name that says so, which frees its own name for the new data.
  const isReused = (twins.get(old) ?? next) !== next;
  const setAside = isOlderName(old.name, next.name, isReused);
  if (isReused && !setAside) return false;
  const isSet = ({ conduct, range }: Use): boolean =>
    !conduct.does("reads", range) && conduct.stored(range).some((value) => value !== "0");
  if ((setAside && !after.some(isSet)) || isTypoOf(old.name, next.name)) return true;

  const isRetitled = old.layout.place === next.layout.place && old.layout.root.name !== next.layout.root.name;
  if (
    isRetitled &&
    old.layout.ranges.length > 1 &&
    !old.parent &&
    all.length === after.length &&
    isRebranded(old.layout, next.layout)
  )
    return true;

  const [olds, kept] = [selectorsOf(before), selectorsOf(all)];
  const dropped = [...olds].filter((selector) => !kept.has(selector));
  if (!regrouped && dropped.some((selector) => check.routed.has(selector))) return false;
  const pairs = sameFunctions(before, after);
  const does =
    (how: "reads" | "writes") =>
    ({ conduct, range }: Use): boolean =>
      conduct.may(how, range);
  const words = distinctiveWords(next.title);
  const isRelated = distinctiveWords(old.title).some((word) => words.includes(word));
  const keepsWriter = pairs.some((pair) => pair.every(does("writes")));
  // The functions of one feature go, and those of another come. A setter may also be renamed with its field.
  const comes = after.some(({ conduct }) => !check.past.routed.has(conduct.selector));
  if (dropped.length > 0 && comes && !(isRelated && keepsWriter) && !isQualifiedName(old.title, next.title))
    return false;
  // A value that live functions start to keep up has another meaning, as when a running total becomes a balance.
  const writers = selectorsOf(usesOf(check.past.live, old).filter(does("writes")));
  const startsWriting = (use: Use): boolean =>
    does("writes")(use) && check.past.routed.has(use.conduct.selector) && !writers.has(use.conduct.selector);
  if (!isRelated && !regrouped && after.some(startsWriting)) return false;
  if (before.some(does("writes")) && !all.some(does("writes"))) return false;
  return pairs.some((pair) => pair.every(does("reads"))) && (regrouped || pairs.every((pair) => storesAlike(...pair)));
}

/** Whether a renamed field is read by no code and used by no new function, so that nothing shows what it means. */
export function isUnread({ past, after }: UpgradeCheck, { old, next }: Clash): boolean {
  const [before, now] = [usesOf(past.live, old), usesOf(after, next)];
  if (now.length === 0) return ![...past.at(old), ...after.at(next)].some(({ used }) => used);
  const olds = selectorsOf(before);
  return now.every(({ conduct, range }) => olds.has(conduct.selector) && !conduct.may("reads", range));
}

/** A field that takes another name and also turns from an address or a flag into a number is another field. */
function isSameKind(old: Type, next: Type): boolean {
  const kindOf = (type: Type): string => (type.kind === "value" ? type.encoding.replace(/\d+$/, "") : type.kind);
  return kindOf(old) === kindOf(next) || next.kind === "enum";
}

/** Whether a value lies where a fixed-size array has an element of its type. */
function isElementOf(value: FieldRange, { type, start, end }: FieldRange): boolean {
  if (type.kind !== "array" || type.length === undefined || value.type.kind !== "value") return false;
  const fits = value.start >= start && value.end <= end && ((value.start - start) % WORD) % sizeOf(type.element) === 0n;
  return fits && nameOf(type.element) === nameOf(value.type);
}

/** A function that stored a time and now stores a count, or no longer stores at all, has given the field another meaning. */
function storesAlike(was: Use, is: Use): boolean {
  if (!was.conduct.detailed || !is.conduct.detailed) return true;
  const [before, after] = [was, is].map(({ conduct, range }) => conduct.stored(range)) as [string[], string[]];
  const clocks = (values: string[]): string => values.filter((value) => /^(timestamp|number)$/.test(value)).join();
  return (
    (before.length === 0 || after.length > 0) && clocks(before) === clocks(after) && renumbered(was, is) === undefined
  );
}

/** A number that a function stored, if it now stores only known numbers, and another in its place. */
function renumbered(was: Use, is: Use): number | undefined {
  const [before, after] = [was.conduct.stored(was.range), is.conduct.stored(is.range)];
  const numbers = numbersIn(after);
  if (numbers.length < after.length || after.every((value) => before.includes(value))) return undefined;
  return numbersIn(before).find((value) => !numbers.includes(value));
}

function areMembersRenamed(old: FieldRange, next: FieldRange, before: Use[], after: Use[]): boolean {
  const [from, to] = [enumIn(old.type)!, enumIn(next.type)!];
  const stores = ({ conduct, range }: Use, value: number): boolean => numbersIn(conduct.stored(range)).includes(value);
  const isKept = (value: number): boolean =>
    isTypoOf(from.members[value]!, to.members[value]!) ||
    (old.type === from && sameFunctions(before, after).some((pair) => pair.every((use) => stores(use, value))));
  return old.name === next.name && to.members.length >= from.members.length && changedMembers(from, to).every(isKept);
}

/** `value` is a number that old code stored. Without one, it is only that it could store any. */
export interface Misfit {
  value?: number;
  /** The same function now stores another number. */
  renumbered?: true;
}

/** Why the numbers that are stored in a field do not suit the enum or `bool` that it becomes, or that it was. */
export function misfitOf(check: UpgradeCheck, { old, next }: Clash): Misfit | undefined {
  const limit = valuesOf(next.type);
  const keepsKind = old.type.kind === next.type.kind && !limit === !valuesOf(old.type);
  if (keepsKind) return undefined;
  const before = usesOf(check.past.live, old);
  const stored = before.flatMap(({ conduct, range }) => conduct.stored(range));
  const value = numbersIn(stored).find((each) => limit && each >= limit);
  if (value !== undefined) return { value };
  const changed = sameFunctions(before, usesOf(check.after, next)).flatMap((pair) => renumbered(...pair) ?? []);
  if (changed.length > 0) return { value: changed[0], renumbered: true };
  const mayExceed = stored.some((each) => /^(input|timestamp|number)$/.test(each)) || valuesOf(old.type)! > limit!;
  return limit && mayExceed ? {} : undefined;
}
