import { DiamondError, EXIT_CODES, messageOf } from "../common/errors";
import type { NetworkOptions } from "../project/options";
import { jsonText } from "../report/json";
import { indent, paragraphs } from "../report/layout";
import type { Command, Flags } from "./command";
import type { Terminal } from "./terminal";

/** Runs a command, prints its outcome or its failure, and returns the exit code. */
export async function execute(
  command: Command,
  flags: Flags,
  terminal: Terminal,
  host: NetworkOptions = {},
): Promise<number> {
  const json = flags.json === true;
  let gap = "";
  const show = (text: string): void => {
    if (!json) terminal.print(gap + text);
    // With --json, stdout is the object's alone; a person who is about to be asked still has to see the plan.
    else if (flags.yes !== true) terminal.warn(text);
    gap = "\n";
  };
  try {
    const outcome = await command.run(flags, { terminal, host, show });
    terminal.print(json ? jsonText({ findings: [], ...outcome.json }) : outcome.text && gap + outcome.text);
    return outcome.exitCode ?? EXIT_CODES.done;
  } catch (error) {
    return reportFailure(error, json, terminal);
  }
}

export function reportFailure(thrown: unknown, json: boolean, terminal: Terminal): number {
  const error = thrown instanceof DiamondError ? thrown : unexpected(thrown);
  const { message, hint, file, line, column } = error;
  if (json) terminal.print(jsonText({ findings: [], error: { message, hint, file, line, column } }));
  // A compiler's message has several lines.
  const [first = "", ...rest] = message.split(/\r?\n/);
  terminal.warn(paragraphs([`error: ${first}`, ...indent([...rest, ...(hint ? [hint] : [])])]));
  if (process.env.DIAMOND_DEBUG && thrown instanceof Error) terminal.warn(thrown.stack ?? "");
  return EXIT_CODES[error.kind];
}

function unexpected(thrown: unknown): DiamondError {
  const isSystemError = typeof (thrown as NodeJS.ErrnoException | undefined)?.syscall === "string";
  const hint = isSystemError
    ? "Check that the file can be read and written."
    : "This is a bug in diamond-facet-manager. Please report it, with the stack that DIAMOND_DEBUG=1 prints.";
  return new DiamondError("environment", messageOf(thrown), { hint });
}
