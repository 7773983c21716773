// The one reader of logs. It keeps to a node's limits, and says what it could not see.
import { toQuantity, type Address, type Hex } from "../../common/hex";
import { count } from "../../common/words";
import { RpcError, TimeoutError } from "../rpc/rpc-error";
import type { Snapshot } from "../types";
import { findFirstBlock } from "./search";
import { readHead, whenCaughtUp } from "./snapshot";

const RANGES_PER_TRIP = 20;
const DEEPEST_LAG = 64;
/** In blocks. Nodes limit log queries to anything between 10 blocks and none. */
const RECENT_SPANS = [100_000, 1_000, 10];
/** geth's and reth's code for blocks that they have dropped (EIP-4444). */
const HISTORY_EXPIRED = 4444;

export interface Log {
  address: Hex;
  blockNumber: Hex;
  logIndex: Hex;
  transactionHash: Hex;
  topics: Hex[];
  data: Hex;
  removed?: boolean;
}

export interface LogFilter {
  address?: Address;
  topics?: (Hex | Hex[])[];
}

export interface ScanOptions {
  fromBlock?: number;
  /** How many queries it may take, after the first has been refused. */
  mostQueries: number;
  /** It ends with no logs if the blocks just after the contract's deployment hold none. */
  isProbe?: boolean;
}

export interface Scan {
  /** Oldest first. */
  logs: Log[];
  /**
   * Why they may not be all. With `expired`, they are those of the blocks that the node still has. With `limited`, there
   * are none.
   */
  unseen?: { kind: "expired" | "limited"; reason: string };
}

type Range = [from: number, to: number];
type LogRefusal = RpcError | TimeoutError;

export async function scanLogs(given: Snapshot, filter: LogFilter, options: ScanOptions): Promise<Scan> {
  const { fromBlock = 0, mostQueries } = options;
  const snapshot = given.floating ? await readHead(given.rpc, given.chainId, given.block) : given;
  if (fromBlock > snapshot.block) return { logs: [] };
  const refusal = await readRange(snapshot, filter, [fromBlock, snapshot.block]);
  if (Array.isArray(refusal)) return { logs: inOrder(refusal) };
  if (mostQueries === 0) return { logs: [], unseen: { kind: "limited", reason: refusal.message } };

  const deployed = filter.address === undefined ? undefined : await findDeployment(snapshot, filter.address, fromBlock);
  return readInPages(snapshot, filter, options, deployed, refusal);
}

/** The logs of the newest blocks, as far back as the node has been asked and has answered. */
export interface RecentLogs {
  /** Newest first. */
  logs: Log[];
  /** How many blocks they cover. It is zero if the node serves no logs. */
  blocks: number;
  /** How many blocks the node serves in one query. */
  span: number;
}

/** The longest recent span that the node serves, in one round trip. */
export async function scanRecentLogs(snapshot: Snapshot, filter: LogFilter): Promise<RecentLogs> {
  const { block } = snapshot;
  const spans = [...new Set(RECENT_SPANS.map((span) => Math.min(span, block + 1)))];
  const results = await Promise.all(spans.map((span) => readRange(snapshot, filter, [block - span + 1, block])));
  const served = results.findIndex(Array.isArray);
  const span = spans[served] ?? 0;
  return { logs: served < 0 ? [] : inOrder(results[served] as Log[]).reverse(), blocks: span, span };
}

/** One more round trip into the past, up to `depth` blocks in all. It ends at the first range that is refused. */
export async function scanFurtherBack(
  snapshot: Snapshot,
  filter: LogFilter,
  { logs, blocks, span }: RecentLogs,
  depth: number,
): Promise<RecentLogs> {
  const last = snapshot.block - blocks;
  const first = Math.max(0, snapshot.block - depth + 1, last - span * RANGES_PER_TRIP + 1);
  const ranges = span > 0 ? rangesFrom(first, last, span, RANGES_PER_TRIP).reverse() : [];
  const results = await Promise.all(ranges.map((range) => readRange(snapshot, filter, range)));
  const refused = results.findIndex((result) => !Array.isArray(result));
  const served = (refused < 0 ? results : results.slice(0, refused)) as Log[][];
  const reached = ranges[served.length - 1]?.[0] ?? last + 1;
  return { logs: [...logs, ...inOrder(served.flat()).reverse()], blocks: snapshot.block - reached + 1, span };
}

