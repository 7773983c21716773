import { importText } from "../../report/import-text";
import { withFindings } from "../../report/json";
import type { Command } from "../command";
import { networkOptions, texts } from "../flags";

export const importCommand: Command = {
  name: "import",
  summary: "adopt a live diamond, restore a lost record, or accept a cut made elsewhere; sends nothing",
  flags: [
    { name: "against", value: "folder", description: "a built checkout that the diamond was deployed from" },
    {
      name: "deployments",
      value: "path",
      description: "a hardhat-deploy folder or a gemforge.deployments.json (default: the project's)",
    },
    { name: "solc", value: "path", description: "the compiler for hardhat-deploy's stored input" },
    { name: "name", value: "name", description: "the diamond's name, if there is no manifest yet" },
  ],
  needless: ["from"],
  async run(flags, context) {
    const { importDiamond } = require("../../actions/import/index") as typeof import("../../actions/import/index");
    const own = texts(flags, "against", "deployments", "solc", "name");
    const result = await importDiamond({ ...networkOptions(flags, context), ...own });
    return { json: withFindings({ ...result, transactions: [] }), text: importText(result) };
  },
};
