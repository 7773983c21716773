import type { Address, Hex } from "../../common/hex";
import type { CutResult, Plan } from "../../cut/types";

/** What kind of account may cut a diamond. */
export type Account =
  | { kind: "key" | "contract"; address: Address }
  | {
      kind: "safe";
      address: Address;
      threshold: number;
      owners: Address[];
      /** Set where the signature of one private key is enough. */
      singleKey?: true;
    }
  | { kind: "timelock"; address: Address; /** In seconds. */ delay: number };

/** A transaction as a wallet or a governor takes it. */
export interface RawCall {
  to: Address;
  /** In wei, as decimal text. */
  value: string;
  data: Hex;
}

export interface TimelockOperation {
  address: Address;
  operation: Hex;
  /** A cancelled operation is `unscheduled` again. */
  state: "unscheduled" | "waiting" | "ready" | "done";
  /** In seconds since 1970, while it is waiting or ready. */
  readyAt?: number;
}

export interface TimelockProposal extends TimelockOperation {
  salt: Hex;
  /** In seconds. */
  delay: number;
  /** Empty where the node does not give the timelock's role events. */
  proposers: Account[];
  schedule: RawCall;
  execute: RawCall;
  /** The Transaction Builder file of `execute`. */
  executeFile?: string;
}

/** A prepared cut that the chain does not show yet. */
export interface PendingProposal {
  id: Hex;
  /** `current` while it does what the manifest asks or, for a rollback, still leads to its state. */
  status: "current" | "stale";
  /** The state to which it rolls back. */
  restores?: number;
  calls: RawCall[];
  timelock?: TimelockOperation;
}

/** The keys that `CutResult` lacks are absent where there is nothing to propose, or a finding refuses it. */
export interface PrepareResult extends CutResult {
  /** The call to the diamond; the first of `calls`, where there are several. */
  proposal?: RawCall;
  proposalId?: Hex;
  calls?: RawCall[];
  /** Who has to make the calls; `none` where the diamond has no owner and no account is known that may cut it. */
  governance?: Account | { kind: "none" };
  /** The Transaction Builder file of `calls` or, behind a timelock, of the call that schedules them. */
  safeFile?: string;
  timelock?: TimelockProposal;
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
  /** Where the transaction has to go. Set for bare calldata, which does not say. */
  sendTo?: Address;
}
