import {
  FAR,
  isWord,
  lastName,
  nameOf,
  sizeOf,
  slotsOf,
  WORD,
  type ArrayType,
  type EnumType,
  type Type,
} from "../layout/model";
import { distinctiveWords, plainName } from "../layout/names";

import type { FieldRange, Member } from "../model/field-ranges";
import { hashesAlike, keepsValue } from "./recasts";

/**
 * How two ranges that share a byte differ.
 * - `type`, `name`: they are read as different types, or go by different names
 * - `recast`: the second has another type, which reads the same value from the bytes of the first
 * - `stride`: the elements of an array differ in size
 * - `members`, `memberName`: an enum's members stand in other places, or one has another name
 * - `shorter`: the second enum or fixed array is only the start of the first
 * - `unrelated`: one is a raw slot that is written, and nothing says that it is meant to be the other
 */
export type Difference = "type" | "recast" | "name" | "stride" | "members" | "memberName" | "shorter" | "unrelated";

/** How `next` would misread what `old` has stored, leaving aside what either holds in a mapping or an array. */
export function differenceOf(old: FieldRange, next: FieldRange): Difference | undefined {
  if (isLoose(old) || isLoose(next)) return looseDifference(old, next);
  if (old.start !== next.start) return "type";
  const difference = typeDifference(old.type, next.type) ?? (recastMembers(old, next) ? "type" : undefined);
  const excused = difference && difference !== "stride" && isRetypedOnPurpose(old, next);
  if (difference && !excused && difference !== "shorter" && difference !== "recast") return difference;
  if (!haveSameName(old, next)) return "name";
  return excused ? undefined : difference;
}

/** Whether `next` reads the values that `old` has stored, whatever it is called. */
export function keepsBytes(old: FieldRange, next: FieldRange): boolean {
  return (
    old.start === next.start &&
    !recastMembers(old, next) &&
    (typeDifference(old.type, next.type) ?? "recast") === "recast"
  );
}

export function haveSameType(a: FieldRange, b: FieldRange): boolean {
  return typeDifference(a.type, b.type) === undefined;
}

/** The enum that a range holds, or that is the key of its mapping. */
export function enumIn(type: Type): EnumType | undefined {
  const candidate = type.kind === "mapping" ? type.key : type;
  return candidate.kind === "enum" ? candidate : undefined;
}

/** Whether two ranges are the same data seen the same way. */
export function areSame(a: FieldRange, b: FieldRange): boolean {
  if (a.start !== b.start || a.end !== b.end || isLoose(a) !== isLoose(b)) return false;
  if (isLoose(a) && (a.type.kind !== b.type.kind || isWord(a.type) !== isWord(b.type))) return false;
  if (a.type.kind === "enum" && b.type.kind === "enum" && a.type.members.length !== b.type.members.length) return false;
  const { parent } = a;
  return !differenceOf(a, b) && (!parent || !b.parent || parent.type.kind === b.parent.type.kind);
}

export function haveSameName(a: FieldRange, b: FieldRange): boolean {
  if (a.name === "" || b.name === "") return true;
  if (a.name === b.name) return !hasNamesake(a, b) && !hasNamesake(b, a);
  return a.path.length <= b.path.length ? isGatheredIn(a.path, b.path) : isGatheredIn(b.path, a.path);
}

/**
 * The members around two ranges whose structs are a library's wrappers for different types, as `UintSet` and
 * `AddressSet` are. Both keep plain words, so only their names tell how the words are read.
 */
export function recastMembers(old: FieldRange, next: FieldRange): [Member, Member] | undefined {
  const typesIn = ({ struct }: Member): string[] =>
    lastName(struct.name).match(/Uint|Int(?![a-z])|Address|Bytes\d*/g) ?? [];
  const library = ({ struct }: Member): string => struct.name.slice(0, struct.name.lastIndexOf(".") + 1);
  for (const [depth, a] of old.path.entries()) {
    const b = next.path[depth];
    if (!b || a.struct.name === b.struct.name || a.struct.fields.length > 1 || a.field.type.kind !== "struct") continue;
    const [before, after] = [typesIn(a), typesIn(b)];
    // Every word is a `uint256` and a `bytes32`.
    const narrows = before.some(
      (type, index) => after[index] && after[index] !== type && !/^(Uint|Bytes32)$/.test(after[index]),
    );
    if (library(a) && library(a) === library(b) && narrows) return [a, b];
  }
  return undefined;
}

