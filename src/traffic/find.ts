// Finds the transactions that reached a diamond: by its events, by traces, and in the newest blocks.
import { FACTORY } from "../chain/create2";
import { scanFurtherBack, type RecentLogs } from "../chain/read/logs";
import { readTransaction, readWholeBlock, traceCallsTo, type PastTransaction } from "../chain/read/past";
import type { Rpc, Snapshot } from "../chain/types";
import { groupBy } from "../common/group";
import type { Address, Hex } from "../common/hex";
import { oncePerObject } from "../common/once";
import { unlessNodeFails } from "./budget";
import { chooseSample, holds, selectorIn, spread, type Found, type Sighting } from "./sample";
import type { Traffic, TrafficInput } from "./types";

/** In blocks, for each transaction that is wanted. */
const LOG_DEPTH = 2_000;
/** It is reth's default limit. */
const TRACED_BLOCKS = 100;
/** Where a node has no traces, whole blocks are read instead: for each wanted transaction, as many as hold about 100. */
const [BLOCKS_EACH, SCANNED_EACH, MOST_BLOCKS] = [5, 100, 500];
/** How many transactions are read for their calldata alone, at most. */
const MOST_SPARE = 500;
/** Each further query for traces, and each further round trip for logs, takes this many wanted transactions. */
const WANTED_PER_QUERY = 50;
const MOST_TRACE_QUERIES = 20;

/** What the diamonds of one run share. A node runs each block again to trace it, so only the first few diamonds ask. */
const sharedAt = oncePerObject<
  Snapshot,
  { blocks: Map<number, Promise<PastTransaction[] | undefined>>; traces: number }
>(() => ({ blocks: new Map(), traces: 0 }));

export async function findTransactions(
  input: TrafficInput,
  rpc: Rpc,
): Promise<{ sample: Found[]; searched: Traffic["searched"] }> {
  const { diamonds, count, ownTransactions } = input;
  const [logs, traces] = await Promise.all([
    Promise.all(diamonds.map((diamond) => readLogs(input, rpc, diamond))),
    Promise.all(diamonds.map((diamond) => readTraces(input, rpc, diamond))),
  ]);
  const sightings = merged([...traces, ...logs].flatMap((source) => source.sightings));
  const open = sightings.filter(({ hash, selectors }) => !ownTransactions.has(hash) && !selectors.some(input.isUpkeep));
  // Events do not say which function was called, so more transactions are read than will be run.
  const shortlist = spread(open, ({ kind }) => kind).slice(0, count + Math.min(3 * count, MOST_SPARE));
  const traced = Math.min(...traces.map(({ blocks }) => blocks));
  const [bodies, scanned] = await Promise.all([
    Promise.all(shortlist.map(({ hash }) => unlessNodeFails(readTransaction(rpc, hash)))),
    traced > 0 ? { found: [], blocks: traced } : scanBlocks(input, rpc),
  ]);
  const listed = new Set([...ownTransactions, ...sightings.map(({ hash }) => hash)]);
  const found = [
    ...shortlist.map((sighting, index) => ({ ...sighting, transaction: bodies[index] ?? undefined })),
    ...scanned.found.filter(({ hash }) => !listed.has(hash)),
  ];
  const searched = { events: Math.min(...logs.map(({ blocks }) => blocks)), calls: scanned.blocks };
  return { sample: chooseSample(found, input), searched };
}

interface Source {
  sightings: Sighting[];
  blocks: number;
}

async function readLogs({ snapshot, count, recentLogs }: TrafficInput, rpc: Rpc, diamond: Address): Promise<Source> {
  const depth = Math.min(snapshot.block + 1, count * LOG_DEPTH);
  const isEnough = ({ logs, blocks }: RecentLogs): boolean =>
    blocks >= depth || new Set(logs.map(({ transactionHash }) => transactionHash)).size >= 2 * count;
  let recent = (await unlessNodeFails(recentLogs(diamond))) ?? { logs: [], blocks: 0, span: 0 };
  for (let trips = 0; trips < count / WANTED_PER_QUERY && !isEnough(recent); trips++) {
    const further = await unlessNodeFails(scanFurtherBack({ ...snapshot, rpc }, { address: diamond }, recent, depth));
    if (!further || further.blocks === recent.blocks) break;
    recent = further;
  }
  const sightings = [...groupBy(recent.logs, ({ transactionHash }) => transactionHash)].map(([hash, logs]) => {
    const kind = [...new Set(logs.map(({ topics }) => topics[0]))].sort().join();
    return { hash, diamond, block: Number(logs[0]!.blockNumber), kind, selectors: [] };
  });
  return { sightings, blocks: recent.blocks };
}

