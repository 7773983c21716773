import { EXIT_CODES } from "../../common/errors";
import { syncText } from "../../report/text/manifest";
import type { Command } from "../command";
import { commaList, projectOptions } from "../flags";

export const syncCommand: Command = {
  name: "sync",
  summary: "bring the manifest's facets and selector lists up to date with the build",
  flags: [
    { name: "add", value: "facets", description: "also list these facets: comma-separated names, folders or globs" },
    { name: "exit-code", description: "write nothing, and exit with 4 if the lists are out of date" },
  ],
  needless: ["network", "rpc-url", "address", "from"],
  async run(flags, context) {
    const { syncSelectors } = require("../../actions/sync/index") as typeof import("../../actions/sync/index");
    const write = flags.exitCode !== true;
    const result = await syncSelectors({ ...projectOptions(flags, context), add: commaList(flags, "add"), write });
    const exitCode = !write && result.changed ? EXIT_CODES.pending : EXIT_CODES.done;
    return { json: result, text: syncText(result, write), exitCode };
  },
};