/** Whether one mapping or array may be compared with another by what they hold. */
export function holdAlike(a: Type, b: Type): boolean {
  if (a.kind === "array" && b.kind === "array") return (a.length === undefined) === (b.length === undefined);
  return a.kind === "mapping" && b.kind === "mapping";
}

/** Whether the code computes the slot by itself, and so gives the value no name and perhaps no type. */
export function isLoose(range: FieldRange): boolean {
  return range.name === "" && (range.layout.raw || "manual" in range.type);
}

/** Whether the layout of `range` has the variable `other` elsewhere: two bases may each have a private `_owner`. */
function hasNamesake(range: FieldRange, other: FieldRange): boolean {
  const ownerOf = ({ path }: FieldRange): string | undefined => path[0]?.field.owner;
  const owner = ownerOf(other);
  if (!owner || !ownerOf(range) || owner === ownerOf(range)) return false;
  return range.layout.ranges.some((candidate) => candidate.name === other.name && ownerOf(candidate) === owner);
}

/** Whether `short` is `long` with some structs left out, as when variables are gathered into a struct. */
function isGatheredIn(short: Member[], long: Member[]): boolean {
  let matched = 0;
  for (const member of long) {
    if (matched < short.length) matched += Number(isSameMember(short[matched]!, member));
    // A struct around a single value is only a wrapper, but one of several values is not the whole.
    else if (member.struct.fields.length > 1 && member.field !== member.struct.fields[0]) return false;
  }
  return matched === short.length;
}

function isSameMember({ field: a }: Member, { field: b }: Member): boolean {
  return plainName(a.name) === plainName(b.name) || a.renamedFrom === b.name || b.renamedFrom === a.name;
}

function isRetypedOnPurpose(a: FieldRange, b: FieldRange): boolean {
  const declares = (from: FieldRange, to: FieldRange): boolean => {
    const former = to.member?.field.retypedFrom;
    const spelled = (name: string): string => name.replace(/\b(u?int)\b/g, "$1256").replace(/\s|\w+\./g, "");
    return (
      !!former && [from.type, from.member?.field.type].some((type) => type && spelled(nameOf(type)) === spelled(former))
    );
  };
  return declares(a, b) || declares(b, a);
}

function typeDifference(old: Type, next: Type): Difference | undefined {
  if (old.kind === "value" && next.kind === "value" && old.encoding === next.encoding) return undefined;
  if (old.kind === "enum" && next.kind === "enum") return enumDifference(old, next);
  if (old.kind === "mapping" && next.kind === "mapping") return keyDifference(old.key, next.key);
  if (old.kind === "array" && next.kind === "array" && holdAlike(old, next)) return arrayDifference(old, next);
  return keepsValue(old, next) ? "recast" : "type";
}

function enumDifference(old: EnumType, next: EnumType): Difference | undefined {
  if (sizeOf(old) !== sizeOf(next)) return "type";
  const changed = changedMembers(old, next);
  const shifts = (index: number): boolean =>
    next.members.includes(old.members[index]!) || old.members.includes(next.members[index]!);
  if (changed.length > 0) return changed.some(shifts) ? "members" : "memberName";
  return next.members.length < old.members.length ? "shorter" : undefined;
}

/** The values that mean something else in the second enum. Restyling or deprecating a name keeps its meaning. */
export function changedMembers(old: EnumType, next: EnumType): number[] {
  const plain = (name: string): string => plainName(name.replace(/deprecated/i, ""));
  const keeps = (name: string, now = name): boolean =>
    name === now ||
    (!next.members.includes(name) &&
      !old.members.includes(now) &&
      (plain(now) === plain(name) || /deprecated|unused/i.test(now)));
  return old.members.flatMap((name, index) => (keeps(name, next.members[index]) ? [] : [index]));
}

