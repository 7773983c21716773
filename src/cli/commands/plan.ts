import { EXIT_CODES } from "../../common/errors";
import { withFindings } from "../../report/json";
import { planText } from "../../report/plan-text";
import { exitCodeOf, type Command } from "../command";
import { PLAN_FLAGS, planOptions } from "../flags";

export const planCommand: Command = {
  name: "plan",
  summary: "show what a cut would change, check it and rehearse it; sends nothing",
  flags: [
    { name: "exit-code", description: "exit with 4 if there is anything to send, or the diamond has drifted" },
    ...PLAN_FLAGS,
  ],
  async run(flags, context) {
    const { plan } = require("../../cut/plan") as typeof import("../../cut/plan");
    const result = await plan(planOptions(flags, context));
    const isPending = flags.exitCode === true && (result.steps.length > 0 || result.drift !== undefined);
    const exitCode = exitCodeOf(result) || (isPending ? EXIT_CODES.pending : EXIT_CODES.done);
    return { json: withFindings({ ...result, transactions: [] }), text: planText(result), exitCode };
  },
};
