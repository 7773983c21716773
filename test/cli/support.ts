import type { Flags } from "../../src/cli/command";
import { COMMANDS } from "../../src/cli/commands";
import { runProgram } from "../../src/cli/program";
import type { Terminal } from "../../src/cli/terminal";

/** Runs the program with commands that do nothing. `flags` is what reached one, and undefined if none was run. */
export async function dryRun(...args: string[]) {
  const seen = { stdout: "", stderr: "", flags: undefined as Flags | undefined };
  const terminal = { print: (text) => (seen.stdout += text), warn: (text) => (seen.stderr += text) };
  const runs = COMMANDS.map(({ run }) => run);
  for (const command of COMMANDS) command.run = async (flags) => ((seen.flags = flags), { json: {}, text: "" });
  try {
    const code = await runProgram(args, terminal as unknown as Terminal);
    return { code, ...seen };
  } finally {
    COMMANDS.forEach((command, index) => (command.run = runs[index]));
  }
}
