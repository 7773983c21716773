import { inputError } from "../common/errors";
import { refuseMisplacedSecret } from "../common/secrets";
import { listOf } from "../common/words";
import type { Command, Flag, Flags } from "./command";
import { SHARED_FLAGS, text } from "./flags";
import type { Terminal } from "./terminal";

/** The kinds of value that no message repeats, and that can look like a URL or a key without being a mistake. */
const FREE_FORM = ["url", "json", "hex", "id"];

/** All that a command accepts, whether or not its help lists them. */
export function acceptedFlags(command: Command): Flag[] {
  const own = new Set(command.flags.map(({ name }) => name));
  return [...command.flags, ...SHARED_FLAGS.filter(({ name }) => !own.has(name))];
}

/** The key of a flag in `Flags`. */
export function keyOfFlag(name: string): string {
  return camelCase(name.replace(/^no-/, ""));
}

export function camelCase(name: string): string {
  return name.replace(/-(\w)/g, (_, letter: string) => letter.toUpperCase());
}

/** No flag is ignored in silence: this refuses those that contradict each other, and names those that do nothing. */
export function vetFlags(command: Command, flags: Flags, terminal: Terminal): void {
  const isGiven = (name: string): boolean => {
    const value = flags[keyOfFlag(name)];
    return name.startsWith("no-") ? value === false : value !== undefined && value !== false;
  };
  const dashed = (names: readonly string[], conjunction: string): string =>
    listOf(
      names.map((name) => `--${name}`),
      Infinity,
      conjunction,
    );

  checkArgument(command, text(flags, "argument"));
  for (const flag of acceptedFlags(command).filter(({ name }) => isGiven(name))) {
    const { name, requires, conflicts } = flag;
    checkValue(flag, text(flags, keyOfFlag(name)));
    if (requires && !requires.some(isGiven))
      throw inputError(
        `--${name} requires ${dashed(requires, "or")}.`,
        "Add that flag, or remove this one. Nothing was sent.",
      );
    const rival = conflicts?.find(isGiven);
    if (rival)
      throw inputError(`--${name} cannot be combined with --${rival}.`, "Remove one of them. Nothing was sent.");
  }

  const noted = new Set<string>();
  for (const [why, names] of Object.entries({
    [`on \`diamond ${command.name}\``]: command.needless,
    ...command.idle?.(flags),
  })) {
    const idle = (names || []).filter((name) => isGiven(name) && !noted.has(name));
    idle.forEach((name) => noted.add(name));
    if (idle.length > 0)
      terminal.warn(`note: ${dashed(idle, "and")} ${idle.length > 1 ? "have" : "has"} no effect ${why}.`);
  }
}

/** A flag that is said to have no effect must not reach code that would read it, or refuse its value. */
export function withoutNeedless({ needless = [] }: Command, flags: Flags): Flags {
  const keys = needless.map(keyOfFlag);
  return Object.fromEntries(Object.entries(flags).filter(([key]) => !keys.includes(key)));
}

function checkValue({ name, value: kind = "", choices }: Flag, value: string | undefined): void {
  if (value === undefined) return;
  // An unset shell variable gives an empty value, which must not pass for a flag that was left out.
  if (value.trim() === "")
    throw inputError(`--${name} is empty.`, "If you passed a shell variable, check that it is set.");
  if (choices && !choices.includes(value))
    throw inputError(`--${name} takes one of: ${choices.join(", ")}.`, "Correct the flag.");
  // A sentence may well hold a link.
  const isSentence = kind === "text" && /\s/.test(value.trim());
  if (!FREE_FORM.includes(kind) && !isSentence) refuseMisplacedSecret(value, `--${name}`);
}

function checkArgument({ name, argument }: Command, value: string | undefined): void {
  if (value === undefined || (argument?.mayBeHash && /^\s*0x[0-9a-f]+\s*$/i.test(value))) return;
  refuseMisplacedSecret(value, `\`diamond ${name}\``);
}
