import { loupeText } from "../../report/loupe-text";
import type { Command } from "../command";
import { networkOptions } from "../flags";

export const loupeCommand: Command = {
  name: "loupe",
  summary: "say what an address is; show a diamond's facets, selectors and owner",
  flags: [],
  async run(flags, context) {
    const { loupe } = require("../../cut/loupe") as typeof import("../../cut/loupe");
    const view = await loupe(networkOptions(flags, context));
    return { json: view, text: loupeText(view) };
  },
};
