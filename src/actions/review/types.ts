import type { Finding } from "../../common/findings";
import type { Address, Hex } from "../../common/hex";
import type { PlanContext } from "../../cut/context";
import type { Plan } from "../../cut/types";
import type { Account } from "../../live/accounts";
import type { TimelockOperation } from "../../live/timelock";

export interface ProposedCall {
  /** Undefined for bare calldata. */
  to?: Address;
  value: bigint;
  data: Hex;
  /** Undefined for bare calldata. */
  isDelegateCall?: boolean;
}

/** What the owners of a Safe sign besides the call. */
export interface SafeFields {
  safeTxGas: bigint;
  baseGas: bigint;
  gasPrice: bigint;
  gasToken: Address;
  refundReceiver: Address;
}

/** A proposal as the signer got it. */
export interface Submitted {
  calls: ProposedCall[];
  /** Each that the file names. A Transaction Builder file that names none has an empty one. */
  chainIds: string[];
  safe?: Address;
  /** Set for a Safe transaction in JSON. */
  safeTransaction?: SafeFields & { nonce?: bigint };
  /** The hash under which the Safe's service lists that transaction. */
  safeTxHash?: Hex;
  /** How many other transactions wait on the page of the Safe's queue that it was taken from. */
  othersQueued?: number;
  /** Set for a Transaction Builder file. */
  checksum?: "right" | "wrong" | "missing";
  /** Whatever else in the file a person or a tool could send. */
  otherCalls: OtherCalls[];
}

export interface OtherCalls {
  /** Such as `timelock.schedule`. */
  path: string;
  isList: boolean;
  /** Undefined if they cannot be read. */
  calls?: ProposedCall[];
}

/** What a hardware wallet shows of a Safe transaction, by EIP-712. */
export interface SafeHashes {
  safe: Address;
  nonce: number;
  to: Address;
  /** 1 is a delegatecall. */
  operation: number;
  domainHash: Hex;
  messageHash: Hex;
  safeTxHash: Hex;
}

/** `changes`, `init`, `interfaces`, `ownership` and `rehearsal` tell what the proposal does, right or wrong. */
export interface Review extends Plan {
  /** Whether it does exactly what the manifest asks, and passes every check. */
  approved: boolean;
  /** The account as which the calls reach the diamond; absent where they cannot be decoded. */
  governance?: Account;
  /** The contracts that it brings in, where their code on the chain is this build's. */
  contracts: { name: string; address: Address }[];
  timelock?: TimelockOperation & { action: "schedule" | "execute"; delay?: number };
  governor?: { address?: Address; action: string; description?: string };
  /** Of an approved proposal that a Safe signs. There are several if the wallet has a choice of MultiSend contracts. */
  safeHashes?: SafeHashes[];
  /** Where the transaction has to go. Set for bare calldata, which does not say. */
  sendTo?: Address;
}

/** A proposal's calls, and the account that would make them if the proposal or a flag says. */
export interface Proposal {
  envelope: Envelope;
  executor?: Address;
}

export interface Destination {
  address: Address;
  noun: string;
  /** Other contracts that the steps of the diamond's dialect call. */
  others?: readonly Address[];
}

/** How a proposal's calls compare with those that the manifest asks for. */
export interface Comparison {
  plan: Plan;
  context: PlanContext;
  /** The account that may make the calls. */
  governance: Account;
  /** The contract that they must go to. */
  destination: Destination;
  contracts: Review["contracts"];
  /** Besides those of `plan`. */
  findings: Finding[];
  isExecuted?: boolean;
}

/** The calls that a proposal makes in the end, and what carries them there, outermost first. */
export interface Envelope {
  safe?: ProposedCall & SafeFields & { inner: ProposedCall };
  multiSend?: ProposedCall;
  governor?: ProposedCall & { action: string; description?: string };
  timelock?: ProposedCall & { action: "schedule" | "execute"; operation: Hex; predecessor: Hex; delay?: bigint };
  calls: ProposedCall[];
}
