import type { Routes, WholeFacets } from "../common/erc2535";
import { groupBy } from "../common/group";
import type { Address } from "../common/hex";
import type { RouteChange } from "./routes";

/** Why some changes are no cut of whole facets. */
export interface NotWhole {
  /** `partial`: it would gain or lose some of its functions. `tangled`: it needs functions that are not free in its turn. */
  fault: "partial" | "tangled";
  facet: Address;
}

/**
 * The same changes as ERC-8153 makes them: facets are added, then replaced in order, then removed, and a facet can take
 * over only the functions of the one that it replaces.
 */
export function toWholeFacets(changes: readonly RouteChange[], before: Routes): WholeFacets | NotWhole {
  const changed = new Set(changes.map(({ selector }) => selector));
  const kept = new Set([...before].flatMap(([selector, facet]) => (changed.has(selector) ? [] : facet)));
  const present = new Set(before.values());
  for (const { from, to } of changes) {
    if (from && kept.has(from)) return { fault: "partial", facet: from };
    if (to && present.has(to)) return { fault: "partial", facet: to };
  }

  const leaving = new Set(changes.flatMap(({ from }) => from ?? []));
  const waiting = new Map<Address, Address[]>();
  for (const [to, own] of groupBy(changes, (change) => change.to)) {
    if (to) waiting.set(to, [...new Set(own.flatMap(({ from }) => from ?? []))]);
  }
  const add = [...waiting].flatMap(([facet, sources]) => (sources.length === 0 ? facet : []));
  add.forEach((facet) => waiting.delete(facet));

  const replace: WholeFacets["replace"] = [];
  while (waiting.size > 0) {
    const held = [...waiting].map(([facet, sources]) => ({
      facet,
      holders: sources.filter((one) => leaving.has(one)),
    }));
    // A facet whose functions are free by now still needs one to replace, since the additions are over.
    const next = held.find(({ holders }) => holders.length === 1) ?? held.find(({ holders }) => holders.length === 0);
    const from = next && (next.holders[0] ?? [...leaving][0]);
    if (!from) return { fault: "tangled", facet: held[0]!.facet };
    replace.push([from, next.facet]);
    leaving.delete(from);
    waiting.delete(next.facet);
  }
  return { add, replace, remove: [...leaving] };
}
