import { decodeMinedCall } from "../chain/abi/calldata";
import { decodeInitSteps } from "../chain/abi/init-runner";
import type { CutEvent, Snapshot } from "../chain/index";
import { applyCuts, type FacetCut, type Routes } from "../common/erc2535";
import { DiamondError } from "../common/errors";
import { createFinding, type Finding } from "../common/findings";
import { ZERO_ADDRESS, type Address, type Hex, type Selector } from "../common/hex";
import { count } from "../common/words";
import { sameRoutes } from "../rules/routes";
import { isCoreFunction } from "../rules/standards";
import { readCuts } from "./dialects/events";
import type { Live } from "./live";

/** A call that a cut made on the diamond's storage. */
export interface PastCall {
  /** Set for a step of a manifest, which contracts/InitRunner.sol ran. */
  id?: string;
  target: Address;
  data: Hex;
}

/** One `DiamondCut` event, with the routes around it. */
export interface PastCut {
  block: number;
  transaction: Hex;
  cuts: FacetCut[];
  calls: PastCall[];
  /** Whether its init contract was this package's runner. */
  usesRunner: boolean;
  before: Routes;
  after: Routes;
  /** False where `after` lacks a function that the diamond had: a later event changes one that no event added. */
  isWhole: boolean;
}

/** A diamond's past, as far as the node tells it. */
export interface Timeline {
  /** Oldest first. */
  cuts: PastCut[];
  /** Whether the events account for every route, from the first to the present ones. */
  isComplete: boolean;
  /** Why the node gave no events. */
  failure?: DiamondError;
  findings: Finding[];
}

/** Replays a diamond's `DiamondCut` events. A node that will not serve them gives an empty timeline and a warning. */
export async function readTimeline(snapshot: Snapshot, live: Live, fromBlock?: number): Promise<Timeline> {
  let events: CutEvent[];
  try {
    events = await readCuts(snapshot, live, fromBlock);
  } catch (failure) {
    if (!(failure instanceof DiamondError)) throw failure;
    const why = `The diamond's \`DiamondCut\` events could not be read. ${failure.message}`;
    return { cuts: [], isComplete: false, failure, findings: [incomplete(live, why)] };
  }
  const cuts = replayEvents(events, live.routes);
  const gap = gapIn(cuts, live.routes);
  return { cuts, isComplete: gap === undefined, findings: gap === undefined ? [] : [incomplete(live, gap)] };
}

export function replayEvents(events: readonly CutEvent[], present: Routes): PastCut[] {
  const mentioned = new Set<Selector>();
  let firstWhole = 0;
  events.forEach(({ cuts }, index) => {
    for (const { action, selectors } of cuts) {
      if (action !== "add" && selectors.some((selector) => !mentioned.has(selector))) firstWhole = index;
      selectors.forEach((selector) => mentioned.add(selector));
    }
  });
  // Some constructors route functions without an event. What no event mentions has been there all along.
  let routes: Routes = new Map([...present].filter(([selector]) => !mentioned.has(selector)));
  return events.map((event, index) => {
    const { block, transaction, cuts } = event;
    const isWhole = index >= firstWhole;
    const before = routes;
    routes = applyCuts(before, cuts);
    // A mined cut has run every step that it gave the runner, so its calldata says all that `InitStepRun` does.
    const { steps } = decodeInitSteps(event.calldata, decodeMinedCall);
    const calls = event.init === ZERO_ADDRESS ? [] : (steps ?? directCalls(event));
    return { block, transaction, cuts, calls, usesRunner: !!steps, before, after: routes, isWhole };
  });
}

/** Why these cannot be all of a diamond's cuts, if they cannot. */
export function gapIn(cuts: readonly PastCut[], present: Routes): string | undefined {
  const [first, last] = [cuts[0], cuts.at(-1)];
  if (!first || !last) return "The node returned no `DiamondCut` event for this diamond.";
  if (!sameRoutes(last.after, present))
    return "The `DiamondCut` events do not add up to the routes that the loupe reports.";
  const added = new Set(cuts.flatMap((cut) => cut.cuts).flatMap((cut) => (cut.action === "add" ? cut.selectors : [])));
  const ever = [...first.before.keys(), ...cuts.flatMap((cut) => cut.cuts).flatMap((cut) => cut.selectors)];
  const unexplained = new Set(ever.filter((selector) => !added.has(selector) && !isCoreFunction(selector)));
  if (unexplained.size === 0) return undefined;
  return `No \`DiamondCut\` event adds ${count(unexplained.size, "function")} of the diamond, so earlier cuts are missing.`;
}

function incomplete({ address, record }: Live, message: string): Finding {
  return createFinding("history-incomplete", record?.name ?? address, {
    message,
    hint: "The facets of those cuts, and the data that they left, stay unknown. If the node has dropped old logs, use an archive node.",
  });
}

/** The reference implementation's `DiamondMultiInit` only passes calls on. */
function directCalls({ init, calldata }: CutEvent): PastCall[] {
  const lists = decodeMinedCall<[Address[], Hex[]]>(calldata, "multiInit", ["address[]", "bytes[]"]);
  if (!lists) return [{ target: init, data: calldata }];
  return lists[0].flatMap((target, index) =>
    target === ZERO_ADDRESS ? [] : { target, data: lists[1][index] ?? "0x" },
  );
}

/** The contract whose code a call ran. A call of the diamond itself goes on to a facet. */
export function calleeOf({ target, data }: PastCall, diamond: Address, routes: Routes): Address {
  return target === diamond ? (routes.get(data.slice(0, 10)) ?? diamond) : target;
}
