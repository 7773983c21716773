import { withFindings } from "../../report/json";
import { checkText } from "../../report/plan-text";
import { exitCodeOf, type Command } from "../command";
import { projectOptions, text } from "../flags";
import { FORMAT_FLAG, inFormat } from "../formats";

export const checkCommand: Command = {
  name: "check",
  summary: "check the build offline: against itself, another checkout, or a network's record",
  flags: [
    { name: "against", value: "folder", description: "another built checkout, taken as what is live" },
    FORMAT_FLAG,
  ],
  run: (flags, context) =>
    inFormat(flags, context, async () => {
      const { check } = require("../../actions/check/check") as typeof import("../../actions/check/check");
      const options = {
        ...projectOptions(flags, context),
        against: text(flags, "against"),
        address: text(flags, "address"),
      };
      const plan = await check(options);
      const baseline = options.against ?? (options.network && `the record of ${options.network}`);
      return {
        json: withFindings(plan),
        text: checkText(plan, baseline),
        markdown() {
          const { checkMarkdown } =
            require("../../report/markdown/plan") as typeof import("../../report/markdown/plan");
          return checkMarkdown(plan, options.against);
        },
        findings: plan.findings,
        exitCode: exitCodeOf(plan),
      };
    }),
};
