import { checkText } from "../../report/text/plan";
import type { Command, Flag } from "../command";
import { DIFF_FLAG, projectOptions, STRICT_FLAG, texts } from "../flags";
import { ALL_MANIFESTS_FLAG, forManifests, FORMAT_FLAG } from "../formats";
import { jsonWithSelection, selectionOf } from "../hints";
import { outcomeOf } from "../outcome";

/** For the commands that read a record and no chain. */
export const RECORDED_ADDRESS_FLAG: Flag = {
  name: "address",
  value: "address",
  description: "which of the network's recorded diamonds to compare with",
};

export const checkCommand: Command = {
  name: "check",
  summary: "check the build offline: against itself, another checkout, or a network's record",
  flags: [
    { name: "against", value: "folder|ref", description: "another built checkout or a git ref, taken as what is live" },
    DIFF_FLAG,
    FORMAT_FLAG,
    ALL_MANIFESTS_FLAG,
    STRICT_FLAG,
    RECORDED_ADDRESS_FLAG,
  ],
  needless: ["rpc-url", "from"],
  run: (given, outer) =>
    forManifests(given, outer, async (flags, context) => {
      const { check } = require("../../actions/check/check") as typeof import("../../actions/check/check");
      const options = {
        ...projectOptions(flags, context),
        ...texts(flags, "against", "address"),
        diff: flags.diff === true,
        strict: flags.strict === true,
      };
      const plan = await check(options);
      const baseline = options.against ?? (options.network && `the record of ${options.network}`);
      return {
        ...outcomeOf(plan, checkText(plan, baseline)),
        markdown() {
          const { checkMarkdown } =
            require("../../report/markdown/plan") as typeof import("../../report/markdown/plan");
          return checkMarkdown(jsonWithSelection(plan, selectionOf("check", flags)), options.against);
        },
        findings: plan.findings,
      };
    }),
};
