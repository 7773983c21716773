import type { CutOptions } from "../../actions/options";
import type { Verification, VerifyOptions } from "../../actions/verify/types";
import { DiamondError, EXIT_CODES, inputError, messageOf } from "../../common/errors";
import type { CutResult } from "../../cut/types";
import { paragraphs } from "../../report/layout";
import { verificationSummary, verificationText } from "../../report/text/verify";
import type { ServiceName } from "../../sources/services/types";
import type { Command, Context, Flag, Flags, IdleFlags, Outcome } from "../command";
import { namesOf, networkOptions, text, wholeNumber } from "../flags";

const SERVICE_FLAGS: readonly Flag[] = [
  {
    name: "service",
    value: "names",
    description:
      "etherscan, sourcify or blockscout, comma-separated (default: those with a URL flag, else the first two)",
  },
  { name: "etherscan-url", value: "url", description: "an Etherscan-compatible API, which receives ETHERSCAN_API_KEY" },
  { name: "sourcify-url", value: "url", description: "a Sourcify server to use instead of the public one" },
  { name: "blockscout-url", value: "url", description: "a Blockscout's API, ending in /api" },
  { name: "all-sources", description: "if a contract's imports do not reproduce it, publish its whole compilation" },
  { name: "rate-limit", value: "requests", description: "the maximum requests per second to one service (default: 3)" },
];

/** For each command that can verify what it deploys. */
export const VERIFY_FLAGS: readonly Flag[] = [
  { name: "verify", description: "then publish the sources, as `diamond verify` does" },
  ...SERVICE_FLAGS.map((flag) => ({ ...flag, requires: ["verify"] })),
];

/** The URL flags of the services that `--service` leaves out. */
export function idleServiceFlags(flags: Flags): IdleFlags {
  const chosen = text(flags, "service")?.toLowerCase();
  const urls = namesOf(SERVICE_FLAGS).filter((name) => name.endsWith("-url"));
  return {
    "because --service does not name that service":
      chosen !== undefined && urls.filter((name) => !chosen.includes(name.replace("-url", ""))),
  };
}

export const verifyCommand: Command = {
  name: "verify",
  summary: "publish the sources of the diamond's contracts on Etherscan and Sourcify",
  flags: [
    ...SERVICE_FLAGS,
    {
      name: "timeout",
      value: "seconds",
      description: "how long to wait for a service (default: 300); 0 waits forever",
    },
    { name: "polling-interval", value: "ms", description: "how often to poll a service for its result" },
  ],
  needless: ["from", "no-compile"],
  idle: idleServiceFlags,
  async run(flags, context) {
    const verification = await loadVerify().verify(verifyOptions(flags, context));
    const error = verification.failed > 0 ? { message: verificationSummary(verification) } : undefined;
    return { ...outcomeOf(verification), json: { ...verification, error } };
  },
};

/** The options of a cut that stops before its first transaction if `--verify` could not work. */
export function withVerifyCheck<Options extends CutOptions>(cut: Options, flags: Flags, context: Context): Options {
  const options = verifyOptions(flags, context);
  if (flags.verify !== true) return cut;
  const onPlan: CutOptions["onPlan"] = (plan) => {
    loadVerify().checkVerifyOptions(options, plan.chainId!);
    cut.onPlan?.(plan);
  };
  return { ...cut, onPlan };
}

/**
 * A cut's outcome, with its verification if `--verify` asks. Whatever goes wrong now, the cut stays reported as done.
 */
export async function thenVerify(cut: Outcome, result: CutResult, flags: Flags, context: Context): Promise<Outcome> {
  if (flags.verify !== true || cut.exitCode) return cut;
  context.show(`\n${cut.text}\n`);
  const outcome = result.throwaway
    ? skipped("Nothing was verified: a throwaway chain has no explorer.")
    : await loadVerify()
        .verify({ ...verifyOptions(flags, context), address: result.address })
        .then(outcomeOf, interrupted);
  const reassurance = "Only the verification failed: do not send anything again. `diamond verify` tries it once more.";
  return {
    json: { ...cut.json, verification: outcome.json },
    text: outcome.exitCode ? `${outcome.text}\n${reassurance}` : outcome.text,
    exitCode: outcome.exitCode,
  };
}

function outcomeOf(verification: Verification): Outcome {
  const exitCode = verification.failed > 0 ? EXIT_CODES.unverified : EXIT_CODES.done;
  return { json: verification, text: verificationText(verification), exitCode };
}

function skipped(reason: string): Outcome {
  return { json: { skipped: reason }, text: paragraphs([reason]) };
}

function interrupted(error: unknown): Outcome {
  if (error instanceof loadVerify().LocalChainError) return skipped(error.message);
  const message = messageOf(error);
  const hint = error instanceof DiamondError ? error.hint : undefined;
  return {
    json: { error: { message, hint } },
    text: paragraphs([`Not verified: ${message}`, ...(hint ? [hint] : [])]),
    exitCode: EXIT_CODES.unverified,
  };
}

function verifyOptions(flags: Flags, context: Context): VerifyOptions {
  const seconds = wholeNumber(flags, "timeout", "--timeout", 0);
  return {
    ...networkOptions(flags, context),
    services: text(flags, "service")
      ?.toLowerCase()
      .split(/\s*,\s*/) as ServiceName[] | undefined,
    urls: {
      etherscan: text(flags, "etherscanUrl"),
      sourcify: text(flags, "sourcifyUrl"),
      blockscout: text(flags, "blockscoutUrl"),
    },
    allSources: flags.allSources === true,
    rateLimit: wholeNumber(flags, "rateLimit", "--rate-limit", 1),
    timeout: seconds === undefined ? undefined : seconds * 1000,
    pollingInterval: wholeNumber(flags, "pollingInterval", "--polling-interval", 1),
  };
}

function loadVerify(): typeof import("../../actions/verify/verify") {
  return require("../../actions/verify/verify") as typeof import("../../actions/verify/verify");
}

export function verifiesOnlyOne(): Error {
  return inputError("--verify works on only one diamond.", "Cut without it, then run `diamond verify --address`.");
}
