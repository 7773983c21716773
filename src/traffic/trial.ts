// Runs one transaction under both versions, on the state that it met.
import { readReceipt, tracePrestate, type PastReceipt, type PastTransaction } from "../chain/read/past";
import { RpcError } from "../chain/rpc/rpc-error";
import { DiamondError } from "../common/errors";
import type { Selector } from "../common/hex";
import { BudgetSpent } from "./budget";
import { describeSetSince } from "./compare";
import { earlierInBlock } from "./same-block";
import type { Found } from "./sample";
import { accountKey, emptyValue, untilKnown, valuesIn, type BlockState, type Key, type Values } from "./state";
import type { Execution, Header } from "./runner";
import type { Blocks, Setup } from "./setup";
import type { NotRun, TrafficChange } from "./types";
import { judge, repeats, type Pair } from "./verdict";

/** How often the new code may find a further value that was set after the transaction. */
const MOST_LATER_ROUNDS = 6;

export type Outcome =
  | { differs: TrafficChange[]; reached: Selector[]; isOnTodaysState: boolean }
  | { notRun: Omit<NotRun, "hash"> }
  /** It did not reach the diamond, or only managed it. */
  | { isNoTraffic: true };

/** A transaction, and the state on which it is to run. */
interface Scene {
  found: Found;
  transaction: PastTransaction;
  receipt: PastReceipt;
  header: Header;
  block: BlockState;
  layers: Values[];
}

/** The node has answered that it does not have something. */
class Missing extends Error {}

export async function tryTransaction(setup: Setup, blocks: Blocks, found: Found): Promise<Outcome> {
  try {
    const outcome = await tryFound(setup, blocks, found);
    return found.isGuess && "notRun" in outcome && !outcome.hasVisits ? { isNoTraffic: true } : outcome;
  } catch (error) {
    if (!(error instanceof DiamondError || error instanceof Missing)) throw error;
    if (found.isGuess) return { isNoTraffic: true };
    return { notRun: error instanceof BudgetSpent ? { reason: "budget" } : { reason: "node", detail: error.message } };
  }
}

type Attempt = Outcome & { hasVisits?: boolean };

async function tryFound(setup: Setup, blocks: Blocks, found: Found): Promise<Attempt> {
  const { transaction } = found;
  if (!transaction) throw new Missing("The node does not have this transaction.");
  const number = Number(transaction.blockNumber);
  const [receipt, header, start] = await Promise.all([
    readReceipt(setup.rpc, found.hash),
    blocks.header(number),
    readStart(setup, blocks, transaction),
  ]);
  if (!receipt || !header) throw new Missing("The node does not have its receipt or its block.");
  if (Number(receipt.status) !== 1) return { notRun: { reason: "failed" } };
  const scene = { found, transaction, receipt, header, block: blocks.state(number - 1), layers: [start.values] };
  try {
    return await onOwnState(setup, blocks, scene, start.keys);
  } catch (error) {
    // Nodes and gateways have many wordings for state that they no longer hold, or sell apart.
    if (!(error instanceof RpcError)) throw error;
    return onTodaysState(setup, blocks, scene, [...start.values.keys(), ...start.keys], error);
  }
}

/** The state that a trace gives, or else the keys that are worth reading at once. */
async function readStart(
  { rpc, node }: Setup,
  blocks: Blocks,
  transaction: PastTransaction,
): Promise<{ values: Values; keys: Key[] }> {
  const [prestate, keys] = await Promise.all([
    node.traces === false ? undefined : tracePrestate(rpc, transaction),
    node.traces ? [] : blocks.likelyKeys(transaction),
  ]);
  node.traces ||= prestate !== undefined;
  return prestate ? { values: valuesIn(prestate), keys: [] } : { values: new Map(), keys };
}

async function onOwnState(setup: Setup, blocks: Blocks, given: Scene, likely: readonly Key[]): Promise<Attempt> {
  let scene = given;
  let pair = await runBoth(setup, scene, likely);
  const isQuiet = (): boolean => repeats(pair.live, scene.receipt) && judge(setup, scene.found, pair).length === 0;
  const earlier = isQuiet() ? undefined : await earlierInBlock(setup, blocks, scene, pair);
  if (earlier) {
    scene = { ...scene, layers: [...scene.layers, earlier.writes] };
    pair = await runBoth(setup, scene);
  }
  if (!isQuiet() && repeats(pair.live, scene.receipt) && (await earlier?.leavesDoubt(pair)))
    return { notRun: { reason: "same-block" }, hasVisits: true };
  return conclude(setup, blocks, scene, pair, false);
}

