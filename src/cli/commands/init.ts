import { initText } from "../../report/text/manifest";
import type { Command } from "../command";
import { commaList, projectOptions, text } from "../flags";

export const initCommand: Command = {
  name: "init",
  summary: "write a manifest from the project's build",
  flags: [
    { name: "name", value: "name", description: "the diamond's name (default: after the manifest's file or folder)" },
    {
      name: "facets",
      value: "list",
      description: "comma-separated names, folders or globs of the facets to list; !entry leaves one out",
      conflicts: ["starter"],
    },
    { name: "starter", description: "write a starter facet, and a manifest for it" },
    { name: "yes", short: "y", description: "take the starter without asking, if the project has no facets" },
    { name: "force", description: "replace a manifest that exists" },
  ],
  needless: ["network", "rpc-url", "address", "from"],
  idle: (flags) => ({
    "with --starter": flags.starter === true && ["yes", "no-compile"],
    "with --facets": flags.facets !== undefined && ["yes"],
  }),
  async run(flags, context) {
    const { initManifest } = require("../../actions/init/init") as typeof import("../../actions/init/init");
    const result = await initManifest({
      ...projectOptions(flags, context),
      name: text(flags, "name"),
      facets: commaList(flags, "facets"),
      force: flags.force === true,
      starter: flags.starter === true,
      offerStarter: async (file) =>
        flags.yes === true ||
        (process.stdin.isTTY && context.terminal.confirm(`The project has no facets. Write a starter to ${file}?`)),
    });
    return { json: result, text: initText(result) };
  },
};
