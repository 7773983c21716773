import { reviewText } from "../../report/review-text";
import type { Command } from "../command";
import { PLAN_FLAGS, planOptions, text, texts } from "../flags";
import { dryOutcomeOf } from "../outcome";

export const reviewCommand: Command = {
  name: "review",
  summary: "check, before you sign, that a proposal does exactly what the manifest asks",
  argument: { name: "file", description: "a Safe Transaction Builder file, or a file of calldata", mayBeHash: true },
  flags: [
    { name: "calldata", value: "hex", description: "the data of a cut, or of a Safe's or a timelock's call" },
    { name: "to", value: "address", description: "where the calldata is to be sent" },
    { name: "executor", value: "address", description: "who sends the cut, if roles control the diamond" },
    ...PLAN_FLAGS.filter(({ name }) => name === "against" || name === "allow-split"),
  ],
  async run(flags, context) {
    const { review } = require("../../actions/review/review") as typeof import("../../actions/review/review");
    const own = texts(flags, "calldata", "to", "executor");
    const result = await review({ ...planOptions(flags, context), ...own, file: text(flags, "argument") });
    return dryOutcomeOf(result, reviewText(result));
  },
};
