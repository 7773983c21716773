import { DiamondError } from "../../common/errors";
import type { Hex } from "../../common/hex";

/** What a node said when it refused one request, free of credentials. */
export interface Refusal {
  code?: number;
  reason: string;
  /** What the EVM returned, if the node passed it on. */
  data?: Hex;
}

/** The node answered a request with an error. */
export class RpcError extends DiamondError {
  readonly code?: number;
  readonly reason: string;
  readonly data?: Hex;

  constructor(label: string, method: string, refusal: Refusal) {
    super("environment", `${label} refused ${method}: ${refusal.reason}`, { hint: hintFor(refusal) });
    this.code = refusal.code;
    this.reason = refusal.reason;
    this.data = refusal.data;
  }
}

/** The node did not answer in time. */
export class TimeoutError extends DiamondError {}

/** The node, or a gateway in front of it, replied with an HTTP 4xx status. */
export class HttpClientError extends DiamondError {}

/** The node, or a gateway in front of it, takes no request of this size. */
export class RequestTooLargeError extends HttpClientError {}

/** A wallet has sent something other than what it was asked to. */
export class WrongSendError extends DiamondError {}

const LONGEST_REASON = 400;
const DEEPEST_WRAPPING = 6;

/** Reads a JSON-RPC error, or what Hardhat, ethers, viem or a wallet wrapped around one. */
export function readRefusal(error: unknown, redact: (text: string) => string): Refusal {
  const layers = unwrap(error, DEEPEST_WRAPPING);
  const fromNode = layers.findLast((layer) => typeof layer.code === "number" && typeof layer.message === "string");
  const source = fromNode ?? layers[0] ?? { message: String(error) };
  // Nethermind says "VM execution error" and gives the cause as text in `data` (NethermindEth/nethermind,
  // `EthRpcModule`'s transaction executors).
  const detail = typeof source.data === "string" && !source.data.startsWith("0x") ? source.data : undefined;
  const words = [source.shortMessage ?? source.message, detail].filter((part) => typeof part === "string");
  return {
    code: fromNode?.code as number | undefined,
    reason: oneLine(redact(words.join(": "))) || "no reason given",
    data: layers.map(revertData).find((data) => data !== undefined),
  };
}

/** Text from a node, made safe for one line of a terminal. */
export function oneLine(text: string): string {
  const line = text.replace(/[\p{C}\s]+/gu, " ").trim();
  return line.length > LONGEST_REASON ? `${line.slice(0, LONGEST_REASON)}…` : line;
}

type Layer = Record<string, unknown>;

function unwrap(error: unknown, depth: number): Layer[] {
  if (typeof error !== "object" || error === null || depth === 0) return [];
  const layer = error as Layer;
  const inner = [layer.error, layer.info, layer.data, layer.originalError, layer.cause];
  return [layer, ...inner.flatMap((wrapped) => unwrap(wrapped, depth - 1))];
}

function revertData(layer: Layer): Hex | undefined {
  const text = layer.data ?? layer.result;
  return typeof text === "string" ? /^(?:revert(?:ed)? )?(0x[0-9a-f]*)$/.exec(text.toLowerCase())?.[1] : undefined;
}

/** A contract chooses its revert text, so that text must never be taken for the node's. */
function nodeSays({ code, reason, data }: Refusal, pattern: RegExp): boolean {
  return code !== 3 && data === undefined && !/revert/i.test(reason) && pattern.test(reason);
}

/**
 * The code 429 and "compute units" are Alchemy's (alchemy.com/docs/reference/throughput). Infura's and QuickNode's words are
 * quoted in `ErrorPayload::is_retry_err` of alloy-rs/alloy.
 */
export function isRateLimit(refusal: Refusal): boolean {
  const pattern =
    /rate.?limit|too many requests|request (rate|limit|count)|per (second|minute)|compute units|throughput|throttl/i;
  if (refusal.code === 429 || nodeSays(refusal, pattern)) return true;
  // Infura gives the same code to a log query with too many results (quoted in ethers-io/ethers.js, issue 4703).
  return refusal.code === -32005 && nodeSays(refusal, /^(?!.*(result|range|block|log|batch|size|gas))/i);
}

/** geth says "batch too large" or "response too large" (ethereum/go-ethereum, rpc/errors.go). */
export function isBatchLimit(refusal: Refusal): boolean {
  return nodeSays(refusal, /batch|^response too large/i);
}

/**
 * geth says "header not found" (ethereum/go-ethereum, eth/api_backend.go). Erigon knows of a block before it has run it
 * (erigontech/erigon, `CheckBlockExecuted` in rpc/rpchelper/helper.go).
 */
export function isMissingBlock(refusal: Refusal): boolean {
  return nodeSays(
    refusal,
    /(header|block|resource)\b.{0,80}(not (be )?found|not available|not executed)|unknown block|BlockOutOfRange|invalid block tag|unfinalized data|(beyond|after|greater than).{0,20}(head|latest|last accepted)/i,
  );
}

/**
 * The first two wordings are geth's. The others are reth's `StateAtBlockPruned`, Erigon's `PrunedError` and Besu's
 * `WORLD_STATE_UNAVAILABLE`.
 */
export function isPruned(refusal: Refusal): boolean {
  return nodeSays(
    refusal,
    /missing trie node|historical state|pruned|due to pruning|no state available|world state unavailable/i,
  );
}

/** Gateways share no wording for a passing fault, so this is a guess from common phrases, and follows no one source. */
export function isTransient(refusal: Refusal): boolean {
  return nodeSays(
    refusal,
    /^(unknown )?internal (server )?error\.?$|temporar|try again|service unavailable|bad gateway|no (healthy )?(backend|upstream)|(request|upstream|gateway|headers|i\/o) time(d )?out|timeout expired|ECONNRESET|socket hang up|other side closed/i,
  );
}

function hintFor(refusal: Refusal): string | undefined {
  if (isRateLimit(refusal)) return "The node limits requests. Wait and run the command again, or use another node.";
  if (isMissingBlock(refusal)) return "The node is behind the chain. Run the command again, or use another node.";
  if (isPruned(refusal)) {
    return "The node no longer holds that block's state. Run the command again, or use an archive node.";
  }
  return undefined;
}
