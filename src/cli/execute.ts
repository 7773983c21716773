import { asDiamondError, EXIT_CODES } from "../common/errors";
import { redactUrls } from "../common/words";
import { jsonText } from "../report/json";
import { indent, paragraphs } from "../report/layout";
import type { Command, Flags } from "./command";
import { jsonWithSelection, selectionOf, withSelection, type Selection } from "./hints";
import { failureComment } from "./reporter";
import type { Terminal } from "./terminal";
import { vetFlags, withoutNeedless } from "./vet-flags";

/** Runs a command, prints its outcome or its failure, and returns the exit code. `network` is a host's. */
export async function execute(command: Command, flags: Flags, terminal: Terminal, network?: string): Promise<number> {
  const json = flags.json === true;
  const selection = selectionOf(command.name, { network, ...flags });
  let gap = "";
  const show = (plain: string): void => {
    const text = withSelection(plain, selection);
    if (!json) terminal.print(gap + text);
    // With --json, stdout is the object's alone; a person who is about to be asked still has to see the plan.
    else if (flags.yes !== true) terminal.warn(text);
    gap = "\n";
  };
  try {
    vetFlags(command, flags, terminal);
  } catch (error) {
    if (flags.format === "markdown" && !json) terminal.print(failureComment(error));
    return reportFailure(error, json, terminal);
  }
  try {
    const outcome = await command.run(withoutNeedless(command, flags), { terminal, host: {}, show });
    if (json) terminal.print(jsonText(jsonWithSelection({ findings: [], ...outcome.json }, selection)));
    // A comment has a limit on its length, so its hints were completed before it was written.
    else if (flags.format === "markdown") terminal.print(outcome.text);
    else terminal.print(outcome.text && gap + withSelection(outcome.text, selection));
    return outcome.exitCode ?? EXIT_CODES.done;
  } catch (error) {
    return reportFailure(error, json, terminal, selection);
  }
}

export function reportFailure(thrown: unknown, json: boolean, terminal: Terminal, selection: Selection = {}): number {
  const error = asDiamondError(thrown);
  const { message, hint, file, line, column, transactions } = error;
  const failure = { findings: [], transactions, error: { message, hint, file, line, column } };
  if (json) terminal.print(jsonText(jsonWithSelection(failure, selection)));
  // A compiler's message has several lines.
  const [first = "", ...rest] = message.split(/\r?\n/);
  terminal.warn(
    paragraphs([`error: ${first}`, ...indent([...rest, ...(hint ? [withSelection(hint, selection)] : [])])]),
  );
  if (process.env.DIAMOND_DEBUG && thrown instanceof Error)
    terminal.warn(paragraphs(redactUrls(thrown.stack ?? "").split("\n")));
  return EXIT_CODES[error.kind];
}
