import {
  ACCEPTANCE_SELECTORS,
  CUT_FUNCTIONS,
  RENOUNCE_OWNERSHIP,
  TRANSFER_OWNERSHIP_SELECTOR,
} from "../../common/erc2535";
import { contentOf, FAR, nameOf, sizeOf, WORD, type Type } from "../layout/model";
import { distinctiveWords } from "../layout/names";
import type { Conduct } from "../model/conduct";
import { allRanges, type FieldRange } from "../model/field-ranges";
import type { LayoutIndex } from "../model/layout-index";
import type { Layout } from "../model/layouts";
import { haveSameType } from "./agreement";
import type { Clash } from "./compare";

/** The functions whose job it is to write a diamond's routes or its owner. */
const TABLE_WRITERS = [...CUT_FUNCTIONS, TRANSFER_OWNERSHIP_SELECTOR, RENOUNCE_OWNERSHIP, ...ACCEPTANCE_SELECTORS];

/**
 * Whether a range lies in the struct in which the diamond's core keeps its routes. A core of the project's own may
 * reach the application's structs too, and those get no special treatment.
 */
export function isInCoreTable(diamond: LayoutIndex, range: FieldRange): boolean {
  return diamond
    .at(range)
    .some(
      ({ layout }) => layout.core && layout.root.kind === "pointer" && layout.start >= FAR * WORD && hasRoutes(layout),
    );
}

/**
 * Whether a clash is only a matter of how a facet's copy of the core's library is spelled. Copies name the fields
 * freely, and keep positions in arrays in integers of several widths, none of which a diamond can outgrow.
 */
export function isCoreTableCopy(diamond: LayoutIndex, { kind, old, next }: Clash): boolean {
  if (old.start !== next.start || kind === "moved" || !isInCoreTable(diamond, next)) return false;
  if (isPosition(old) && isPosition(next)) return true;
  return kind === "name" && haveSameType(old, next) && !hasOwnMeaning(diamond, next);
}

/** Whether code writes a field of the table as if it were data of its own, such as a `treasury` over the owner. */
function hasOwnMeaning(diamond: LayoutIndex, range: FieldRange): boolean {
  const { layout, parent, type } = range;
  // The types of the table's mappings and arrays show that a whole copy means them. An address could be anything.
  if (layout.core || parent || (contentOf(type) && hasRoutes(layout))) return false;
  const views = diamond.at(range);
  const coreWords = views.flatMap((view) => (view.layout.core ? distinctiveWords(view.name) : []));
  const words = distinctiveWords(range.name);
  if (words.length > 0 && words.every((word) => word === "diamond" || coreWords.includes(word))) return false;
  // A function that only the field's holder may call, and that knows it by no other name, hands the diamond over.
  const handsOver = (conduct: Conduct): boolean =>
    conduct.entry.guarded === true &&
    conduct.does("reads", range) &&
    views.every((view) => view === range || !view.isUsedBy(conduct.selector));
  return [...layout.functions.values(), ...layout.inits.values()].some(
    (conduct) => conduct.may("writes", range) && !TABLE_WRITERS.includes(conduct.selector) && !handsOver(conduct),
  );
}

/** The functions that use a mapping from selectors to addresses which is not the core's. */
export function usersOfOtherTables(diamond: LayoutIndex): Set<string> {
  const mayHoldAddress = ({ type }: FieldRange): boolean => type.kind === "value" && sizeOf(type) >= 20n;
  const tables = diamond.layouts
    .flatMap(allRanges)
    .filter(
      (range) => isBySelector(range.type) && range.children.some(mayHoldAddress) && !isInCoreTable(diamond, range),
    );
  return new Set(tables.flatMap((range) => [...range.layout.functions.keys()].filter((one) => range.isUsedBy(one))));
}

function hasRoutes({ ranges }: Layout): boolean {
  return ranges.some(({ type }) => isBySelector(type) && nameOf(contentOf(type)!) !== "bool");
}

function isBySelector(type: Type): boolean {
  return type.kind === "mapping" && nameOf(type.key) === "bytes4";
}

/** An index that is kept with a selector's facet, or with a facet's selectors. */
function isPosition({ type, parent, name }: FieldRange): boolean {
  if (!parent || name === "" || type.kind !== "value" || !type.encoding.startsWith("uint") || sizeOf(type) < 2n)
    return false;
  const siblings = parent.children.map((sibling) => nameOf(sibling.type));
  return siblings.includes(isBySelector(parent.type) ? "address" : "bytes4[]");
}
