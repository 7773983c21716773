import { inputError, type DiamondError } from "../common/errors";
import type { Path, Position } from "./types";

/** An input error that names its place both in its fields and in its message. */
export function errorAt(position: Position | undefined, message: string, hint?: string): DiamondError {
  const { file, line, column } = position ?? {};
  const place = [file, line, column].filter((part) => part !== undefined).join(":");
  return inputError(place ? `${place}: ${message}` : message, hint, { file, line, column });
}

/** A path as messages show it, such as `` `init[0].args` ``. */
export function describePath(path: Path): string {
  if (path.length === 0) return "The manifest";
  const steps = path.map((step) => (typeof step === "number" ? `[${step}]` : `.${excerpt(step)}`));
  return `\`${steps.join("").replace(/^\./, "")}\``;
}

/** A user's text, cut short and with nothing that a terminal would obey. */
export function excerpt(text: string, most = 160): string {
  const short = text.length > most ? `${text.slice(0, most)}…` : text;
  return short.replace(/[\p{Cc}\p{Cf}]/gu, (character) => `\\u{${character.codePointAt(0)!.toString(16)}}`);
}
