import type { Address, Hex } from "../../common/hex";
import type { CutResult, Plan } from "../../cut/types";
import type { Account } from "../../live/accounts";
import type { RawCall, TimelockOperation, TimelockProposal } from "../../live/timelock";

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
