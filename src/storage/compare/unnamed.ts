import { lastName, nameOf } from "../layout/model";
import { distinctiveWords } from "../layout/names";
import { overlapping, type FieldRange } from "../model/field-ranges";
import { exactSlot } from "../model/layouts";
import { constantWords, isLoose } from "./agreement";
import type { Clash, Level } from "./compare";
import type { UpgradeCheck } from "./upgrade-check";

/** Clashes that comparing by position cannot see, because one side is a value without a name. */
export function unnamedClashes(check: UpgradeCheck, level: Level): Clash[] {
  const live = check.isLive(level.old[0]!.layout);
  return [...overlapsWithNamed(check, level), ...(live ? [...intrusions(check, level), ...regroupings(level)] : [])];
}

/** A new raw write onto a field that neither its constant nor its function names, and that the function never used. */
function intrusions({ past, after }: UpgradeCheck, level: Level): Clash[] {
  const raw = level.next[0]!;
  const { layout } = raw;
  if (raw.parent || !layout.raw || !layout.written || raw.type.kind !== "value" || past.knows(raw)) return [];
  const constant = constantWords(raw);
  const words = [...constant, ...distinctiveWords(lastName(layout.root.via ?? ""))];
  const isMeant = (range: FieldRange): boolean =>
    distinctiveWords(range.title).some((word) => words.some((other) => other.startsWith(word))) ||
    [...layout.functions.keys()].some((selector) => range.isUsedBy(selector));
  if ([...past.live.at(raw), ...after.at(raw)].some((range) => !isLoose(range) && isMeant(range))) return [];
  // A struct's own constant tells which struct is meant, but not which of its fields.
  const vague =
    constant.length === 0 || (level.old[0]!.layout.root.label === layout.root.label && level.old.length > 1);
  return overlapping(level.old, raw).flatMap((old) =>
    vague && old.used && old.type.kind !== "mapping" && !isLoose(old) ? [{ kind: "unrelated", old, next: raw }] : [],
  );
}

/** Where a struct grows over a raw slot that was kept past its end, though both come from the same constant. */
function overlapsWithNamed({ past, after }: UpgradeCheck, level: Level): Clash[] {
  const raw = level.old[0]!;
  const [old, next] = [raw.layout, level.next[0]!.layout];
  if (raw.parent || !old.raw || !old.written || next.raw || old.start === next.start) return [];
  const stays = after.layouts.some((layout) => layout.written && exactSlot(layout) === exactSlot(old));
  if (!stays || past.at(raw).some((range) => !isLoose(range) && !range.gap)) return [];
  return overlapping(level.next, raw).flatMap((range) =>
    range.used ? [{ kind: "unrelated", old: raw, next: range }] : [],
  );
}

/** A plain value may become a struct, or come from one, but only as that struct's first field. */
function regroupings({ old, next, twins }: Level): Clash[] {
  const counterparts = (values: FieldRange[], others: FieldRange[]): [FieldRange, FieldRange][] =>
    values.flatMap((value) => {
      const later = laterCounterpart(value, fieldsInPlaceOf(value, values, others, twins.get(value)));
      return later ? [[value, later]] : [];
    });
  return [
    ...counterparts(old, next).map(([value, field]): Clash => ({ kind: "moved", old: value, next: field })),
    ...counterparts(next, old).map(([value, field]): Clash => ({ kind: "moved", old: field, next: value })),
  ];
}

/** The fields of the struct that the other side has for a value: as a holder's content, or under the value's name. */
function fieldsInPlaceOf(
  value: FieldRange,
  level: FieldRange[],
  others: FieldRange[],
  twin?: FieldRange,
): FieldRange[] {
  const isInside = ({ name }: FieldRange): boolean => name.startsWith(`${value.name}.`);
  if (value.name !== "") return twin && isInside(twin) ? others.filter(isInside) : [];
  return value.parent && level.length === 1 && !isLoose(value) && others[0]!.name !== "" ? others : [];
}

/** The field, other than the first, that a plain value stands for: by its name, or by the functions that use it. */
function laterCounterpart(value: FieldRange, [first, ...later]: FieldRange[]): FieldRange | undefined {
  if (!first) return undefined;
  const words = distinctiveWords(value.title);
  const isNamesake = (field: FieldRange): boolean =>
    distinctiveWords(field.name.slice(value.name.length)).some((word) => words.includes(word));
  if (isNamesake(first)) return undefined;
  const functions = [...value.layout.functions.keys()].filter((selector) => value.isUsedBy(selector));
  const firstServes = functions.some((selector) => first.isUsedBy(selector));
  const serves = (field: FieldRange): boolean => !firstServes && functions.some((selector) => field.isUsedBy(selector));
  // A field that only builds on the name, such as `feeCap`, is not the value that the first field still serves.
  const isHeir = (field: FieldRange): boolean =>
    isNamesake(field) &&
    (!firstServes || distinctiveWords(field.member!.field.name).every((word) => words.includes(word)));
  return later.find((field) => nameOf(field.type) === nameOf(value.type) && (isHeir(field) || serves(field)));
}
