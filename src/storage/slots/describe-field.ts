import type { Finding } from "../../common/findings";
import { quoted } from "../../common/words";
import { named, placesOf, rootPlaces, siteOf, whereIs } from "../explain/wording";
import type { FieldRange } from "../model/field-ranges";
import type { SlotField } from "./slot-map";

/** A field as findings name it. */
export interface FieldDescription extends Pick<Finding, "file" | "line"> {
  name: string;
  /** Such as "`cap` in Vault, at slot 0". */
  text: string;
  /** What a waiver may call the field, then each mapping or array that holds it; the usual spelling first. */
  places: string[][];
  rootPlaces: string[];
}

/** A member of a library's wrapper, such as an `EnumerableSet`, as the field that the project has declared. */
export function describeOwnField(field: SlotField): FieldDescription {
  const range = field.range.name === "" ? (field.range.parent ?? field.range) : field.range;
  const depth = range.path.findIndex((member) => member.field.name === "_inner");
  if (depth < 1) return describeField(field);
  const member = range.path[depth - 1]!;
  const name = quoted(member.field.name);
  const text = `${name} ${whereIs(range, member)}`;
  return {
    name,
    text,
    places: [placesOf(range, member)],
    rootPlaces: rootPlaces(range.layout),
    ...siteOf(range, member),
  };
}

export function describeField({ range }: SlotField): FieldDescription {
  const places: string[][] = [];
  for (let at: FieldRange | undefined = range; at; at = at.parent)
    if (at.name !== "" || !at.parent) places.push(placesOf(at));
  return {
    name: named(range),
    text: `${named(range)} ${whereIs(range)}`,
    places,
    rootPlaces: rootPlaces(range.layout),
    ...siteOf(range),
  };
}
