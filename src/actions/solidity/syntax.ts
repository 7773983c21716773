import { canNameVariable } from "../abi/solidity-words";
import { freeName } from "../abi/structs";

/** The names of one scope of a generated file. */
export class Names {
  private readonly taken: Set<string>;

  constructor(reserved: Iterable<string> = []) {
    this.taken = new Set(reserved);
  }

  /** A free identifier, as close to `text` as Solidity allows. */
  claim(text: string): string {
    const plain = text.replace(/\W+/g, "_").replace(/^(?=\d|$)/, "_");
    const name = freeName([plain], (candidate) => this.taken.has(candidate) || !canNameVariable(candidate));
    this.taken.add(name);
    return name;
  }
}

/** Only printable ASCII is left as it is, so that no text can end the literal or reorder the source on screen. */
export function stringLiteral(text: string): string {
  const escaped = text.replace(/[^\x20-\x7e]|["\\]/gu, (character) =>
    /["\\]/.test(character) ? `\\${character}` : Buffer.from(character).toString("hex").replace(/../g, "\\x$&"),
  );
  return `"${escaped}"`;
}

/** A plain comment of one line. In NatSpec, an `@` would be a tag. solc looks for a license even in the others. */
export function comment(text: string): string {
  return `// ${text.replace(/[^\x20-\x7e]/gu, "?").replaceAll("SPDX-", "SPDX ")}`;
}

export function indented(lines: readonly string[]): string[] {
  return lines.map((line) => line && `    ${line}`);
}

export function block(head: string, body: readonly string[]): string[] {
  return [`${head} {`, ...indented(body), "}"];
}

/** The groups of lines that have any, with an empty line between them. */
export function spaced(groups: readonly (readonly string[])[]): string[] {
  return groups.filter((lines) => lines.length > 0).flatMap((lines, index) => (index > 0 ? ["", ...lines] : lines));
}
