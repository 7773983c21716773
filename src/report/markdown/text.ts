import { spelledOut } from "../../common/words";
import { clipped, printable } from "../layout";

const LONGEST_CODE = 300;
const LONGEST_PROSE = 1500;

/** Words that GitHub shows as they are. It would make a link of `www.`, `://` and `GH-1`, and an emoji of `:x:`. */
const PLAIN_WORD = /^(?!.*(www\.|:.|GH-\d))[\p{L}\p{N}.,;:'"()?!%/+=…→←-]+$/iu;
/** Would start a list, or underline a heading. */
const BLOCK_START = /^([-+=]+|\d+[.)])$/;

/** Any text, as code. Nothing else stops GitHub from reading `@name`, `#1` or a URL: a backslash does not. */
export function code(text: string, longest = LONGEST_CODE): string {
  const shown = printable(clipped(text, longest)).trim() || " ";
  const ticks = "`".repeat(longestBacktickRun(shown) + 1);
  return shown.includes("`") ? `${ticks} ${shown} ${ticks}` : ticks + shown + ticks;
}

/** A sentence in which code is set in backticks. Any other word that could be read as markup is set as code too. */
export function prose(text: string): string {
  // Two code spans that touch would read as one longer run of backticks, so a word has at most one.
  const words = printable(clipped(text, LONGEST_PROSE)).match(/(?:`[^`]+`|\S)+/g) ?? [];
  return words.map((word, index) => (index === 0 && BLOCK_START.test(word) ? code(word) : wordOf(word))).join(" ");
}

function wordOf(word: string): string {
  if (PLAIN_WORD.test(word)) return word;
  const [, open, core, close] = /^([("]*)`([^`]+)`((?:'s)?[.,;:?!)"]*)$/.exec(word) ?? [];
  if (core !== undefined) return `${open}${code(core, Infinity)}${close}`;
  const [, bare, stop] = /^(.+?)([.,;:]?)$/.exec(word)!;
  return code(bare!, Infinity) + stop!;
}

/** Lines of any text, as a block of code. */
export function fenced(lines: readonly string[], language = "text"): string {
  const body = lines.map((line) => printable(clipped(line, LONGEST_PROSE))).join("\n");
  const fence = "`".repeat(Math.max(3, longestBacktickRun(body) + 1));
  return `${fence}${language}\n${body}\n${fence}`;
}

/** The cells are Markdown. */
export function table(heads: readonly string[], rows: readonly (readonly string[])[]): string {
  // Parsers disagree on a pipe that follows a backslash.
  const cell = (text: string): string => text.replace(/(?<=\\)\|/g, spelledOut).replaceAll("|", "\\|");
  return [heads, heads.map(() => "---"), ...rows].map((row) => `| ${row.map(cell).join(" | ")} |`).join("\n");
}

/** `summary` is read as HTML, so it must hold no text of a user or a chain. */
export function folded(summary: string, body: string): string {
  return `<details><summary>${summary}</summary>\n\n${body}\n\n</details>`;
}

export function alert(kind: "NOTE" | "WARNING" | "CAUTION", text: string): string {
  return `> [!${kind}]\n> ${text}`;
}

export function bullets(items: readonly string[]): string {
  return items.map((item) => `- ${item}`).join("\n");
}

export function blocks(...parts: (string | undefined | false)[]): string {
  return parts.filter(Boolean).join("\n\n");
}

function longestBacktickRun(text: string): number {
  return (text.match(/`+/g) ?? []).reduce((longest, run) => Math.max(longest, run.length), 0);
}
