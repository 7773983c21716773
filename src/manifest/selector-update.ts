import type { Selector } from "../common/hex";
import { matchingFunctions, type FunctionTable } from "./find-function";
import type { FunctionReference } from "./function-reference";

export type ListName = "selectors" | "exclude";

/** A facet's two lists. `selectors` is absent for "*". */
export interface Lists {
  selectors?: Entry[];
  exclude: Entry[];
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
  if (lists.selectors) return named(lists.selectors, functions);
  return Object.keys(functions).filter((selector) => !excluded.has(selector));
}

function named(entries: readonly Entry[], functions: FunctionTable): Selector[] {
  return entries.flatMap(({ reference }) => matchingFunctions(functions, reference));
}

/**
 * A facet's lists after its contract has changed. Only the lists that are `writable` change; the others are
 * inherited from the top level. `providerOf` says where else the diamond gets a function from.
 */
export function updateLists(
  lists: Lists,
  functions: FunctionTable,
  writable: readonly ListName[],
  providerOf: (selector: Selector) => "facet" | "implied" | undefined,
): Lists {
  const isExact = ({ reference }: Entry): boolean => matchingFunctions(functions, reference).length === 1;
  const keep = (name: ListName): Entry[] | undefined =>
    writable.includes(name) ? lists[name]?.filter(isExact) : lists[name];
  const updated = { selectors: keep("selectors")?.slice(), exclude: keep("exclude")!.slice() };
  const settled = new Set(named([...(updated.selectors ?? []), ...updated.exclude], functions));
  // A name that now has overloads stands for all of them, so an excluded one never becomes callable unasked.
  const excludedByName = new Set(named(lists.exclude, functions));
  const listedByName = new Set(named(lists.selectors ?? [], functions));
  const isServed = (selector: Selector): boolean => {
    const provider = providerOf(selector);
    // A facet that has taken over an implied function keeps it.
    return provider === "facet" || (provider === "implied" && !listedByName.has(selector));
  };
  const unsettled = Object.entries(functions).filter(([selector]) => !settled.has(selector));
  for (const [selector, signature] of unsettled.sort(([, a], [, b]) => (a < b ? -1 : 1))) {
    const entry: Entry = { text: signature, reference: { kind: "selector", selector } };
    if (excludedByName.has(selector)) updated.exclude.push(entry);
    else if (updated.selectors === undefined) continue;
    else if (!writable.includes("selectors") || isServed(selector)) updated.exclude.push(entry);
    else updated.selectors.push(entry);
  }
  return updated;
}
