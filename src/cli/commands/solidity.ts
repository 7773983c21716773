import { EXIT_CODES } from "../../common/errors";
import { isRefused } from "../../common/findings";
import { solidityText } from "../../report/text/solidity";
import type { Command } from "../command";
import { projectOptions, text } from "../flags";
import { outcomeOf } from "../outcome";

export const solidityCommand: Command = {
  name: "solidity",
  summary: "write a library that deploys the diamond in Solidity tests and scripts, and its interface",
  flags: [
    { name: "out", value: "file", description: "the file to write (default: test/<Name>Deployer.sol)" },
    { name: "exit-code", description: "write nothing, and exit with 4 if the file is out of date" },
    { name: "force", description: "replace a file that this command did not write", conflicts: ["exit-code"] },
  ],
  needless: ["rpc-url", "address", "from"],
  async run(flags, context) {
    const { generateSolidity } =
      require("../../actions/solidity/generate") as typeof import("../../actions/solidity/generate");
    const dryRun = flags.exitCode === true;
    const own = { out: text(flags, "out"), force: flags.force === true, dryRun };
    const result = await generateSolidity({ ...projectOptions(flags, context), ...own });
    const outcome = outcomeOf(result, solidityText(result, dryRun));
    return dryRun && result.changed && !isRefused(result.findings)
      ? { ...outcome, exitCode: EXIT_CODES.pending }
      : outcome;
  },
};
