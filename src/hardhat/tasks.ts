import type { Command, Flag, Flags } from "../cli/command";
import { SHARED_FLAGS } from "../cli/flags";
import { inputError } from "../common/errors";

export const SCOPE = { name: "diamond", summary: "Manage an EIP-2535 diamond from diamond.json" };

/** The global options of Hardhat 2 and 3, which no task may declare. */
const HARDHAT_OPTIONS = [
  ...["config", "emoji", "flamegraph", "help", "max-memory", "show-stack-traces", "tsconfig", "typecheck", "verbose"],
  ...["build-profile", "coverage", "gas-stats", "gas-stats-json", "init", "verbosity", "version"],
];

/** A command's flag as a task's parameter. */
export interface Parameter {
  /** In camel case, as Hardhat wants it. */
  name: string;
  description: string;
  flag: Flag;
}

export type TaskArguments = Record<string, string | boolean | undefined>;

/** `--network` is Hardhat's own. Any other flag that Hardhat has too is spelled `--diamond-…`. */
export function parametersOf(command: Command): Parameter[] {
  return [...command.flags, ...SHARED_FLAGS]
    .filter(({ name }) => name !== "network")
    .map((flag) => ({
      name: camelCase(HARDHAT_OPTIONS.includes(flag.name) ? `${SCOPE.name}-${flag.name}` : flag.name),
      description: flag.choices ? `${flag.description} (${flag.choices.join(", ")})` : flag.description,
      flag,
    }));
}

/** The flags as the command line would have given them. */
export function flagsOf(command: Command, args: TaskArguments): Flags {
  const entries = parametersOf(command).map(({ name, flag }): [string, Flags[string]] => {
    const value = args[name];
    if (flag.name.startsWith("no-")) return [camelCase(flag.name.slice("no-".length)), value !== true];
    if (flag.choices && typeof value === "string" && !flag.choices.includes(value))
      throw inputError(`--${flag.name} takes one of: ${flag.choices.join(", ")}.`, "Correct the flag.");
    return [camelCase(flag.name), value === false ? undefined : value];
  });
  return { ...Object.fromEntries(entries), argument: args.argument };
}

function camelCase(name: string): string {
  return name.replace(/-(\w)/g, (_, letter: string) => letter.toUpperCase());
}
