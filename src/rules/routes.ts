import type { Action, Routes } from "../common/erc2535";
import { groupBy } from "../common/group";
import type { Address, Selector } from "../common/hex";

export interface RouteChange {
  action: Action;
  selector: Selector;
  /** The facet that serves it now; absent for an add. */
  from?: Address;
  /** The facet that will serve it; absent for a remove. */
  to?: Address;
}

export function routesOf(facets: readonly { address: Address; selectors: readonly Selector[] }[]): Routes {
  return new Map(facets.flatMap(({ address, selectors }) => selectors.map((selector) => [selector, address])));
}

export function facetsOf(routes: Routes): { address: Address; selectors: Selector[] }[] {
  const byFacet = groupBy(routes.keys(), (selector) => routes.get(selector)!);
  return [...byFacet].map(([address, selectors]) => ({ address, selectors }));
}

/** The cut that turns the live routes into the desired ones: one change for each selector that differs. */
export function diffRoutes(live: Routes, desired: Routes): RouteChange[] {
  const changes: RouteChange[] = [];
  for (const [selector, to] of desired) {
    const from = live.get(selector);
    if (from === undefined) changes.push({ action: "add", selector, to });
    else if (from !== to) changes.push({ action: "replace", selector, from, to });
  }
  for (const [selector, from] of live) {
    if (!desired.has(selector)) changes.push({ action: "remove", selector, from });
  }
  return changes;
}

export function sameRoutes(a: Routes, b: Routes): boolean {
  return a.size === b.size && diffRoutes(a, b).length === 0;
}
