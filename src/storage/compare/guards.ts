import { allRanges } from "../model/field-ranges";
import type { LayoutIndex } from "../model/layout-index";
import { usesOf, type Use } from "../model/uses";

/** Whether a function reverts until some field is set, and no function that anyone may call can set it. */
export function isClosedToOutsiders(diamond: LayoutIndex, selector: string): boolean {
  const opens = ({ conduct, range }: Use): boolean => {
    const { guarded, initializer } = conduct.entry;
    // Another initializer that anyone may call is reported in its own right.
    if (guarded || !conduct.detailed || (initializer && conduct.selector !== selector)) return false;
    return conduct.stored(range).some((value) => value !== "0");
  };
  return diamond.layouts.some((layout) => {
    const conduct = layout.functions.get(selector);
    if (!conduct?.mask("awaits")) return false;
    return allRanges(layout).some((range) => conduct.does("awaits", range) && !usesOf(diamond, range).some(opens));
  });
}
