import { planText, resultText } from "../../report/plan-text";
import type { Command } from "../command";
import { DIAMONDS_FLAG, KEYSTORE_FLAG, SEND_FLAGS, text } from "../flags";
import { dryOutcomeOf, outcomeOf } from "../outcome";
import { PREPARE_FLAGS, prepareOptions, prepareOutcome } from "./cut";

export const migrateCommand: Command = {
  name: "migrate",
  summary: "turn a live Transparent, UUPS or beacon proxy into a diamond, at its address and with its state",
  flags: [
    { name: "against", value: "folder", description: "the built checkout of the proxy's implementation" },
    {
      name: "owner",
      value: "address",
      description: "the diamond's owner (default: the network's, else whoever may upgrade)",
    },
    { name: "dry-run", description: "show the plan; sends nothing" },
    { ...DIAMONDS_FLAG, description: "a beacon's proxies, comma-separated, if the node does not serve their events" },
    ...SEND_FLAGS,
    ...PREPARE_FLAGS,
    KEYSTORE_FLAG,
  ],
  async run(flags, context) {
    const { migrate, planMigration, prepareMigration } =
      require("../../actions/migrate/migrate") as typeof import("../../actions/migrate/migrate");
    const options = { ...prepareOptions(flags, context, planText), owner: text(flags, "owner") };
    if (flags.dryRun === true) {
      const plan = await planMigration(options);
      return dryOutcomeOf(plan, planText(plan));
    }
    // `review` cannot read a migration, so signers are not sent to it.
    if (options.prepare) return prepareOutcome(await prepareMigration(options), () => []);
    const result = await migrate(options);
    return outcomeOf(result, resultText(result));
  },
};