async function readInPages(
  snapshot: Snapshot,
  filter: LogFilter,
  { fromBlock = 0, mostQueries, isProbe }: ScanOptions,
  deployed: number | undefined,
  first: LogRefusal,
): Promise<Scan> {
  const logs: Log[] = [];
  let unseen: Scan["unseen"];
  let [next, refusal] = [deployed ?? fromBlock, first];
  let span = isExpired(refusal) ? snapshot.block + 1 : narrowed([fromBlock, snapshot.block], refusal);
  // One range at a time until the node takes one, so that a wrong guess costs one query.
  let atOnce = 1;
  let answered = 0;
  while (next <= snapshot.block) {
    const mayEndEarly = isProbe && deployed !== undefined && logs.length === 0;
    if (mayEndEarly && answered > RANGES_PER_TRIP) return { logs: [] };
    const ahead = mayEndEarly || limitsResults(refusal) ? 0 : (snapshot.block - next) / span;
    if (span === 0 || answered + ahead > mostQueries) return tooLimited(snapshot, next, span, mostQueries, refusal);
    const ranges = rangesFrom(next, snapshot.block, span, atOnce);
    const results = await Promise.all(ranges.map((range) => readRange(snapshot, filter, range)));
    atOnce = RANGES_PER_TRIP;
    for (const [index, result] of results.entries()) {
      if (Array.isArray(result)) {
        logs.push(...result);
        next = ranges[index]![1] + 1;
        answered++;
        continue;
      }
      atOnce = 1;
      if (isExpired(result) && !unseen) {
        next = await findFirstKept(snapshot, filter, next);
        unseen = { kind: "expired", reason: `${snapshot.rpc.label} has no logs from before block ${next}.` };
      } else [refusal, span] = [result, narrowed(ranges[index]!, result)];
      break;
    }
    // A limit on results binds only where logs are dense, so the range grows again behind them.
    if (atOnce > 1 && limitsResults(refusal)) span *= 4;
  }
  return { logs: inOrder(logs), unseen };
}

function readRange({ rpc, block }: Snapshot, filter: LogFilter, [from, to]: Range): Promise<Log[] | LogRefusal> {
  const query = { ...filter, fromBlock: toQuantity(from), toBlock: toQuantity(to) };
  const refusalOf = (error: unknown): LogRefusal => {
    if (error instanceof TimeoutError || error instanceof RpcError) return error;
    throw error;
  };
  return whenCaughtUp(rpc, to, async () => {
    // A node that lags may answer for the blocks that it has, and say nothing of the rest.
    const reached = to < block - DEEPEST_LAG || rpc.request("eth_getBlockByNumber", [query.toBlock, false]);
    const logs = rpc.request<Log[] | null>("eth_getLogs", [query], { failFast: true, mayTimeOut: true });
    return Promise.all([reached, logs.catch(refusalOf)]).then(([has, result]) => (has ? (result ?? []) : undefined));
  });
}

function findDeployment({ rpc, block }: Snapshot, address: Address, fromBlock: number): Promise<number | undefined> {
  return findFirstBlock(fromBlock, block, async (at) => {
    return (await rpc.request<Hex>("eth_getCode", [address, toQuantity(at)], { failFast: true })) !== "0x";
  });
}

async function findFirstKept(snapshot: Snapshot, filter: LogFilter, from: number): Promise<number> {
  const isKept = async (block: number): Promise<boolean> =>
    !isExpired(await readRange(snapshot, filter, [block, block]));
  return (await findFirstBlock(from, snapshot.block, isKept))!;
}

function isExpired(result: Log[] | LogRefusal): boolean {
  return result instanceof RpcError && (result.code === HISTORY_EXPIRED || /pruned history/i.test(result.reason));
}

/** The next size of range to try: the limit that the node states, else a quarter. Zero if none is left. */
function narrowed([from, to]: Range, refusal: LogRefusal): number {
  const refused = to - from + 1;
  if (refused === 1 || (refusal instanceof RpcError && refusal.code === -32601)) return 0;
  const reason = refusal instanceof RpcError && !limitsResults(refusal) ? refusal.reason : "";
  const stated = [...reason.matchAll(/(?:max\w*|limit\w*|up to|than|exceeds?)\D{0,30}?\b(\d[\d,]*)(k?)\b/gi)]
    .map(([, digits, thousands]) => Number(digits!.replaceAll(",", "")) * (thousands ? 1000 : 1))
    // The size that was asked for may be quoted too, counted without one of its ends.
    .find((size) => size > 0 && size < refused - 1);
  return stated ?? Math.ceil(refused / 4);
}

function limitsResults(refusal: LogRefusal): boolean {
  return (
    refusal instanceof RpcError &&
    /results|too many logs|logs matched|response (size should|too large)/i.test(refusal.reason)
  );
}

function rangesFrom(first: number, last: number, span: number, most: number): Range[] {
  const length = Math.min(most, Math.ceil((last - first + 1) / span));
  return Array.from({ length }, (_, index) => [first + index * span, Math.min(last, first + (index + 1) * span - 1)]);
}

function tooLimited({ rpc, block }: Snapshot, from: number, span: number, most: number, refusal: LogRefusal): Scan {
  const fault =
    span === 0
      ? `${rpc.label} refuses log queries even for a single block.`
      : `Reading the events of ${count(block - from + 1, "block")} would take ${rpc.label} more than ${count(most, "query", "queries")}.`;
  return { logs: [], unseen: { kind: "limited", reason: `${fault} ${refusal.message}` } };
}

function inOrder(logs: Log[]): Log[] {
  return logs
    .filter((log) => !log.removed)
    .sort((a, b) => Number(a.blockNumber) - Number(b.blockNumber) || Number(a.logIndex) - Number(b.logIndex));
}
