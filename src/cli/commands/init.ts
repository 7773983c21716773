import { initText } from "../../report/manifest-text";
import type { Command } from "../command";
import { projectOptions, text } from "../flags";

export const initCommand: Command = {
  name: "init",
  summary: "write a manifest from the project's build",
  flags: [
    { name: "name", value: "name", description: "the diamond's name (default: after the folder)" },
    { name: "force", description: "replace a manifest that exists" },
  ],
  async run(flags, context) {
    const { initManifest } = require("../../cut/init") as typeof import("../../cut/init");
    const result = await initManifest({
      ...projectOptions(flags, context),
      name: text(flags, "name"),
      force: flags.force === true,
    });
    return { json: result, text: initText(result) };
  },
};
