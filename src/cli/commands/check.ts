import { withFindings } from "../../report/json";
import { checkText } from "../../report/plan-text";
import { exitCodeOf, type Command } from "../command";
import { projectOptions, text } from "../flags";

export const checkCommand: Command = {
  name: "check",
  summary: "check the build offline: against itself, another checkout, or a network's record",
  flags: [{ name: "against", value: "folder", description: "another built checkout, taken as what is live" }],
  async run(flags, context) {
    const { check } = require("../../cut/check") as typeof import("../../cut/check");
    const options = {
      ...projectOptions(flags, context),
      against: text(flags, "against"),
      address: text(flags, "address"),
    };
    const plan = await check(options);
    const baseline = options.against ?? (options.network && `the record of ${options.network}`);
    return { json: withFindings(plan), text: checkText(plan, baseline), exitCode: exitCodeOf(plan) };
  },
};
