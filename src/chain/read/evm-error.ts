import { DiamondError } from "../../common/errors";
import type { Hex } from "../../common/hex";
import { describeRevert } from "../abi/revert";
import type { SendContext } from "../types";
import type { CallFailure } from "./call";
import { LATER_OPCODES } from "./opcodes";

/**
 * anvil and reth give revm's `NotActivated`. geth gives the name of an opcode that it knows from a later fork, and
 * otherwise "opcode" and its number (ethereum/go-ethereum, `ErrInvalidOpCode` in core/vm/errors.go).
 */
const UNKNOWN_OPCODE = new RegExp(
  `NotActivated|invalid opcode:? (${LATER_OPCODES.map(({ name }) => name).join("|")}|opcode)`,
  "i",
);

/** A transaction failed in the EVM, or would have. */
export class RevertError extends DiamondError {
  constructor(message: string, hint: string) {
    super("refused", message, { hint });
  }
}

/** A "refused" error that gives the EVM's reason. `subject` ends in "would" or "did". */
export function evmError(
  { explainRevert }: SendContext,
  subject: string,
  result: CallFailure,
  hint: string,
): DiamondError {
  const explain = explainRevert ?? ((data: Hex) => describeRevert(data, () => []));
  const reason = result.data === "0x" ? result.message : explain(result.data);
  const what = result.failure === "out-of-gas" ? "run out of gas" : "revert";
  const fix = UNKNOWN_OPCODE.test(result.message)
    ? " The chain lacks an opcode: compile for an older `evmVersion`."
    : "";
  return new RevertError(`${subject} ${what}: ${reason}`, hint + fix);
}
