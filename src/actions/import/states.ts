import type { Routes } from "../../common/erc2535";
import type { PastCut } from "../../live/timeline";
import { withStatesOf } from "../../record/merge";
import { isDeploying } from "../../record/release";
import { recordedRoutes, withStatesRenumbered } from "../../record/states";
import type { DiamondRecord, RecordedState } from "../../record/types";
import { toFacetCuts } from "../../rules/facet-cuts";
import { diffRoutes, sameRoutes } from "../../rules/routes";
import { isCoreFunction } from "../../rules/standards";

/** The record with a state for each cut that it lacks. */
export function withPastStates(record: DiamondRecord, all: readonly PastCut[]): DiamondRecord {
  const cuts = all.filter((cut) => cut.isWhole);
  const last = record.states.at(-1);
  if (!last) return { ...record, states: statesOf(cuts, new Map(), "import") };
  // `cut` itself finishes a first deployment.
  if (isDeploying(record)) return withEarlierStates(record, cuts);
  const later = cuts.filter((cut) => cut.block > last.block);
  const states = [...record.states, ...statesOf(later, recordedRoutes(record), "outside")];
  // Another checkout may have cut the diamond, and changed it back, between two states of this record.
  const between = cuts.filter((cut) => cut.block > record.states[0]!.block && cut.block <= last.block);
  return withEarlierStates(
    withStatesOf({ ...record, states }, { states: statesOf(between, new Map(), "outside") }),
    cuts,
  );
}

/** A record that began without the events has one state for all that came before. The others then move up. */
function withEarlierStates(record: DiamondRecord, cuts: readonly PastCut[]): DiamondRecord {
  const [first, ...rest] = record.states;
  if (first?.origin !== "import" || first.transactions.length > 0) return record;
  const earlier = cuts.filter((cut) => cut.block <= first.block);
  const reached = earlier.at(-1)?.after;
  if (!reached || !sameRoutes(reached, recordedRoutes(record, 1))) return record;
  const restored = statesOf(earlier, new Map(), "import");
  const numberOf = (number: number): number => number + restored.length - 1;
  const later = rest.map((state) => ({ ...state, restores: state.restores && numberOf(state.restores) }));
  return { ...withStatesRenumbered(record, numberOf), states: [...restored, ...later] };
}

/** One state for each transaction that changed a route or ran a step. A bare core is nothing to go back to. */
function statesOf(cuts: readonly PastCut[], start: Routes, origin: RecordedState["origin"]): RecordedState[] {
  const states: RecordedState[] = [];
  let routes = start;
  let gathered: PastCut[] = [];
  cuts.forEach((cut, index) => {
    gathered.push(cut);
    const next = cuts[index + 1];
    const isBare = routes.size === 0 && [...cut.after.keys()].every(isCoreFunction);
    if (next && (isBare || next.transaction === cut.transaction)) return;
    const state = {
      origin,
      block: cut.block,
      transactions: [...new Set(gathered.map(({ transaction }) => transaction))],
      cuts: toFacetCuts(diffRoutes(routes, cut.after)),
      init: gathered.flatMap(({ calls }) => calls.flatMap(({ id }) => id ?? [])),
    };
    if (state.cuts.length > 0 || state.init.length > 0) states.push(state);
    [routes, gathered] = [cut.after, []];
  });
  return states;
}
