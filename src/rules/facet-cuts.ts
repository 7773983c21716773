import { ACTIONS, type Action, type FacetCut } from "../common/erc2535";
import { gasFor, totalWork, type GasPrices, type Work } from "../common/gas";
import { groupBy } from "../common/group";
import { ZERO_ADDRESS, type Address } from "../common/hex";
import type { RouteChange } from "./routes";

/** The fewest entries of `diamondCut`'s first argument that make these changes. */
export function toFacetCuts(
  changes: readonly RouteChange[],
  { removalsNameFacet }: { removalsNameFacet?: boolean } = {},
): FacetCut[] {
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

// The reference core's work, rounded up. It keeps more per selector than the packed cores do: a slot for its route, and
// an eighth of one in its facet's list. A new facet takes three slots more.
const PER_CUT: Work = { gas: 70_000 };
const PER_NEW_FACET: Work = { gas: 13_700, newSlots: 3 };
const PER_OLD_FACET: Work = { gas: 25_000 };
/** A facet that is replaced loses its slots, and its successor moves up into its place in the list of facets. */
const PER_REPLACED_FACET: Work = { gas: 0, clearedSlots: 3, passingSlots: 1 };
const PER_SELECTOR: Record<Action, Work> = {
  add: { gas: 3_640, newSlots: 9 / 8 },
  replace: { gas: 17_240, newSlots: 1 / 8, clearedSlots: 1 / 8 },
  remove: { gas: 16_000, clearedSlots: 9 / 8 },
};

/** About what changing the routes takes, without any init step. */
export function routingWork(changes: readonly RouteChange[]): Work {
  const facets = (side: "from" | "to", among = changes): Address[] => [
    ...new Set(among.flatMap((change) => change[side] ?? [])),
  ];
  const replacements = changes.filter(({ action }) => action === "replace");
  return totalWork([
    PER_CUT,
    ...facets("to").map(() => PER_NEW_FACET),
    ...facets("from").map(() => PER_OLD_FACET),
    ...facets("from", replacements).map(() => PER_REPLACED_FACET),
    ...changes.map(({ action }) => PER_SELECTOR[action]),
  ]);
}

export function estimateRoutingGas(changes: readonly RouteChange[], prices: GasPrices, workOf = routingWork): bigint {
  return gasFor(workOf(changes), prices);
}

/**
 * Divides a cut into parts that each fit `budget`. A facet's selectors stay together where they can.
 * Whatever `goesLast` picks forms a last part, which may be empty, so that the init steps have a transaction's gas.
 */
export function splitChanges(
  changes: readonly RouteChange[],
  budget: bigint,
  prices: GasPrices,
  goesLast: (change: RouteChange) => boolean,
  workOf = routingWork,
): RouteChange[][] {
  const byFacet = groupBy(
    changes.filter((change) => !goesLast(change)),
    ({ to }) => to,
  );

  const parts: RouteChange[][] = [];
  let part: RouteChange[] = [];
  const add = (group: RouteChange[]): void => {
    if (estimateRoutingGas([...part, ...group], prices, workOf) <= budget) part.push(...group);
    else if (group.length > 1 && estimateRoutingGas(group, prices, workOf) > budget)
      group.forEach((change) => add([change]));
    else {
      if (part.length > 0) parts.push(part);
      part = [...group];
    }
  };
  byFacet.forEach(add);
  if (part.length > 0) parts.push(part);
  return [...parts, changes.filter(goesLast)];
}
