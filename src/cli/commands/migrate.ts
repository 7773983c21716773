import { planText, resultText } from "../../report/text/plan";
import type { ReviewAdvice } from "../../report/text/proposal";
import type { Command } from "../command";
import { DIAMONDS_FLAG, KEYSTORE_FLAG, SEND_FLAGS, SIGNER_URL_FLAG, STRICT_FLAG, text } from "../flags";
import { dryOutcomeOf, outcomeOf } from "../outcome";
import { PREPARE_FLAGS, prepareOptions, prepareOutcome, SENDING_ONLY } from "./cut";

export const migrateCommand: Command = {
  name: "migrate",
  summary: "turn a live Transparent, UUPS or beacon proxy into a diamond, at its address and with its state",
  flags: [
    {
      name: "against",
      value: "folder|ref",
      description: "the built checkout or the git ref of the proxy's implementation",
    },
    {
      name: "owner",
      value: "address",
      description: "the diamond's owner (default: the network's, else whoever may upgrade)",
    },
    { name: "dry-run", description: "show the plan; sends nothing" },
    { ...DIAMONDS_FLAG, description: "a beacon's proxies, comma-separated, if the node does not serve their events" },
    ...SEND_FLAGS,
    ...PREPARE_FLAGS,
    STRICT_FLAG,
    KEYSTORE_FLAG,
    SIGNER_URL_FLAG,
  ],
  idle: (flags) => ({ "with --dry-run": flags.dryRun === true && SENDING_ONLY }),
  async run(flags, context) {
    const { migrate, planMigration, prepareMigration } =
      require("../../actions/migrate/migrate") as typeof import("../../actions/migrate/migrate");
    const options = { ...prepareOptions(flags, context, planText), owner: text(flags, "owner") };
    if (flags.dryRun === true) {
      const plan = await planMigration(options);
      return dryOutcomeOf(plan, planText(plan));
    }
    if (options.prepare) {
      const named = (["address", "against", "owner"] as const).flatMap((key) =>
        options[key] === undefined ? [] : `--${key} ${options[key]}`,
      );
      const advice: ReviewAdvice = (command) => [
        `Signers check it with ${command.replace("review", ["review", ...named].join(" "))}.`,
      ];
      return prepareOutcome(await prepareMigration(options), advice);
    }
    const result = await migrate(options);
    return outcomeOf(result, resultText(result));
  },
};
