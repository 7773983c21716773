import type { Hex } from "../../common/hex";
import type { CutResult, LaterCalls } from "../../cut/types";
import type { Account } from "../../live/accounts";
import type { RawCall, TimelockProposal } from "../../live/timelock";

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
  /** The calls that have to wait, or are another account's. The same command prepares them once `calls` are made. */
  later?: LaterCalls;
}
