// Transactions that are mined, and what a node can tell of the state that they met.
import { toQuantity, type Address, type Hex } from "../../common/hex";
import type { Rpc } from "../types";
import { unlessRefused } from "./snapshot";

const OPTIONAL = { isOptional: true };

/** These are as the node gives them, so addresses are in any case. */
export interface PastTransaction {
  hash: Hex;
  blockNumber: Hex;
  transactionIndex: Hex;
  from: Hex;
  to?: Hex | null;
  input: Hex;
  value: Hex;
  gas: Hex;
  gasPrice?: Hex | null;
  nonce: Hex;
}

export interface PastBlock<Transaction = Hex> {
  hash: Hex;
  number: Hex;
  /** Arbitrum's `block.number`. */
  l1BlockNumber?: Hex;
  timestamp: Hex;
  gasLimit: Hex;
  miner?: Hex;
  mixHash?: Hex;
  baseFeePerGas?: Hex | null;
  transactions: Transaction[];
}

export interface PastReceipt {
  status: Hex;
  logs: { address: Hex; topics: Hex[]; data: Hex }[];
}

export interface TracedCall {
  transactionHash: Hex;
  blockNumber: number;
  action: { callType?: string; input?: Hex };
  error?: string;
}

export type Prestate = Record<Hex, { balance?: Hex; nonce?: number | Hex; code?: Hex; storage?: Record<Hex, Hex> }>;

export function readTransaction(rpc: Rpc, hash: Hex): Promise<PastTransaction | null> {
  return rpc.request("eth_getTransactionByHash", [hash], { failFast: true });
}

export function readReceipt(rpc: Rpc, hash: Hex): Promise<PastReceipt | null> {
  return rpc.request("eth_getTransactionReceipt", [hash], { failFast: true });
}

export function readBlock(rpc: Rpc, block: number): Promise<PastBlock | null> {
  return rpc.request("eth_getBlockByNumber", [toQuantity(block), false], { failFast: true });
}

export function readWholeBlock(rpc: Rpc, block: number): Promise<PastBlock<PastTransaction> | null> {
  return rpc.request("eth_getBlockByNumber", [toQuantity(block), true], { failFast: true });
}

/** The calls that reached an address at any depth. Undefined on a node without `trace_filter`. */
export async function traceCallsTo(
  rpc: Rpc,
  to: Address,
  from: number,
  last: number,
): Promise<TracedCall[] | undefined> {
  const filter = { fromBlock: toQuantity(from), toBlock: toQuantity(last), toAddress: [to] };
  const traces = await unlessRefused(rpc.request<TracedCall[] | null>("trace_filter", [filter], OPTIONAL));
  if (!Array.isArray(traces)) return undefined;
  return traces.filter(({ action, error }) => !error && /^(static)?call$/.test(action.callType ?? ""));
}

/** All that a transaction used, as it was just before. Undefined on a node without geth's `prestateTracer`. */
export async function tracePrestate(rpc: Rpc, { hash, from }: PastTransaction): Promise<Prestate | undefined> {
  const request = rpc.request<Prestate | null>(
    "debug_traceTransaction",
    [hash, { tracer: "prestateTracer" }],
    OPTIONAL,
  );
  const accounts = (await unlessRefused(request)) ?? {};
  // A node that does not know the tracer may answer with its default one.
  return Object.keys(accounts).some((address) => address.toLowerCase() === from.toLowerCase()) ? accounts : undefined;
}

/** What a transaction would use at the end of a block. Empty where the node does not say. */
export async function readAccessList(
  rpc: Rpc,
  { from, to, input: data, value }: PastTransaction,
  block: number,
): Promise<{ address: Hex; storageKeys: Hex[] }[]> {
  const params = [{ from, to, data, value }, toQuantity(block)];
  const request = rpc.request<{ accessList?: [] } | null>("eth_createAccessList", params, OPTIONAL);
  return (await unlessRefused(request))?.accessList ?? [];
}
