import { CUT_TYPES } from "../../common/erc2535";
import { environmentError } from "../../common/errors";
import { hashText, toQuantity, type Address, type Hex } from "../../common/hex";
import { count } from "../../common/words";
import { cutOfArguments, type CutArguments } from "../abi/diamond-abi";
import { tryDecode } from "../abi/values";
import { RpcError, TimeoutError } from "../rpc/rpc-error";
import type { CutEvent, Snapshot } from "../types";
import { findFirstBlock } from "./search";
import { blockTag, readHead, whenCaughtUp } from "./snapshot";

export const DIAMOND_CUT = `DiamondCut(${CUT_TYPES.join(",")})`;
const RANGES_PER_TRIP = 20;
/** The most queries that one scan may take. */
const MOST_RANGES = 5_000;
const DEEPEST_LAG = 64;
/** In blocks. Nodes limit log queries to anything between 10 blocks and none, so each span is asked for once. */
const RECENT_SPANS = [100_000, 2_000, 10];

export interface Log {
  address: Hex;
  blockNumber: Hex;
  logIndex: Hex;
  transactionHash: Hex;
  topics: Hex[];
  data: Hex;
  removed?: boolean;
}

/** One event of one contract, or any of several. */
export interface EventSource {
  address: Address;
  signature: string | readonly string[];
}

type Range = [from: number, to: number];
type LogRefusal = RpcError | TimeoutError;

/** Every `DiamondCut` of an address up to the snapshot's block, oldest first. */
export async function readCutEvents(snapshot: Snapshot, address: Address, fromBlock = 0): Promise<CutEvent[]> {
  return decodeCutLogs(await readEvents(snapshot, { address, signature: DIAMOND_CUT }, fromBlock));
}

export function topicsOf(signature: EventSource["signature"]): (Hex | Hex[])[] {
  return [typeof signature === "string" ? hashText(signature) : signature.map(hashText)];
}

/** For a caller that can do without the logs: undefined if the node refuses the one query. */
export async function readLogsAtOnce(
  snapshot: Snapshot,
  filter: { address?: Address; topics?: (Hex | Hex[])[] },
  fromBlock = 0,
): Promise<Log[] | undefined> {
  if (fromBlock > snapshot.block) return [];
  const query = { ...filter, fromBlock: toQuantity(fromBlock), toBlock: blockTag(snapshot) };
  try {
    return inOrder((await snapshot.rpc.request<Log[] | null>("eth_getLogs", [query], { failFast: true })) ?? []);
  } catch (error) {
    if (error instanceof TimeoutError || error instanceof RpcError) return undefined;
    throw error;
  }
}

/**
 * The cuts of a contract that may not be a diamond: it gives up where the blocks after the deployment hold no cut.
 */
export async function probeCutEvents(snapshot: Snapshot, address: Address): Promise<CutEvent[]> {
  return decodeCutLogs(await readEvents(snapshot, { address, signature: DIAMOND_CUT }, 0, true));
}

/** Every log of one event, oldest first, in as many queries as the node needs. */
export async function readEvents(
  snapshot: Snapshot,
  source: EventSource,
  fromBlock = 0,
  probing = false,
): Promise<Log[]> {
  if (snapshot.floating)
    return readEvents(await readHead(snapshot.rpc, snapshot.chainId, snapshot.block), source, fromBlock, probing);
  if (fromBlock > snapshot.block) return [];
  const whole = await readLogs(snapshot, source, [fromBlock, snapshot.block]);
  if (Array.isArray(whole)) return inOrder(whole);

  const deployed = await findDeployment(snapshot, source.address, fromBlock);
  const logs: Log[] = [];
  let next = deployed ?? fromBlock;
  let refusal = whole;
  let span = narrowed(snapshot, [fromBlock, snapshot.block], refusal);
  // One range at a time until the node takes one, so that a wrong guess costs one query.
  let atOnce = 1;
  let answered = 0;
  while (next <= snapshot.block) {
    const mayEndEarly = probing && deployed !== undefined && logs.length === 0;
    if (mayEndEarly && answered > RANGES_PER_TRIP) return [];
    const ahead = mayEndEarly || limitsResults(refusal) ? 0 : (snapshot.block - next) / span;
    if (answered + ahead > MOST_RANGES) throw tooManyRanges(snapshot, source, next, refusal);
    const ranges = rangesFrom(next, snapshot.block, span, atOnce);
    const results = await Promise.all(ranges.map((range) => readLogs(snapshot, source, range)));
    atOnce = RANGES_PER_TRIP;
    for (const [index, result] of results.entries()) {
      if (!Array.isArray(result)) {
        [refusal, span, atOnce] = [result, narrowed(snapshot, ranges[index]!, result), 1];
        break;
      }
      logs.push(...result);
      next = ranges[index]![1] + 1;
      answered++;
    }
    // A limit on results binds only where cuts are dense, so the range grows again behind them.
    if (atOnce > 1 && limitsResults(refusal)) span *= 4;
  }
  return inOrder(logs);
}