function keyDifference(old: Type, next: Type): Difference | undefined {
  if (isWord(old) || isWord(next) || hashesAlike(old, next)) return undefined;
  const difference = typeDifference(old, next);
  return difference === "recast" ? "type" : difference;
}

function arrayDifference(old: ArrayType, next: ArrayType): Difference | undefined {
  // An element of more than half a slot has the slot to itself.
  const strideOf = ({ element }: ArrayType): bigint =>
    sizeOf(element) > WORD / 2n ? slotsOf(element) * WORD : sizeOf(element);
  const [before, after] = [strideOf(old), strideOf(next)];
  // Elements lie back to back, so a larger element shifts every index after the first.
  if (before !== after && old.length !== 1n)
    return old.element.kind === "value" && next.element.kind === "value" ? "type" : "stride";
  return (next.length ?? 0n) < (old.length ?? 0n) ? "shorter" : undefined;
}

function looseDifference(old: FieldRange, next: FieldRange): Difference | undefined {
  const [a, b] = [old.type, next.type];
  if (a.kind === "array" && b.kind === "array" && holdAlike(a, b)) {
    // The code that indexes a packed array by hand divides the index, which hides the stride.
    const sizes = [sizeOf(a.element), sizeOf(b.element)];
    return sizes[0] !== sizes[1] && sizes.every((size) => size >= WORD) ? "stride" : undefined;
  }
  // Mappings keep nothing at their own slot, and hashing by hand keeps nothing at the slot that is hashed.
  if ([a, b].some((type) => type.kind === "mapping" || "manual" in type)) return undefined;
  const bothRaw = isLoose(old) && isLoose(next);
  const takesAll = (range: FieldRange): boolean =>
    isLoose(range) && (isWord(range.type) || (!bothRaw && /^(uint256|bytes32)$/.test(nameOf(range.type))));
  const comparable = !takesAll(old) && !takesAll(next) && a.kind !== "array" && b.kind !== "array";
  const difference = comparable ? (old.start === next.start ? typeDifference(a, b) : "type") : undefined;
  if (difference && difference !== "recast") return "type";
  const written = [old, next].filter(isLoose).every(({ layout }) => layout.written);
  return written && areUnrelated(old, next) ? "unrelated" : difference;
}

/** Whether nothing in their names or their code suggests that two ranges are meant to be the same data. */
function areUnrelated(a: FieldRange, b: FieldRange): boolean {
  const { label } = a.layout.root;
  if (label && label === b.layout.root.label) return false;
  // A slot without a telling name, in a facet that also knows the other view, is a shortcut to it.
  const nameless = [a, b].some((range) => isLoose(range) && constantWords(range).length === 0);
  // Nor do two pieces of code come to the same hashed slot by chance.
  const agreed = isLoose(a) && isLoose(b) && a.layout.start >= FAR * WORD;
  return !(nameless && (agreed || a.layout.sharesCodeWith(b.layout))) && !haveSimilarNames(a, b);
}

/** Whether the names around two ranges have a word in common, and do not each go on to say something else. */
function haveSimilarNames(a: FieldRange, b: FieldRange): boolean {
  const words = (range: FieldRange): string[] => {
    const { name, via = "", label = "" } = range.layout.root;
    const own = constantWords(range);
    if (!isLoose(range)) return [...own, ...distinctiveWords(`${range.title} ${name}`)];
    return own.length > 0 ? own : distinctiveWords(`${label} ${via}`).filter((word) => word !== "facet");
  };
  const isAmong =
    (others: string[]) =>
    (word: string): boolean =>
      others.some((other) => other.startsWith(word) || word.startsWith(other));
  const addsTo = (range: FieldRange, other: FieldRange): boolean =>
    !(isLoose(range) ? constantWords(range) : distinctiveWords(range.title)).every(isAmong(words(other)));
  return words(a).some(isAmong(words(b))) && !(addsTo(a, b) && addsTo(b, a));
}

/** What the constants behind a slot say that it holds. */
export function constantWords({ layout }: FieldRange): string[] {
  return layout.root.label?.split("+").flatMap((name) => distinctiveWords(lastName(name))) ?? [];
}