async function readTraces({ snapshot, count }: TrafficInput, rpc: Rpc, diamond: Address): Promise<Source> {
  const shared = sharedAt(snapshot);
  const blocks = snapshot.block + 1;
  const length = Math.ceil(
    Math.min(count / WANTED_PER_QUERY, blocks / TRACED_BLOCKS, MOST_TRACE_QUERIES - shared.traces),
  );
  shared.traces += length;
  const results = await Promise.all(
    Array.from({ length }, (_, index) => {
      const last = snapshot.block - index * TRACED_BLOCKS;
      return unlessNodeFails(traceCallsTo(rpc, diamond, Math.max(0, last - TRACED_BLOCKS + 1), last));
    }),
  );
  const served = untilMissing(results);
  const sightings = [...groupBy(served.flat(), ({ transactionHash }) => transactionHash)].map(([hash, calls]) => {
    const selectors = [...new Set(calls.map(({ action }) => selectorIn(action.input ?? "0x")))];
    return { hash, diamond, block: Number(calls[0]!.blockNumber), kind: selectors.join(), selectors };
  });
  return { sightings: sightings.reverse(), blocks: Math.min(blocks, served.length * TRACED_BLOCKS) };
}

/** The transactions of the newest blocks that name a diamond or a changed function and, on a quiet chain, all other calls. */
async function scanBlocks(input: TrafficInput, rpc: Rpc): Promise<{ found: Found[]; blocks: number }> {
  const { snapshot, count, diamonds, changes } = input;
  const { blocks } = sharedAt(snapshot);
  const length = Math.min(
    snapshot.block + 1,
    MOST_BLOCKS,
    Math.ceil(count * Math.min(BLOCKS_EACH, SCANNED_EACH / (snapshot.transactions ?? 1))),
  );
  const results = await Promise.all(
    Array.from({ length }, (_, index) => {
      const number = snapshot.block - index;
      const read = async (): Promise<PastTransaction[] | undefined> =>
        (await unlessNodeFails(readWholeBlock(rpc, number)))?.transactions.filter(isCall).reverse();
      if (!blocks.has(number)) blocks.set(number, read());
      return blocks.get(number)!;
    }),
  );
  const served = untilMissing(results);
  const all = served.flat();
  const digits = (hex: Hex): string => hex.slice(2).toLowerCase();
  const found = all.flatMap((transaction): Found[] => {
    const { hash, to, input: data, blockNumber } = transaction;
    const named =
      diamonds.find((one) => digits(one) === digits(to!)) ?? diamonds.find((one) => data.includes(digits(one)));
    const isGuess = named === undefined;
    const mayReach = all.length <= 4 * length || changes.some(({ selector }) => holds(transaction, selector));
    if (isGuess && (data === "0x" || !mayReach)) return [];
    const diamond = named ?? diamonds[0]!;
    return [{ hash, diamond, block: Number(blockNumber), kind: selectorIn(data), selectors: [], transaction, isGuess }];
  });
  return { found, blocks: served.length };
}

/** A deployment holds the selectors of its code, and calls none of them. */
function isCall({ to }: PastTransaction): boolean {
  return !!to && to.toLowerCase() !== FACTORY.toLowerCase();
}

function untilMissing<T>(results: readonly (T | undefined)[]): T[] {
  const missing = results.indexOf(undefined);
  return (missing < 0 ? results : results.slice(0, missing)) as T[];
}

/** The first sighting of each transaction, newest first. */
function merged(sightings: readonly Sighting[]): Sighting[] {
  return [...groupBy(sightings, ({ hash }) => hash).values()]
    .map(([first]) => first!)
    .sort((a, b) => b.block - a.block);
}
