import type { Command, Flag, Flags } from "../cli/command";
import { acceptedFlags, camelCase, keyOfFlag } from "../cli/vet-flags";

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
  return acceptedFlags(command)
    .filter(({ name }) => name !== "network")
    .map((flag) => ({
      name: camelCase(HARDHAT_OPTIONS.includes(flag.name) ? `${SCOPE.name}-${flag.name}` : flag.name),
      description: describe(flag, command),
      flag,
    }));
}

/** The flags as the command line would have given them. */
export function flagsOf(command: Command, args: TaskArguments): Flags {
  const entries = parametersOf(command).map(({ name, flag }): [string, Flags[string]] => {
    const value = args[name];
    if (flag.name.startsWith("no-")) return [keyOfFlag(flag.name), value !== true];

    return [camelCase(flag.name), value === false ? undefined : value];
  });
  return { ...Object.fromEntries(entries), argument: args.argument };
}

/** Hardhat's help lists every parameter that a task accepts. */
function describe({ name, description, choices }: Flag, { needless }: Command): string {
  if (needless?.includes(name)) return "has no effect on this task";
  return choices ? `${description} (${choices.join(", ")})` : description;
}
