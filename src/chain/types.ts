import type { FacetCut } from "../common/erc2535";
import type { Address, Hex, Selector } from "../common/hex";
import type { SendOptions } from "../common/send-options";

export interface Eip1193Provider {
  request(args: { method: string; params?: unknown[] }): Promise<unknown>;
}

/** A node. Requests made in the same turn of the event loop travel as one batch, so `Promise.all` is one round trip. */
export interface Rpc {
  /** Names the node in messages, without any credential. */
  readonly label: string;
  request<T>(method: string, params?: unknown[], options?: RequestOptions): Promise<T>;
}

export interface RequestOptions {
  /** The caller has another way, so a missing block is thrown at once and not waited out. */
  failFast?: boolean;
  /** The caller copes with a time-out too, which is then not tried again. */
  mayTimeOut?: boolean;
  /** Many nodes lack the method, and a gateway may fail a whole batch for it. It is asked once, and harms no other request. */
  isOptional?: boolean;
}

/** The chain at one block. Everything that one plan reads goes through one snapshot. */
export interface Snapshot {
  rpc: Rpc;
  chainId: number;
  block: number;
  blockGasLimit: bigint;
  timestamp: number;
  /** How many the block holds. */
  transactions?: number;
  /** Undefined on a chain with legacy fees only. */
  baseFee?: bigint;
  /** Reads go to the node's newest block, and the fields above are only the last that were seen. */
  floating?: boolean;
  /** The state on which calls run, unless they bring their own. */
  overrides?: StateOverrides;
}

export interface CallRequest {
  from?: Address;
  /** Undefined creates a contract. */
  to?: Address;
  data: Hex;
  value?: bigint;
  gas?: bigint;
}

export type StateOverrides = Record<
  Address,
  { code?: Hex; balance?: bigint; nonce?: bigint; stateDiff?: Record<Hex, Hex> }
>;

/** A failure of the EVM is a result; a failure of the node is thrown. */
export type CallResult =
  | { ok: true; data: Hex }
  | { ok: false; failure: "reverted" | "out-of-gas" | "overrides-unsupported"; data: Hex; message: string };

export interface LoupeFacet {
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
  /** Send only once every earlier one is mined, because it needs their effects. */ waitsForEarlier?: boolean;
  /** Those effects, where they are known. If the node can estimate with them, it need not wait after all. */
  earlierState?: StateOverrides;
  /** A CREATE's address was planned from this nonce, so it is sent with this one or not at all. */
  nonce?: number;
  /** What the plan expects it to need, and to pay in wei besides its gas. */
  planned?: { gas: bigint; dataFee: bigint };
}

export interface Mined {
  hash: Hex;
  block: number;
  gasUsed: bigint;
  contractAddress?: Address;
}

/** Wei per gas. */
export type Fees = { gasPrice: bigint } | { maxFeePerGas: bigint; maxPriorityFeePerGas: bigint };

export interface UnsignedTransaction {
  chainId: number;
  nonce: number;
  to?: Address;
  data: Hex;
  value: bigint;
  gas: bigint;
  fees: Fees;
}

/** A transaction that is ready to go. Sending it twice is harmless, because its nonce is fixed. */
export interface Sendable {
  /** Unknown before the send when the node or a wallet signs. */
  hash?: Hex;
  /** Resolves to the hash, if it is known. */
  send(): Promise<Hex | undefined>;
}

export interface Sender {
  readonly address: Address;
  /** False when neither a key nor the node is known to sign for the address. */
  readonly canSign: boolean;
  /** A person may have to confirm each signature, so none is asked for ahead of its turn, or twice in a run. */
  readonly mayAskPerson?: boolean;
  prepare(transaction: UnsignedTransaction): Promise<Sendable>;
}

/** A signer that is reached over JSON-RPC. Connections that are given the same object share what it has answered. */
export interface ExternalSigner {
  url: string;
}

/** One call at one nonce, with every attempt to send it. Plain JSON: amounts are hex quantities. */
export interface JournalEntry {
  /** A hash of the chain, sender, nonce and call. */
  id: Hex;
  chainId: number;
  from: Address;
  nonce: number;
  label: string;
  to?: Address;
  data: Hex;
  value: Hex;
  gas: Hex;
  /** The newest block before the first attempt. */
  block: number;
  /** The fees of the last attempt. */
  fees: { gasPrice: Hex } | { maxFeePerGas: Hex; maxPriorityFeePerGas: Hex };
  /** The attempts whose hash is known. */
  hashes: Hex[];
  note?: unknown;
}

export interface SendJournal {
  /** Where it is kept, for messages. */
  readonly file?: string;
  /** In the order of their first write. */
  entries(): JournalEntry[];
  /** Adds the entries, or updates those whose id it has. They survive a crash once this returns. */
  write(entries: readonly JournalEntry[]): void;
}

export interface GuardedOutgoing extends Outgoing {
  /** JSON that the journal keeps, and that `settle` hands back. */
  note?: unknown;
  /** Throws to stop the transaction. It runs before the send, and again before a dropped transaction is sent again. */
  guard?: (snapshot: Snapshot) => Promise<void>;
}

/**
 * Spread the plan's snapshot into it. Then nothing is checked against an older block, as a lagging node would have it,
 * and the first guard needs no trip of its own.
 */
export interface SendContext extends Partial<Snapshot> {
  rpc: Rpc;
  chainId: number;
  sender: Sender;
  options: SendOptions;
  /** What the plan has learned of the chain. Without them, it is taken to be like Ethereum under Osaka. */
  limits?: GasLimits;
  chargesGasLimit?: boolean;

  journal?: SendJournal;
  /** Hears of the newest block each time that some transactions have their confirmations. */
  onHead?: (block: number) => void;
  onProgress?: (text: string) => void;
  explainRevert?: (data: Hex) => string;
}

/** Without the sender of a pending transaction, it can be waited for but not sent again. */
export type SettleContext = Omit<SendContext, "sender"> & { sender?: Sender };

/** A journalled transaction that succeeded. */
export interface Settled {
  note: unknown;
  mined: Mined;
}

/** The most gas that each may have. */
export interface GasLimits {
  /** By the chain's rules, as far as they are known. */
  transaction: bigint;
  /** An `eth_call` of this node. Never more than `transaction`. */
  call: bigint;
  /** An `eth_estimateGas` of this node. Never more than `transaction`. */
  estimate: bigint;
  /** A transaction that is sent from here: each is estimated first, unless the manifest vouches for more. */
  sendable: bigint;
}

export interface SimulatedCall {
  to: Address;
  data: Hex;
  /** For a read: the most gas that it gets, so that it cannot starve the reads after it. */
  gasLimit?: bigint;
  /** Who makes the call, if not the account of the simulation. */
  from?: Address;
  /** The seconds that pass before it. */
  wait?: number;
}

export interface Outcome {
  ok: boolean;
  outOfGas: boolean;
  gasUsed: bigint;
  data: Hex;
}

export interface Simulation {
  /** Ends with the first call that failed. */
  called: Outcome[];
  /** Shorter than the reads when a call failed, or when gas or the room in one request ran short. */
  read: Outcome[];
  /** Why the node did not run it to its end. The first call is then given as out of gas. */
  refusal?: string;
}
