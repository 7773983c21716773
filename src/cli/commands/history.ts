import { withFindings } from "../../report/json";
import { historyText } from "../../report/text/history";
import type { Command } from "../command";
import { networkOptions } from "../flags";

export const historyCommand: Command = {
  name: "history",
  summary: "list any diamond's cuts, from the chain's events",
  flags: [],
  needless: ["from", "no-compile"],
  async run(flags, context) {
    const { history } = require("../../actions/inspect/history") as typeof import("../../actions/inspect/history");
    const result = await history(networkOptions(flags, context));
    return { json: withFindings(result), text: historyText(result) };
  },
};
