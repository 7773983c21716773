import { withFindings } from "../../report/json";
import { planText, resultText } from "../../report/plan-text";
import { exitCodeOf, type Command } from "../command";
import { PLAN_FLAGS, SEND_FLAGS, sendOptions } from "../flags";

export const cutCommand: Command = {
  name: "cut",
  summary: "plan, ask, then deploy or upgrade the diamond and record it",
  flags: [...SEND_FLAGS, ...PLAN_FLAGS],
  async run(flags, context) {
    const { cut } = require("../../cut/cut") as typeof import("../../cut/cut");
    const result = await cut(sendOptions(flags, context, planText));
    return { json: withFindings(result), text: resultText(result), exitCode: exitCodeOf(result) };
  },
};
