import { ABI_FORMATS, type AbiFormat } from "../../actions/abi/output";
import { functionsOf } from "../../common/abi";
import { count } from "../../common/words";
import { findingLines } from "../../report/findings";
import { withFindings } from "../../report/json";
import { paragraphs } from "../../report/layout";
import { exitCodeOf, type Command } from "../command";
import { networkOptions, text } from "../flags";

export const abiCommand: Command = {
  name: "abi",
  summary: "export the ABI of the manifest's routed functions or, with a network, of the live diamond",
  flags: [
    { name: "out", value: "file", description: "a file (.json, .ts, .sol) or TypeChain's folder (default: stdout)" },
    {
      name: "format",
      value: "format",
      choices: ABI_FORMATS,
      description: "the format (default: from --out's extension)",
    },
    { name: "offline", description: "use the manifest's settings for --network instead of the live diamond" },
    { name: "force", description: "replace a file that this command did not write" },
  ],
  needless: ["from"],
  idle: (flags) => ({
    "without --out": flags.out === undefined && ["force"],
    "with --offline": flags.offline === true && ["rpc-url", "address"],
    "on a live diamond": flags.offline !== true &&
      (flags.network ?? flags.rpcUrl ?? flags.address) !== undefined && ["no-compile"],
  }),
  async run(flags, context) {
    const { exportAbi } = require("../../actions/abi/export") as typeof import("../../actions/abi/export");
    const out = text(flags, "out");
    const result = await exportAbi({
      ...networkOptions(flags, context),
      out,
      format: text(flags, "format") as AbiFormat | undefined,
      offline: flags.offline === true,
      force: flags.force === true,
    });
    const { name, address, abi, format, files, findings } = result;
    // stdout may be on its way into a file.
    if (flags.json !== true) context.terminal.warn(paragraphs(...findings.map(findingLines)));
    const what = `${count(functionsOf(abi).length, "function")} of ${name} ${address ? `at ${address}` : "by its manifest"}`;
    return {
      json: withFindings({ ...result, text: format === "json" ? undefined : result.text }),
      text:
        result.text?.trimEnd() ??
        paragraphs(files.length > 0 && [`${result.changed ? `Wrote ${out}` : `${out} is up to date`}: ${what}.`]),
      exitCode: exitCodeOf(result),
    };
  },
};
