import type { Finding } from "../../common/findings";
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
