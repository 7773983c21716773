import { reviewText } from "../../report/text/review";
import type { Command } from "../command";
import { DIFF_FLAG, PLAN_FLAGS, planOptions, text, texts, wholeNumber } from "../flags";
import { dryOutcomeOf } from "../outcome";

export const reviewCommand: Command = {
  name: "review",
  summary: "check, before you sign, that a proposal does exactly what the manifest asks",
  argument: { name: "file", description: "a Safe Transaction Builder file, or a file of calldata", mayBeHash: true },
  flags: [
    {
      name: "calldata",
      value: "hex",
      description: "the data of a cut or a migration, or of a Safe's, a Governor's or a timelock's call",
    },
    { name: "to", value: "address", description: "where the calldata is to be sent" },
    { name: "executor", value: "address", description: "who sends the cut, if roles control the diamond" },
    { name: "safe", value: "address", description: "the Safe that signs, if the proposal does not say" },
    { name: "nonce", value: "number", description: "the Safe's nonce, for the hashes (default: its next)" },
    { name: "owner", value: "address", description: "for a migration, the diamond's owner, as `migrate` was given it" },
    DIFF_FLAG,
    ...PLAN_FLAGS.filter(({ name }) => ["against", "allow-split", "traffic", "strict"].includes(name)),
  ],
  async run(flags, context) {
    const { review } = require("../../actions/review/review") as typeof import("../../actions/review/review");
    const own = {
      ...texts(flags, "calldata", "to", "executor", "safe", "owner"),
      nonce: wholeNumber(flags, "nonce", "--nonce", 0),
    };
    const result = await review({ ...planOptions(flags, context), ...own, file: text(flags, "argument") });

    return dryOutcomeOf(result, reviewText(result));
  },
};
