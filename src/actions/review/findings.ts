import { createFinding, type Finding } from "../../common/findings";

const PREPARE_AGAIN = "Do not sign it. Check out the commit that it was prepared from, or have it prepared again.";

const HINTS = {
  "proposal-differs": PREPARE_AGAIN,
  "proposal-code": PREPARE_AGAIN,
  "proposal-call": "Do not sign it: a proposal holds only the calls that `diamond cut --prepare` gives.",
  "proposal-malformed": "Do not sign it. If you copied it, copy it again.",
  "proposal-chain": "Review it on the network that it is for, or have it prepared for this one.",
  "proposal-checksum": "Ask for the file as `diamond cut --prepare` wrote it.",
  "proposal-sender": "Have it prepared for the account that may cut the diamond.",
  "proposal-timelock": "`diamond cut --prepare` gives the calls for the timelock as it is now.",
  "proposal-stale": "Do not sign it. `diamond plan` shows what is left to do.",
  "proposal-unchecked": "Check this by other means before you sign.",
};

/** A finding about a proposal. None can be waived, because the manifest is what a proposal is compared with. */
export function proposalError(rule: keyof typeof HINTS, at: string, message: string, hint = HINTS[rule]): Finding {
  return createFinding(rule, at, { message, hint });
}

export function proposalWarning(
  rule: "proposal-checksum" | "proposal-timelock" | "proposal-unchecked",
  at: string,
  message: string,
  hint = HINTS[rule],
): Finding {
  return createFinding(rule, at, { severity: "warning", message, hint });
}
