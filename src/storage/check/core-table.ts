import { FAR, sizeOf, WORD } from "../layout/model";
import type { Clash } from "./compare";
import type { FieldRange } from "./field-ranges";
import type { LayoutIndex } from "./layout-index";

/** Whether a range lies in a struct that the diamond's core keeps at a hashed slot, such as its selector table. */
export function isInCoreTable(diamond: LayoutIndex, range: FieldRange): boolean {
  return diamond
    .at(range)
    .some(({ layout }) => layout.core && layout.root.kind === "pointer" && layout.start >= FAR * WORD);
}

/**
 * Whether a clash is only a matter of how a facet's copy of the core's library is spelled. Copies name the fields
 * freely, and keep positions in arrays in integers of several widths, none of which a diamond can outgrow.
 */
export function isCoreTableCopy(diamond: LayoutIndex, { kind, old, next }: Clash): boolean {
  if (old.start !== next.start) return false;
  const isCounter = ({ type, parent }: FieldRange): boolean =>
    !!parent && type.kind === "value" && type.encoding.startsWith("uint") && sizeOf(type) >= 2n;
  const harmless = kind === "name" || (kind === "type" && isCounter(old) && isCounter(next));
  return harmless && isInCoreTable(diamond, next);
}
