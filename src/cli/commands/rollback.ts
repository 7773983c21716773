import type { RollbackPlan } from "../../actions/rollback";
import { rollbackPlanText, rollbackResultText, rollbackReviewAdvice } from "../../report/text/history";
import type { Command } from "../command";
import { PLAN_FLAGS, SEND_FLAGS, wholeNumber } from "../flags";
import { dryOutcomeOf, outcomeOf } from "../outcome";
import { PREPARE_FLAGS, prepareOptions, prepareOutcome, SENDING_ONLY } from "./cut";

export const rollbackCommand: Command = {
  name: "rollback",
  summary: "cut back to an earlier recorded state, through the same checks",
  flags: [
    { name: "to", value: "state", description: "a state's number in `diamond history` (default: one step back)" },
    { name: "dry-run", description: "plan, check and rehearse; send nothing" },
    ...SEND_FLAGS,
    ...PREPARE_FLAGS,
    ...PLAN_FLAGS.filter(({ name }) => name !== "new"),
  ],
  idle: (flags) => ({
    "with --dry-run": flags.dryRun === true && SENDING_ONLY,
    "without --against": flags.against === undefined && ["no-compile"],
  }),
  async run(flags, context) {
    const { planRollback, prepareRollback, rollback } =
      require("../../actions/rollback") as typeof import("../../actions/rollback");
    const options = {
      ...prepareOptions(flags, context, (plan) => rollbackPlanText(plan as RollbackPlan)),
      to: wholeNumber(flags, "to", "--to", 1),
    };
    if (flags.dryRun === true) {
      const plan = await planRollback(options);
      return dryOutcomeOf(plan, rollbackPlanText(plan));
    }
    if (options.prepare) {
      const prepared = await prepareRollback(options);
      return prepareOutcome(prepared, rollbackReviewAdvice(prepared.rollback.to));
    }
    const result = await rollback(options);
    return outcomeOf(result, rollbackResultText(result));
  },
};