/** Much of what users do can be done again. Some of it needs its own time, for a deadline, and some today's, for interest. */
async function onTodaysState(
  setup: Setup,
  blocks: Blocks,
  given: Scene,
  likely: readonly Key[],
  refusal: RpcError,
): Promise<Attempt> {
  const { block } = setup.input.snapshot;
  const slots = likely.filter((key) => key.startsWith("slot") || key.startsWith("code"));
  const [today] = await Promise.all([blocks.header(block), blocks.state(block).load(slots)]);
  for (const header of [given.header, today ?? []].flat()) {
    const scene = { ...given, header, block: blocks.state(block), layers: [] };
    const pair = await runBoth(setup, scene);
    if (repeats(pair.live, scene.receipt)) return conclude(setup, blocks, scene, pair, true);
  }
  return { notRun: { reason: "state-missing", detail: refusal.reason } };
}

async function runBoth(setup: Setup, scene: Scene, likely: readonly Key[] = []): Promise<Pair> {
  const [, live, next] = await Promise.all([
    scene.block.load(likely.filter((key) => !setup.code.has(key))),
    runUnder(setup, scene, "live"),
    runUnder(setup, scene, "next"),
  ]);
  return { live, next };
}

function runUnder(
  setup: Setup,
  { found, transaction, header, block, layers }: Scene,
  side: keyof Pair,
): Promise<Execution> {
  const version = { ...setup.versions[side], diamond: found.diamond };
  return untilKnown(block, [setup.code, ...layers], (world) => setup.runner.run(world, header, transaction, version));
}

async function conclude(
  setup: Setup,
  blocks: Blocks,
  scene: Scene,
  pair: Pair,
  isOnTodaysState: boolean,
): Promise<Attempt> {
  const { live } = pair;
  const hasVisits = live.visits.length > 0;
  if (live.visits.some(({ selector, isStatic }) => !isStatic && setup.input.isUpkeep(selector)))
    return { isNoTraffic: true };
  if (!repeats(live, scene.receipt)) return { notRun: { reason: "not-repeated" }, hasVisits };
  if (!hasVisits) return { isNoTraffic: true };

  const { next, later } = await withLaterSetup(setup, blocks, scene, pair);
  const created = setup.release.created.find((address) => next.world.used.has(accountKey("code", address)));
  if (created) return { notRun: { reason: "new-contract", detail: created }, hasVisits };
  if (next.failedStep) {
    const detail = `${next.failedStep.label} reverts: ${setup.release.explainRevert(next.returned)}`;
    return { notRun: { reason: "release-failed", detail }, hasVisits };
  }
  const setSince = describeSetSince(scene.found.diamond, setup.words.next, later);
  const differs = judge(setup, scene.found, { live, next }, setSince);
  return {
    differs: isOnTodaysState ? differs.map((one) => ({ ...one, onTodaysState: true })) : differs,
    reached: live.visits.flatMap(({ reached }) => reached),
    isOnTodaysState,
  };
}

/**
 * A team prepares a release: it deploys an oracle, or fills a field that the live code does not need yet. A transaction
 * from before that would revert for no fault of the release. So what only the new code reads, and was empty then, may take
 * today's value.
 */
async function withLaterSetup(
  setup: Setup,
  blocks: Blocks,
  scene: Scene,
  { live, next: first }: Pair,
): Promise<{ next: Execution; later: Values }> {
  const reverts = (next: Execution): boolean =>
    !!next.failedStep || judge(setup, scene.found, { live, next }).some((change) => change.reverts !== undefined);
  const later = new Map<Key, string>();
  let next = first;
  for (let round = 0; round < MOST_LATER_ROUNDS && reverts(next); round++) {
    const { world } = next;
    const empty = [...world.used].filter((key) => !live.world.used.has(key) && world.peek(key) === emptyValue(key));
    const today = await blocks.state(setup.input.snapshot.block).load(empty);
    const set = empty.filter((key) => today.get(key) !== emptyValue(key));
    if (set.length === 0) break;
    for (const key of set) later.set(key, today.get(key)!);
    next = await runUnder(setup, { ...scene, layers: [later, ...scene.layers] }, "next");
  }
  return reverts(next) ? { next: first, later: new Map() } : { next, later };
}
