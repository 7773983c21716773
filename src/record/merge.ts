import { applyCuts, type Routes } from "../common/erc2535";
import { effectOfCuts, toFacetCuts } from "../rules/facet-cuts";
import { diffRoutes, sameRoutes } from "../rules/routes";
import { mergeHistories } from "../storage/index";
import { newestBlockOf, openingsOf, withOpening } from "./release";
import { recordedRoutes, withStatesRenumbered } from "./states";
import type { DiamondRecord, PendingCut, RecordedState } from "./types";

/** A state with all of its routes, so that it no longer depends on the states before it. */
interface Moment {
  state: RecordedState;
  routes: Routes;
  /** The moment that it went back to. */
  restores?: Moment;
}

/** One record of two that were written side by side, as on two branches. Nothing that either knows is lost. */
export function mergeRecords(a: DiamondRecord, b: DiamondRecord): DiamondRecord {
  const [earlier, later] = newestBlockOf(a) < newestBlockOf(b) ? [a, b] : [b, a];
  const merged = withStatesOf(later, earlier);
  const known = new Set(merged.pending.map(({ id }) => id));
  const numberOf = (number: number): number => {
    const routes = recordedRoutes(earlier, number);
    return merged.states.findIndex((_, index) => sameRoutes(recordedRoutes(merged, index + 1), routes)) + 1;
  };
  const added = earlier.pending
    .filter(({ id }) => !known.has(id))
    .map((cut) => ({ ...cut, restores: cut.restores && numberOf(cut.restores) }));
  // A proposal that one side saw executed is still pending on the other.
  const isDone = ({ cuts }: PendingCut): boolean =>
    cuts.length > 0 &&
    merged.states.some((state) => state.origin === "proposal" && effectOfCuts(state.cuts) === effectOfCuts(cuts));
  // The side that has seen more of the chain knows how far a release has got. A cut that the other began may still be made.
  const begun = openingsOf(earlier)
    .filter(
      ({ id, block }) => block > (later.states.at(-1)?.block ?? 0) && !openingsOf(later).some((one) => one.id === id),
    )
    .map((opening) => ({ ...opening, restores: opening.restores && numberOf(opening.restores) }));
  return {
    ...earlier,
    ...merged,
    releases: begun.reduce(withOpening, merged).releases,
    init: [...new Set([...earlier.init, ...later.init])],
    initContracts: (earlier.initContracts ?? later.initContracts) && {
      ...earlier.initContracts,
      ...later.initContracts,
    },
    pending: [...merged.pending, ...added].filter(
      (cut) => !isDone(cut) || [a, b].every(({ pending }) => pending.some(({ id }) => id === cut.id)),
    ),
    storage: mergeHistories(later.storage, earlier.storage),
  };
}

/** The record with those states of `other` that it lacks, each in its place by block. */
export function withStatesOf(record: DiamondRecord, other: Pick<DiamondRecord, "states">): DiamondRecord {
  const own = momentsOf(record.states);
  const hashes = new Set(record.states.flatMap(({ transactions }) => transactions));
  const foreign = momentsOf(other.states).filter(({ state }) => !state.transactions.some((hash) => hashes.has(hash)));
  const ordered = [...own, ...foreign].sort((x, y) => x.state.block - y.state.block);
  // One side may have only seen afterwards the state whose transaction the other side has.
  const repeats = (moment: Moment, neighbour: Moment | undefined): boolean =>
    !!neighbour &&
    sameRoutes(moment.routes, neighbour.routes) &&
    (neighbour.state.transactions.length === 0 || moment.state.init.length === 0);
  const kept = ordered.filter(
    (moment, index) =>
      own.includes(moment) ||
      !(
        repeats(moment, ordered[index - 1]) ||
        (own.includes(ordered[index + 1]!) &&
          ordered[index + 1]!.state.transactions.length === 0 &&
          repeats(moment, ordered[index + 1]))
      ),
  );
  if (kept.length === own.length) return record;

  const numberOf = (moment: Moment | undefined): number | undefined =>
    (moment &&
      kept.findIndex((one) => one === moment || (!kept.includes(moment) && sameRoutes(one.routes, moment.routes))) +
        1) ||
    undefined;
  const states = kept.map(({ state, routes, restores }, index) => ({
    ...state,
    cuts: toFacetCuts(diffRoutes(kept[index - 1]?.routes ?? new Map(), routes)),
    restores: numberOf(restores),
  }));
  return { ...withStatesRenumbered(record, (number) => numberOf(own[number - 1])), states };
}

function momentsOf(states: readonly RecordedState[]): Moment[] {
  const moments: Moment[] = [];
  for (const state of states) {
    const routes = applyCuts(moments.at(-1)?.routes ?? new Map(), state.cuts);
    moments.push({ state, routes, restores: state.restores === undefined ? undefined : moments[state.restores - 1] });
  }
  return moments;
}
