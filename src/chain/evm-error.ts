import { DiamondError } from "../common/errors";
import type { Hex } from "../common/hex";
import type { CallFailure } from "./call";
import { describeRevert } from "./revert";
import type { SendContext } from "./types";

const UNKNOWN_OPCODE = /NotActivated|invalid opcode:? (PUSH0|MCOPY|TLOAD|TSTORE|opcode)/i;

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
