import { withExplorers } from "../../actions/import/with-explorers";
import type { InspectOptions } from "../../actions/inspect/loupe";
import { EXIT_CODES, inputError } from "../../common/errors";
import { withFindings } from "../../report/json";
import { loupeText } from "../../report/text/loupe";
import type { Command, Outcome } from "../command";
import { EXPLORER_FLAGS, explorerOptions } from "../explorer-flags";
import { networkOptions, text } from "../flags";

export const loupeCommand: Command = {
  name: "loupe",
  summary: "say what an address is; show a diamond's facets, selectors and owner",
  argument: { name: "function", description: "a selector, a signature or a name: say which facet serves it" },
  flags: [
    { name: "html", value: "file", description: "write one page with a picture, storage, drift and history" },
    ...EXPLORER_FLAGS,
    {
      name: "no-compile",
      description: "show explorers' names without compiling to confirm them; compile no stale build",
    },
  ],
  needless: ["from"],
  idle: (flags) => ({
    "with --no-explorers": flags.explorers === false && ["solc", "yes"],
    "with --no-explorers and without --html": flags.explorers === false && flags.html === undefined && ["no-compile"],
    "with --no-compile": flags.compile === false && ["solc", "yes"],
  }),
  async run(flags, context) {
    const [query, file] = [text(flags, "argument"), text(flags, "html")];
    const options = withExplorers({ ...networkOptions(flags, context), ...explorerOptions(flags, context) });
    if (query !== undefined && file !== undefined)
      throw inputError(
        "--html shows the whole diamond, so it cannot be combined with a function.",
        "Remove one of them. The page has its own search box.",
      );
    if (query !== undefined) return showFunction(query, options);
    if (file !== undefined) return (require("../page") as typeof import("../page")).writePage(file, options);
    const { loupe } = require("../../actions/inspect/loupe") as typeof import("../../actions/inspect/loupe");
    const view = await loupe(options);
    return { json: withFindings({ findings: [], ...view }), text: loupeText(view) };
  },
};

async function showFunction(query: string, options: InspectOptions): Promise<Outcome> {
  const { lookUp } = require("../../actions/inspect/lookup") as typeof import("../../actions/inspect/lookup");
  const { lookupText } = require("../../report/text/lookup") as typeof import("../../report/text/lookup");
  const found = await lookUp(query, options);
  if (found.facets.length > 0) return { json: withFindings(found), text: lookupText(found) };
  const error = { message: found.notes.join(" ") };
  return { json: { ...found, error }, text: lookupText(found), exitCode: EXIT_CODES.refused };
}
