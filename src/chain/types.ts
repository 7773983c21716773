import type { Address, Hex, Selector } from "../common/hex";

export interface Eip1193Provider {
  request(args: { method: string; params?: unknown[] }): Promise<unknown>;
}

/** A node. Requests made in the same turn of the event loop travel as one batch, so `Promise.all` is one round trip. */
export interface Rpc {
  /** Names the node in messages, without any credential. */
  readonly label: string;
  request<T>(method: string, params?: unknown[]): Promise<T>;
}

/** The chain at one block. Everything that one plan reads goes through one snapshot. */
export interface Snapshot {
  rpc: Rpc;
  chainId: number;
  block: number;
  blockGasLimit: bigint;
  timestamp: number;
  /** Undefined on a chain with legacy fees only. */
  baseFee?: bigint;
}

export interface CallRequest {
  from?: Address;
  /** Undefined creates a contract. */
  to?: Address;
  data: Hex;
  value?: bigint;
  gas?: bigint;
}

export type StateOverrides = Record<Address, { code?: Hex; balance?: bigint; stateDiff?: Record<Hex, Hex> }>;

/** A failure of the EVM is an answer; a failure of the node is thrown. */
export type CallResult =
  | { ok: true; data: Hex }
  | { ok: false; failure: "reverted" | "out-of-gas" | "overrides-unsupported"; data: Hex; message: string };

export interface LoupeFacet {
  address: Address;
  selectors: Selector[];
}

/** One entry of `diamondCut`'s first argument. */
export interface FacetCut {
  action: "add" | "replace" | "remove";
  address: Address;
  selectors: Selector[];
}

export interface CutEvent {
  block: number;
  transaction: Hex;
  cuts: FacetCut[];
  init: Address;
  calldata: Hex;
}

/** A transaction to send. The sender chooses its gas limit and fees. */
export interface Outgoing {
  /** What it does, for progress and errors: "deploy BoxFacet". */
  label: string;
  to?: Address;
  data: Hex;
  value?: bigint;
  /** Send only once every earlier one is mined, because it needs their effects. */
  waitsForEarlier?: boolean;
  /** A CREATE's address was planned from this nonce, so it is sent with this one or not at all. */
  nonce?: number;
}

export interface Mined {
  hash: Hex;
  block: number;
  gasUsed: bigint;
  contractAddress?: Address;
}

export interface SendOptions {
  /** Blocks to wait for, counting the one that holds the transaction. */
  confirmations?: number;
  /** Milliseconds to wait for one transaction; 0 waits for ever. */
  timeout?: number;
  pollingInterval?: number;
  /** Caps in wei. */
  maxFeePerGas?: bigint;
  maxPriorityFeePerGas?: bigint;
  /** How many transactions may be unmined at once. */
  maxPending?: number;
}
