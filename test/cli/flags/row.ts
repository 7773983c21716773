import type { Scene, Trace } from "./trace";
import type { World } from "./world";

/** A word of a command line, or a part of an expected message, that may be known only once the chain is up. */
export type Word = string | ((world: World) => string);

/** Something that can be seen of a run. A word or a pattern is looked for in its stdout and stderr. */
export type Sign = { text: Word } | RegExp | ((trace: Trace, world: World) => boolean);

/** Each flag's value, or true for a switch. False takes the flag out of the command's usual line. */
export type Line = Record<string, Word | boolean>;

/** The command is run twice in `scene`: with its usual line and `beside`, and then with the flag as well. */
export interface Effect {
  value?: Word;
  /** `argument` is the positional one. */
  beside?: Line;
  scene?: Scene;
  /** The flag contradicts `beside`, and that refusal is all that the row shows. */
  contradicts?: true;
  /** Seen only with the flag. */
  gains?: Sign;
  /** Seen only without the flag. */
  loses?: Sign;
}

/** The flag is not in the help, is noted on stderr, and changes nothing else. */
export const NEEDLESS = "needless";

export type Row = Effect | typeof NEEDLESS;

export interface CommandRows {
  /** A line with which the command has something to do. Without `--yes`, one that sends stops after its plan. */
  usual: Line;
  /** The scene of the rows that name none. */
  scene?: Scene;
  rows: Record<string, Row>;
}
