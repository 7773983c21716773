import { escapeControls } from "../common/words";
import type { Path } from "./types";

/** A path as messages show it, such as `` `init[0].args` ``. */
export function describePath(path: Path): string {
  if (path.length === 0) return "The manifest";
  const steps = path.map((step) => (typeof step === "number" ? `[${step}]` : `.${excerpt(step)}`));
  return `\`${steps.join("").replace(/^\./, "")}\``;
}

/** A user's text, cut short and with nothing that a terminal would obey. */
export function excerpt(text: string, most = 160): string {
  const short = text.length > most ? `${text.slice(0, most)}…` : text;
  return escapeControls(short);
}
