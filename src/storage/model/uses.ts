import { Conduct } from "./conduct";
import { FieldRange } from "./field-ranges";
import { LayoutIndex } from "./layout-index";

/** A function, and one of its views of a position. */
export interface Use {
  conduct: Conduct;
  range: FieldRange;
}

/** The routed functions of a diamond that use the bytes of a range, under any name. */
export function usesOf(diamond: LayoutIndex, position: FieldRange): Use[] {
  return diamond
    .at(position)
    .flatMap((range) =>
      [...range.layout.functions.values()].flatMap((conduct) => (conduct.uses(range) ? [{ conduct, range }] : [])),
    );
}

export function selectorsOf(uses: Use[]): Set<string> {
  return new Set(uses.map(({ conduct }) => conduct.selector));
}

/** The uses that one function has before and after a cut, side by side. */
export function sameFunctions(before: Use[], after: Use[]): [Use, Use][] {
  const bySelector = new Map(after.map((use) => [use.conduct.selector, use]));
  return before.flatMap((was): [Use, Use][] => {
    const is = bySelector.get(was.conduct.selector);
    return is ? [[was, is]] : [];
  });
}

/** The numbers among some stored values. */
export function numbersIn(values: string[]): number[] {
  return values.map(Number).filter((value) => !Number.isNaN(value));
}
