import { Command as Program, CommanderError, Option } from "commander";
import { EXIT_CODES, inputError } from "../common/errors";
import type { Command, Flag, Flags } from "./command";
import { COMMANDS } from "./commands";
import { execute, reportFailure } from "./execute";
import { SHARED_FLAGS } from "./flags";
import { usageComment } from "./formats";
import type { Terminal } from "./terminal";

/** Runs the `diamond` command with these arguments, and returns its exit code. */
export async function runProgram(args: readonly string[], terminal: Terminal): Promise<number> {
  let exitCode: number = EXIT_CODES.done;
  const { version } = require("../../package.json") as { version: string };
  const program = new Program("diamond")
    .description("Manage an EIP-2535 diamond from diamond.json: plan the cut, check its storage, then cut.")
    .version(version)
    .addHelpText(
      "after",
      "\nExit codes: 0 done, 1 refused or reverted, 2 bad input, 3 node or compiler failure, 4 changes pending,\n5 sources not verified.",
    )
    .exitOverride()
    .configureOutput({
      writeOut: (text) => terminal.print(text.trimEnd()),
      writeErr: (text) => terminal.warn(text.trimEnd()),
      outputError: () => undefined,
    });
  for (const command of COMMANDS) {
    define(program, command, async (flags) => void (exitCode = await execute(command, flags, terminal)));
  }

  try {
    await program.parseAsync(args, { from: "user" });
    return exitCode;
  } catch (error) {
    if (!(error instanceof CommanderError)) throw error;
    if (error.exitCode === 0) return EXIT_CODES.done;
    const command = COMMANDS.find(({ name }) => name === args[0]);
    const hint = `Run \`diamond ${command ? `${command.name} ` : ""}--help\` to see what it takes.`;
    const failure = inputError(usageMessage(error), hint);
    terminal.print(usageComment(args, failure));
    return reportFailure(failure, args.includes("--json"), terminal);
  }
}

function define(program: Program, command: Command, run: (flags: Flags) => Promise<void>): void {
  const defined = program.command(command.name).description(command.summary);
  if (command.argument) defined.argument(`[${command.argument.name}]`, command.argument.description);
  for (const flag of command.flags) defined.addOption(optionOf(flag));
  for (const flag of SHARED_FLAGS) defined.addOption(optionOf(flag).helpGroup("Shared options:"));
  defined.action(() => run({ ...defined.opts<Flags>(), argument: defined.args[0] }));
}

function optionOf({ name, short, value, description, choices }: Flag): Option {
  const option = new Option(`${short ? `-${short}, ` : ""}--${name}${value ? ` <${value}>` : ""}`, description);
  return choices ? option.choices(choices) : option;
}

/** A mistyped argument may be a key or a URL with credentials, so only what looks like a name is repeated. */
function usageMessage({ code, message }: CommanderError): string {
  if (code === "commander.help") return "No command was given.";
  if (code === "commander.excessArguments") return "There are more arguments than the command takes.";
  const sentence = message
    .replace(/^error: /, "")
    .replace(/'(--[\w-]+)=[^\n]*'/, "'$1'")
    .replace(/'[^'\n]*(:\/\/|[0-9a-f]{32})[^'\n]*'/gi, "'…'")
    .replace(/\n\((.*)\)/, ". $1");
  return sentence[0]!.toUpperCase() + sentence.slice(1);
}
