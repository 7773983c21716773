import { EXIT_CODES } from "../../common/errors";
import { syncText } from "../../report/manifest-text";
import type { Command } from "../command";
import { projectOptions } from "../flags";

export const syncCommand: Command = {
  name: "sync",
  summary: "bring the manifest's selector lists up to date with the build",
  flags: [{ name: "exit-code", description: "write nothing, and exit with 4 if the lists are out of date" }],
  needless: ["network", "rpc-url", "address", "from"],
  async run(flags, context) {
    const { syncSelectors } = require("../../actions/sync") as typeof import("../../actions/sync");
    const write = flags.exitCode !== true;
    const result = await syncSelectors({ ...projectOptions(flags, context), write });
    const exitCode = !write && result.updates.length > 0 ? EXIT_CODES.pending : EXIT_CODES.done;
    return { json: result, text: syncText(result, write), exitCode };
  },
};
