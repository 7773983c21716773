import type { Selector } from "../common/hex";
import { matchingFunctions, type FunctionTable } from "./find-function";
import type { FunctionReference } from "./function-reference";

export type ListName = "selectors" | "exclude";

/** A facet's two lists. `selectors` is absent for "*". */
export interface Lists {
  selectors?: Entry[];
  exclude: Entry[];
  prevails?: ListName;
}

export interface Entry {
  text: string;
  reference: FunctionReference;
  /** Its index in the list as written, unless it is new. */
  index?: number;
}

/** The functions that a facet's lists send to it. */
export function routedBy(lists: Lists, functions: FunctionTable): Selector[] {
  const excluded = new Set(named(lists.exclude, functions));
  const offered = lists.selectors ? named(lists.selectors, functions) : Object.keys(functions);
  return lists.selectors && lists.prevails === "selectors"
    ? offered
    : offered.filter((selector) => !excluded.has(selector));
}

function named(entries: readonly Entry[], functions: FunctionTable): Selector[] {
  return entries.flatMap(({ reference }) => matchingFunctions(functions, reference));
}

/**
 * A facet's lists after its contract has changed. Only the lists that are `writable` change; the others are
 * inherited from the top level. `catches` says which selectors its `fallback` or `receive` serves, and
 * `providerOf` says where else the diamond gets a function from.
 */
export function updateLists(
  lists: Lists,
  functions: FunctionTable,
  writable: readonly ListName[],
  catches: (selector: Selector) => boolean,
  providerOf: (selector: Selector) => "facet" | "implied" | undefined,
): Lists {
  const isExact = ({ reference }: Entry): boolean =>
    matchingFunctions(functions, reference).length === 1 ||
    (reference.kind === "selector" && catches(reference.selector));
  const keep = (name: ListName): Entry[] | undefined =>
    writable.includes(name) ? lists[name]?.filter(isExact) : lists[name];
  const updated = { ...lists, selectors: keep("selectors")?.slice(), exclude: keep("exclude")!.slice() };
  const settled = new Set(named([...(updated.selectors ?? []), ...updated.exclude], functions));
  const listedByName = new Set(named(lists.selectors ?? [], functions));
  const excludedByName = new Set(named(lists.exclude, functions));
  const lostExclusions = new Set(lists.exclude.filter((entry) => !isExact(entry)).map(({ text }) => nameIn(text)));
  const listFor = (selector: Selector, signature: string): Entry[] | undefined => {
    // An excluded function must not become callable because it gained an overload or changed its parameters.
    if (excludedByName.has(selector)) return updated.exclude;
    if (updated.selectors === undefined) return undefined;
    if (lostExclusions.has(nameIn(signature)) || !writable.includes("selectors")) return updated.exclude;
    const provider = providerOf(selector);
    // A facet that has taken over an implied function keeps it.
    const isServed = provider === "facet" || (provider === "implied" && !listedByName.has(selector));
    return isServed ? updated.exclude : updated.selectors;
  };
  const unsettled = Object.entries(functions).filter(([selector]) => !settled.has(selector));
  for (const [selector, signature] of unsettled.sort(([, a], [, b]) => (a < b ? -1 : 1))) {
    listFor(selector, signature)?.push({ text: signature, reference: { kind: "selector", selector } });
  }
  if (lists.prevails !== "selectors" || updated.exclude.length === lists.exclude.length) return updated;
  // The network now gets an `exclude` of its own, in which a function that it lists would be a contradiction.
  const listed = new Set(named(updated.selectors ?? [], functions));
  return { ...updated, exclude: updated.exclude.filter((entry) => !listed.has(named([entry], functions)[0]!)) };
}

/** The name in an entry, in lower case so that a slip of the shift key still matches. */
export function nameIn(entry: string): string | undefined {
  return /^\s*(?:function\s+)?([\w$]+)/.exec(entry)?.[1]?.toLowerCase();
}
