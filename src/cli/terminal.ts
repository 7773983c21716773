import { inputError } from "../common/errors";
import { printable } from "../report/layout";

/** Where a command's output goes, and where its questions are asked. */
export interface Terminal {
  /** To stdout. */
  print(text: string): void;
  /** To stderr. */
  warn(text: string): void;
  progress(line: string): void;
  confirm(question: string): Promise<boolean>;
  askSecret(question: string): Promise<string>;
}

const COLOURS: [RegExp, number][] = [
  [/^(error|Refused)\b[^ ]*( [a-z]+(-[a-z]+)*(?= {2}))?/gm, 31],
  [/^warning( [a-z-]+)?/gm, 33],
  [/^ +\+ .*/gm, 32],
  [/^ +~ .*/gm, 33],
  [/^ +- .*/gm, 31],
];

export function processTerminal({ stdout, stderr }: Pick<NodeJS.Process, "stdout" | "stderr"> = process): Terminal {
  const write = (stream: NodeJS.WriteStream, text: string): void => {
    if (text !== "") stream.write(`${stream.isTTY && stream.hasColors() ? coloured(text) : text}\n`);
  };
  return {
    print: (text) => write(stdout, text),
    warn: (text) => write(stderr, text),
    progress: (line) => write(stderr, printable(line)),
    async confirm(question) {
      if (!process.stdin.isTTY)
        throw inputError("There is no terminal to ask on, so nothing was sent.", "Read the plan, then pass --yes.");
      return /^y(es)?$/i.test((await ask(`\n${question} [y/N] `, true)).trim());
    },
    askSecret(question) {
      if (!process.stdin.isTTY)
        throw inputError("There is no terminal to ask for the keystore's password on.", "Set KEYSTORE_PASSWORD.");
      return ask(question, false);
    },
  };
}

function coloured(text: string): string {
  return COLOURS.reduce((result, [pattern, code]) => result.replace(pattern, `\u001b[${code}m$&\u001b[39m`), text);
}

/** Ctrl-C and Ctrl-D give an empty answer. */
function ask(question: string, echo: boolean): Promise<string> {
  const { createInterface } = require("node:readline") as typeof import("node:readline");
  const lines = createInterface({ input: process.stdin, output: echo ? process.stderr : undefined, terminal: true });
  if (!echo) process.stderr.write(question);
  return new Promise<string>((resolve) => {
    lines.on("close", () => resolve(""));
    lines.question(echo ? question : "", resolve);
  }).finally(() => {
    lines.close();
    process.stderr.write("\n");
  });
}
