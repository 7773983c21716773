import { EXIT_CODES } from "../common/errors";
import { isRefused, type Finding } from "../common/findings";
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
  /** It is refused unless one of these flags is given too. */
  requires?: readonly string[];
  /** It is refused together with any of these flags. */
  conflicts?: readonly string[];
}

/** The flags that were given, by their names in camel case, and the positional argument as `argument`. */
export type Flags = Readonly<Record<string, string | boolean | readonly string[] | undefined>>;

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

/** The names of flags under the words that end "It has no effect…"; false where that is not the case in this run. */
export type IdleFlags = Record<string, readonly string[] | false | undefined>;

/** A command loads its use case inside `run`, so that each run pays for one. */
export interface Command {
  name: string;
  summary: string;
  /** `mayBeHash`: 32 bytes of hex are no mistake there. `takesRest`: the words after `--` arrive as `rest`. */
  argument?: { name: string; description: string; mayBeHash?: true; takesRest?: true };
  flags: readonly Flag[];
  /** Flags that it accepts and has no use for. Its help leaves them out. */
  needless?: readonly string[];
  /** Flags that have no effect beside these others, under the reason. */
  idle?(flags: Flags): IdleFlags;
  run(flags: Flags, context: Context): Promise<Outcome>;
}

/** The exit code of a run with several parts. */
export function worstExitCode(codes: readonly (number | undefined)[]): number | undefined {
  const { environment, input, refused, unverified, pending, done } = EXIT_CODES;
  return [environment, input, refused, unverified, pending, done].find((code) => codes.includes(code));
}

export function exitCodeOf({ findings, waiting }: { findings: readonly Finding[]; waiting?: object }): number {
  return isRefused(findings) ? EXIT_CODES.refused : waiting ? EXIT_CODES.pending : EXIT_CODES.done;
}