/**
 * The logs of the longest recent span that the node serves, newest first and without cuts; undefined if it serves none.
 */
export async function readRecentLogs(snapshot: Snapshot, address: Address): Promise<Log[] | undefined> {
  const starts = new Set(RECENT_SPANS.map((span) => Math.max(0, snapshot.block - span + 1)));
  const results = await Promise.all([...starts].map((from) => readLogsAtOnce(snapshot, { address }, from)));
  const cutTopic = hashText(DIAMOND_CUT);
  return results
    .find((logs) => logs)
    ?.filter(({ topics }) => topics[0] !== cutTopic)
    .reverse();
}

function readLogs(
  { rpc, block }: Snapshot,
  { address, signature }: EventSource,
  [from, to]: Range,
): Promise<Log[] | LogRefusal> {
  const topics = topicsOf(signature);
  const filter = { address, topics, fromBlock: toQuantity(from), toBlock: toQuantity(to) };
  const refusalOf = (error: unknown): LogRefusal => {
    if (error instanceof TimeoutError || (error instanceof RpcError && error.code !== -32601)) return error;
    throw error;
  };
  return whenCaughtUp(rpc, to, async () => {
    // A node that lags may answer for the blocks that it has, and say nothing of the rest.
    const reached = to < block - DEEPEST_LAG || rpc.request("eth_getBlockByNumber", [filter.toBlock, false]);
    const logs = rpc.request<Log[] | null>("eth_getLogs", [filter], { failFast: true });
    return Promise.all([reached, logs.catch(refusalOf)]).then(([has, result]) => (has ? (result ?? []) : undefined));
  });
}

function findDeployment({ rpc, block }: Snapshot, address: Address, fromBlock: number): Promise<number | undefined> {
  return findFirstBlock(fromBlock, block, async (at) => {
    return (await rpc.request<Hex>("eth_getCode", [address, toQuantity(at)], { failFast: true })) !== "0x";
  });
}

/** The next size of range to try: the limit that the node states, else a quarter. */
function narrowed({ rpc }: Snapshot, [from, to]: Range, refusal: LogRefusal): number {
  const refused = to - from + 1;
  if (refused === 1) {
    throw environmentError(
      `${rpc.label} refuses log queries even for a single block. ${refusal.message}`,
      "Use another node.",
    );
  }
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

function tooManyRanges(
  { rpc, block }: Snapshot,
  { address, signature }: EventSource,
  from: number,
  refusal: LogRefusal,
): Error {
  return environmentError(
    `Reading the ${String(signature).split("(")[0]} events of ${address} over ${count(block - from + 1, "block")} would take ${rpc.label} more than ${count(MOST_RANGES, "query", "queries")}. ${refusal.message}`,
    "Use an archive node that allows wider log queries.",
  );
}

function inOrder(logs: Log[]): Log[] {
  return logs
    .filter((log) => !log.removed)
    .sort((a, b) => Number(a.blockNumber) - Number(b.blockNumber) || Number(a.logIndex) - Number(b.logIndex));
}

export function decodeCutLogs(logs: Log[]): CutEvent[] {
  return logs.map(({ blockNumber, transactionHash: transaction, data }) => {
    const block = Number(blockNumber);
    const malformed = (): Error =>
      environmentError(
        `A DiamondCut event in block ${block} does not follow ERC-2535.`,
        "The diamond's routes cannot be rebuilt from its events.",
      );
    const values = tryDecode(CUT_TYPES, data) as CutArguments | undefined;
    if (!values) throw malformed();
    return { block, transaction, cuts: cutOfArguments(values, malformed).cuts, init: values[1], calldata: values[2] };
  });
}
