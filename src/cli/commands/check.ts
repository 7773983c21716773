import { checkText } from "../../report/plan-text";
import type { Command } from "../command";
import { projectOptions, texts } from "../flags";
import { FORMAT_FLAG, inFormat } from "../formats";
import { outcomeOf } from "../outcome";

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
      const options = { ...projectOptions(flags, context), ...texts(flags, "against", "address") };
      const plan = await check(options);
      const baseline = options.against ?? (options.network && `the record of ${options.network}`);
      return {
        ...outcomeOf(plan, checkText(plan, baseline)),
        markdown() {
          const { checkMarkdown } =
            require("../../report/markdown/plan") as typeof import("../../report/markdown/plan");
          return checkMarkdown(plan, options.against);
        },
        findings: plan.findings,
      };
    }),
};
