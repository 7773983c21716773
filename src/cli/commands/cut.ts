import { isOfFleet } from "../../actions/fleet/summary";
import type { PrepareOptions } from "../../actions/governance/prepare";
import type { PrepareResult } from "../../actions/governance/types";
import { EXIT_CODES } from "../../common/errors";
import { displayPath } from "../../common/files";
import { count, listOf, quoted } from "../../common/words";
import { isLeftUnfinished, type Plan } from "../../cut/types";
import { planText, resultText } from "../../report/text/plan";
import { proposalText, type ReviewAdvice } from "../../report/text/proposal";
import { exitCodeOf, type Command, type Context, type Flag, type Flags, type Outcome } from "../command";
import {
  DIAMONDS_FLAG,
  FACTORY_FLAG,
  namesOf,
  PLAN_FLAGS,
  planOptions,
  SEND_FLAGS,
  sendOptions,
  text,
  texts,
} from "../flags";
import { outcomeOf } from "../outcome";
import { fleetOptions, fleetOutcome } from "./fleet";
import { idleServiceFlags, thenVerify, verifiesOnlyOne, VERIFY_FLAGS, withVerifyCheck } from "./verify";

/** For each command that can leave its cut to the owner. */
export const PREPARE_FLAGS: readonly Flag[] = [
  { name: "prepare", description: "deploy the facets, and output the cut as a proposal instead of sending it" },
  ...[
    { name: "safe-file", value: "file", description: "where --prepare writes the Safe Transaction Builder file" },
    { name: "title", value: "text", description: "the title that signers see in that file" },
    { name: "proposer", value: "address", description: "who schedules on a timelock (default: from its role events)" },
    { name: "executor", value: "address", description: "who sends the prepared cut, if roles control the diamond" },
    // Whoever passes one of these and forgets --prepare does not mean the cut to be sent.
  ].map((flag) => ({ ...flag, requires: ["prepare"] })),
];

/** What a dry run has no use for. */
export const SENDING_ONLY = ["yes", "confirmations", "timeout", "polling-interval", "safe-file", "title", "proposer"];

const ONE_NETWORK_ONLY = [
  "network",
  "rpc-url",
  "address",
  "diamonds",
  "factory",
  "safe-file",
  "proposer",
  "executor",
  "blockscout-url",
];

export const cutCommand: Command = {
  name: "cut",
  summary: "plan, ask, then deploy or upgrade the diamond and record it",
  flags: [
    ...SEND_FLAGS,
    {
      name: "all-networks",
      description: "plan every network of the manifest, ask once, then cut them in order",
      conflicts: [...ONE_NETWORK_ONLY, "new", "discard"],
    },
    // With --all-networks, an owner gets a proposal unasked.
    ...PREPARE_FLAGS.map((flag) => (flag.name === "title" ? { ...flag, requires: ["prepare", "all-networks"] } : flag)),
    {
      name: "discard",
      value: "id",
      description: "remove a pending proposal, or all `stale` ones, from the record",
      conflicts: ["prepare", "verify", "new", "diamonds", "factory"],
    },
    ...PLAN_FLAGS,
    ...VERIFY_FLAGS,
    DIAMONDS_FLAG,
    FACTORY_FLAG,
  ],
  idle: (flags) => ({
    "with --discard": flags.discard !== undefined && [...namesOf(SEND_FLAGS), "traffic", "strict"],
    ...idleServiceFlags(flags),
  }),
  async run(flags, context) {
    const options = withVerifyCheck(prepareOptions(flags, context, planText), flags, context);
    const which = text(flags, "discard");
    if (which !== undefined) return discard(which, flags, context);
    if (flags.allNetworks) return (require("./rollout") as typeof import("./rollout")).cutAll(options, flags, context);
    const { cutRun } = require("../../actions/run") as typeof import("../../actions/run");
    const result = await cutRun(options, () => {
      if (flags.verify === true) throw verifiesOnlyOne();
      return fleetOptions(options, context);
    });
    if (isOfFleet(result)) return fleetOutcome(result);
    const outcome = options.prepare ? prepareOutcome(result) : outcomeOf(result, resultText(result));
    if (isLeftUnfinished(result)) outcome.exitCode ||= EXIT_CODES.pending;
    return thenVerify(outcome, result, flags, context);
  },
};

/** `sendOptions` with those of `PREPARE_FLAGS`. */
export function prepareOptions(flags: Flags, context: Context, describe: (plan: Plan) => string): PrepareOptions {
  const own = texts(flags, "safeFile", "title", "proposer", "executor");
  if (flags.prepare === true) {
    const note = (plan: Plan): string =>
      plan.gas && exitCodeOf(plan) === 0 ? "\nWith --prepare, only the deployments are sent." : "";
    return { ...sendOptions(flags, context, (plan) => describe(plan) + note(plan)), ...own, prepare: true };
  }

  return sendOptions(flags, context, describe);
}

export function prepareOutcome(result: PrepareResult, advise?: ReviewAdvice): Outcome {
  const show = (file: string): string => displayPath(process.cwd(), file);
  return outcomeOf(result, proposalText(result, show, advise));
}

async function discard(which: string, flags: Flags, context: Context): Promise<Outcome> {
  const { discardProposals } =
    require("../../actions/governance/discard") as typeof import("../../actions/governance/discard");
  const { discarded, made } = await discardProposals(which, planOptions(flags, context));
  const summary =
    discarded.length === 0
      ? "No proposal is stale."
      : `${count(discarded.length, "proposal")} left the record. If one is queued in a Safe, reject it there too.`;
  const caution = made && `This does not undo ${listOf(made.map(quoted))}. Make sure that it is undone on the diamond.`;
  return { json: { discarded, made, transactions: [] }, text: [summary, caution ?? []].flat().join("\n") };
}
