import { EXIT_CODES } from "../common/errors";
import { hasErrors, type Finding } from "../common/findings";
import type { NetworkOptions } from "../project/options";
import type { Terminal } from "./terminal";

export interface Flag {
  /** As it is typed, without the dashes. A name that starts with `no-` turns a default off. */
  name: string;
  /** What its value is called in the help; absent for a switch. */
  value?: string;
  description: string;
  choices?: readonly string[];
  short?: string;
}

/** The flags that were given, by their names in camel case, and the positional argument as `argument`. */
export type Flags = Readonly<Record<string, string | boolean | undefined>>;

export interface Context {
  terminal: Terminal;
  /** What a host such as Hardhat supplies in place of flags. */
  host: NetworkOptions;
  /** Prints now what the user must see before the command ends, such as a plan before its question. */
  show(text: string): void;
}

export interface Outcome {
  json: object;
  text: string;
  /** 0 by default. */
  exitCode?: number;
}

/** A command loads its use case inside `run`, so that each run pays for one. */
export interface Command {
  name: string;
  summary: string;
  argument?: { name: string; description: string };
  flags: readonly Flag[];
  run(flags: Flags, context: Context): Promise<Outcome>;
}

export function exitCodeOf({ findings }: { findings: readonly Finding[] }): number {
  return hasErrors(findings) ? EXIT_CODES.refused : EXIT_CODES.done;
}
