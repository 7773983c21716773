import { withFindings } from "../../report/json";
import { importText } from "../../report/text/import";
import type { Command } from "../command";
import { EXPLORER_FLAGS, explorerOptions } from "../explorer-flags";
import { networkOptions, texts } from "../flags";

export const importCommand: Command = {
  name: "import",
  summary: "adopt a live diamond, restore a lost record, or accept a cut made elsewhere; sends nothing",
  flags: [
    {
      name: "against",
      value: "folder|ref",
      description: "a built checkout or a git ref that the diamond was deployed from",
    },
    {
      name: "deployments",
      value: "path",
      description: "a hardhat-deploy folder or a gemforge.deployments.json (default: the project's)",
    },
    ...EXPLORER_FLAGS,
    { name: "name", value: "name", description: "the diamond's name, if there is no manifest yet" },
  ],
  needless: ["from"],
  async run(flags, context) {
    const { importDiamond } = require("../../actions/import/index") as typeof import("../../actions/import/index");
    const own = texts(flags, "against", "deployments", "name");
    const result = await importDiamond({
      ...networkOptions(flags, context),
      ...explorerOptions(flags, context),
      ...own,
    });
    return { json: withFindings({ ...result, transactions: [] }), text: importText(result) };
  },
};
