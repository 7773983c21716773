import type { Command, Context, Flags, Outcome } from "../cli/command";
import { execute } from "../cli/execute";
import { text } from "../cli/flags";
import { processTerminal } from "../cli/terminal";
import { displayPath } from "../common/files";
import type { HardhatHost } from "./host";
import { flagsOf, type TaskArguments } from "./tasks";

/**
 * Runs a command on Hardhat's network. A failure is printed, and becomes both the result and the process's exit code.
 */
export async function runTask(command: Command, args: TaskArguments, host: HardhatHost): Promise<number> {
  const hosted: Command = { ...command, run: (flags, context) => runInHost(command, flags, host, context) };
  const network = host.network.isSimulated ? undefined : host.network.name;
  const exitCode = await execute(hosted, flagsOf(command, args), processTerminal(), network);
  if (exitCode !== 0) process.exitCode = exitCode;
  // Hardhat 2 exits as soon as a task ends, which would cut off output that a pipe has not taken yet.
  await new Promise((resolve) => process.stdout.write("", resolve));
  return exitCode;
}

async function runInHost(command: Command, flags: Flags, host: HardhatHost, context: Context): Promise<Outcome> {
  const { root, name, isSimulated } = host.network;
  // With other nodes than Hardhat's, the run is as the command's own, records and all.
  if (flags.rpcUrl !== undefined || flags.allNetworks === true || flags.allManifests === true)
    return command.run(flags, { ...context, host: { root, network: isSimulated ? undefined : name } });
  // Messages name the manifest by the path that it was opened with.
  const named = {
    root: displayPath(process.cwd(), root),
    manifest: text(flags, "manifest"),
    address: text(flags, "address"),
  };
  const outcome = await host.enter(named, "diamond", (options) => command.run(flags, { ...context, host: options }));
  const { transactions = [] } = outcome.json as { transactions?: unknown[] };
  if (!isSimulated || transactions.length === 0) return outcome;
  return { ...outcome, text: `${outcome.text}\nThat was Hardhat's in-process network: nothing is kept.` };
}
