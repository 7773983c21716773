import type { Verification } from "../actions/verify/types";
import { verify as publish } from "../actions/verify/verify";
import { environmentError } from "../common/errors";
import { verificationText } from "../report/text/verify";
import type { VerifyOptions } from "./options";
import { withRequest } from "./request";
import { VERIFY } from "./validate";

/**
 * Publishes the sources of the diamond's contracts, as `diamond verify` does. It tries all, and throws if any fails.
 *
 *     await verify({ network: "sepolia", services: ["sourcify"] });
 */
export function verify(options: VerifyOptions = {}): Promise<Verification> {
  return withRequest(options, { rules: VERIFY }, async (request) => {
    const verification = await publish(request.options);
    if (verification.failed > 0) throw environmentError(verificationText(verification));
    return verification;
  });
}
