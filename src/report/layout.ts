import { groupBy } from "../common/group";
import { escapeControls, spelledOut } from "../common/words";

/** Rows with their cells in aligned columns. */
export function columns(rows: readonly (readonly string[])[], gap = 2): string[] {
  const widths: number[] = [];
  for (const row of rows) row.forEach((cell, index) => (widths[index] = Math.max(widths[index] ?? 0, cell.length)));
  return rows.map((row) =>
    row
      .map((cell, index) => cell.padEnd(widths[index]! + gap))
      .join("")
      .trimEnd(),
  );
}

export function indent(lines: readonly string[], spaces = 2): string[] {
  return lines.map((line) => line && " ".repeat(spaces) + line);
}

/** Blocks of lines with a blank line between them, as text that a terminal only shows. Empty blocks are left out. */
export function paragraphs(...blocks: (readonly string[] | undefined | false)[]): string {
  return blocks.flatMap((block) => (block && block.length > 0 ? [block.map(printable).join("\n")] : [])).join("\n\n");
}

/**
 * One line of text, with control characters, line breaks and changes of direction spelled out. So is what GitHub's
 * runner takes for a command in a log: `::` at the start of a line, and `##[` anywhere.
 */
export function printable(text: string): string {
  return escapeControls(text).replace(/(?<=##)\[|(?<=^\s*:):/g, spelledOut);
}

/** At most `longest` characters, the last of them an ellipsis where some are left out. */
export function clipped(text: string, longest: number): string {
  return text.length <= longest ? text : `${text.slice(0, longest - 1).replace(/\p{Cs}$/u, "")}…`;
}

/** `+2`, or `+2:16` for a field that starts 16 bytes into its slot. */
export function slotLabel({ slot, offset }: { slot: string; offset: number }): string {
  return `+${slot}${offset > 0 ? `:${offset}` : ""}`;
}

/** Such as `["2 up to date", "1 refused"]`, in the order of `words`. A kind that no item has is left out. */
export function countBy<T>(items: readonly T[], kindOf: (item: T) => string, words: Record<string, string>): string[] {
  const groups = groupBy(items, kindOf);
  return Object.entries(words).flatMap(([kind, word]) =>
    groups.has(kind) ? `${groups.get(kind)!.length} ${word}` : [],
  );
}

/** Indented lines under a title; nothing if there are none. */
export function titled(title: string, lines: readonly string[]): string[] {
  return lines.length > 0 ? [title, ...indent(lines)] : [];
}
