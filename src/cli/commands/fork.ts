import { inputError } from "../../common/errors";
import { planText } from "../../report/text/plan";
import type { Command } from "../command";
import { PLAN_FLAGS, planOptions, text } from "../flags";
import { outcomeOf } from "../outcome";

export const forkCommand: Command = {
  name: "fork",
  summary: "make the planned cut on a local fork, and run a command against it",
  argument: {
    name: "command",
    description: "what to run: the words after --, or one line for the shell",
    takesRest: true,
  },
  flags: PLAN_FLAGS.filter(({ name }) => ["against", "allow-split", "traffic", "strict"].includes(name)),
  async run(flags, context) {
    const { rest } = flags;
    const command = typeof rest === "object" && rest.length > 0 ? rest : text(flags, "argument");
    if (command === undefined || (typeof command === "string" && command.trim() === "")) {
      const hint = "Put it after `--`, as in `diamond fork --network mainnet -- forge test`.";
      throw inputError("There is no command to run on the fork.", hint);
    }
    const { fork } = require("../../actions/fork/fork") as typeof import("../../actions/fork/fork");
    const result = await fork({
      ...planOptions(flags, context),
      command,
      keepStdout: flags.json === true,
      onPlan: (plan) => context.show(planText(plan)),
      onReady: ({ name, address, url }) =>
        context.show(
          `On the fork at ${url}, ${name} at ${address} now matches the manifest. Nothing was sent to the real chain.`,
        ),
    });
    const outcome = outcomeOf(result, "");
    return { ...outcome, exitCode: result.exitCode ?? outcome.exitCode };
  },
};
