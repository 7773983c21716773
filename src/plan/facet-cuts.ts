import { ACTIONS, type Action, type FacetCut } from "../common/erc2535";
import { groupBy } from "../common/group";
import { ZERO_ADDRESS } from "../common/hex";
import type { RouteChange } from "./routes";

/** The fewest entries of `diamondCut`'s first argument that make these changes. */
export function toFacetCuts(changes: readonly RouteChange[], { removalsNameFacet = false } = {}): FacetCut[] {
  const entries = new Map<string, FacetCut>();
  for (const { action, selector, from, to } of changes) {
    const address = to ?? (removalsNameFacet && from ? from : ZERO_ADDRESS);
    const entry = entries.get(action + address) ?? { action, address, selectors: [] };
    entry.selectors.push(selector);
    entries.set(action + address, entry);
  }
  return [...entries.values()].sort((a, b) => ACTIONS.indexOf(a.action) - ACTIONS.indexOf(b.action));
}

/** Equal for cuts that differ only in their order, or in the address that a removal names. */
export function effectOfCuts(cuts: readonly FacetCut[]): string {
  const changes = cuts.flatMap(({ action, address, selectors }) =>
    selectors.map((one) => one + action + (action === "remove" ? "" : address)),
  );
  return changes.sort().join();
}

// The reference core's costs, rounded up. It keeps more per selector than the packed cores do.
const GAS_PER_CUT = 70_000n;
const GAS_PER_FACET = 80_000n;
const GAS_PER_SELECTOR: Record<Action, bigint> = { add: 28_500n, replace: 20_000n, remove: 16_000n };

/** About what changing the routes costs, without any init step. */
export function estimateRoutingGas(changes: readonly RouteChange[]): bigint {
  const facets = new Set(changes.map((change) => change.to ?? change.from)).size;
  return changes.reduce(
    (gas, { action }) => gas + GAS_PER_SELECTOR[action],
    GAS_PER_CUT + GAS_PER_FACET * BigInt(facets),
  );
}

/**
 * Divides a cut into parts that each fit `budget`. A facet's selectors stay together where they can.
 * Whatever `goesLast` picks forms a last part, which may be empty, so that the init steps have a transaction's gas.
 */
export function splitChanges(
  changes: readonly RouteChange[],
  budget: bigint,
  goesLast: (change: RouteChange) => boolean,
): RouteChange[][] {
  const byFacet = groupBy(
    changes.filter((change) => !goesLast(change)),
    ({ to }) => to,
  );

  const parts: RouteChange[][] = [];
  let part: RouteChange[] = [];
  const add = (group: RouteChange[]): void => {
    if (estimateRoutingGas([...part, ...group]) <= budget) part.push(...group);
    else if (group.length > 1 && estimateRoutingGas(group) > budget) group.forEach((change) => add([change]));
    else {
      if (part.length > 0) parts.push(part);
      part = [...group];
    }
  };
  byFacet.forEach(add);
  if (part.length > 0) parts.push(part);
  return [...parts, changes.filter(goesLast)];
}
