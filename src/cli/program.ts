import yargs from "yargs/yargs";
import { EXIT_CODES, inputError } from "../common/errors";
import type { Command, Flags } from "./command";
import { COMMANDS } from "./commands";
import { execute, reportFailure } from "./execute";
import { usageComment } from "./formats";
import type { Terminal } from "./terminal";
import { checkFlags, completions, flagsOf, NAMES, unknownName } from "./usage";

/** Addresses and selectors stay text. */
const PARSING = { "parse-numbers": false, "parse-positional-numbers": false, "nargs-eats-options": true };
const USAGE = `$0 <command>\n\nManage an EIP-2535 diamond from diamond.json: plan the cut, check its storage, then cut.`;
const EPILOGUE = `Exit codes: 0 done, 1 refused or reverted, 2 bad input, 3 node or compiler failure, 4 changes pending, 5 sources not verified.`;

/** Runs the `diamond` command with these arguments, and returns its exit code. */
export async function runProgram(args: readonly string[], terminal: Terminal): Promise<number> {
  const [first, ...rest] = args[0] === "--" && args[1] ? [args[1], "--", ...args.slice(2)] : args;
  const name = first === "help" && /^[^-]/.test(rest[0] ?? "") ? rest[0] : first;
  const command = COMMANDS.find((one) => one.name === name);
  const show = (text: string): number => {
    terminal.print(text);
    return EXIT_CODES.done;
  };
  const refuse = (message: string): number => {
    const failure = inputError(message, `Run \`diamond ${command ? `${name} ` : ""}--help\` to see what it takes.`);
    terminal.print(usageComment(args, failure));
    return reportFailure(failure, args.includes("--json"), terminal);
  };

  if (first === "--get-yargs-completions") return show(completions(rest).join("\n"));
  if (asksForVersion(args)) return show(builtIn("--version"));
  const { mistake, help } = checkFlags(command ? rest : args, command);
  if (help || (first === "help" && NAMES.includes(name!))) return show(builtIn(command?.name ?? "", "--help"));
  if (name === undefined) {
    terminal.warn(builtIn("--help"));
    return refuse("No command was given.");
  }
  if (name.startsWith("-") && args.some((arg) => NAMES.includes(arg))) return refuse("The command must come first.");
  if (!NAMES.includes(name)) return refuse((name.startsWith("-") && mistake) || unknownName("command", name, NAMES));
  if (mistake) return refuse(mistake);

  const words =
    command?.argument?.takesRest && rest.includes("--") ? rest.splice(rest.indexOf("--")).slice(1) : undefined;
  const { _, ...parsed } = withFlags(yargs().help(false).parserConfiguration(PARSING), command).parseSync(rest);
  if (_.length > (command?.argument && !words ? 1 : 0))
    return refuse("There are more arguments than the command takes.");
  // yargs collects the values of a repeated flag. The last one wins.
  const flags = Object.entries({ ...parsed, argument: _ }).map(([key, value]) => [key, [value].flat().at(-1)]);
  return command
    ? execute(command, { ...(Object.fromEntries(flags) as Flags), ...(words && { rest: words }) }, terminal)
    : show(builtIn("completion"));
}

function asksForVersion(args: readonly string[]): boolean {
  const flags = args.includes("--") ? args.slice(0, args.indexOf("--")) : args;
  return flags.includes("-V") || flags.includes("--version");
}

function withFlags(parser: ReturnType<typeof yargs>, command?: Command): typeof parser {
  for (const flag of flagsOf(command)) {
    const describe = flag.value ? `<${flag.value}> ${flag.description}` : flag.description;
    const group = command?.flags.includes(flag) ? "Options:" : "Shared options:";
    const hidden = command?.needless?.includes(flag.name);
    parser.option(flag.name, {
      alias: flag.short,
      nargs: flag.value ? 1 : 0,
      choices: flag.choices,
      describe,
      group,
      hidden,
    });
  }
  return command?.argument ? parser.positional(command.argument.name, command.argument) : parser;
}

/** What yargs prints for the help, the version or the completion script. No command has a handler here. */
function builtIn(...args: string[]): string {
  const { version } = require("../../package.json") as { version: string };
  const program = yargs().scriptName("diamond").locale("en").version(version).alias({ help: "h", version: "V" });
  const usageOf = ({ name, argument }: Command): string => (argument ? `${name} [${argument.name}]` : name);
  for (const one of COMMANDS) program.command(usageOf(one), one.summary, (parser) => withFlags(parser, one));
  program.completion("completion", "print a completion script for bash or zsh").usage(USAGE).epilogue(EPILOGUE);
  let text = "";
  program.command("help [command]", "show a command's flags").parseSync(args, {}, (_, __, out) => void (text = out));
  return text.trimEnd();
}
