import type { Node } from "./document";

interface Token {
  kind: "member" | "comma" | "comment" | "newline" | "space";
  text: string;
}

const COMMA: Token = { kind: "comma", text: "," };
const BETWEEN_MEMBERS =
  /(?<comma>,)|(?<comment>\/\/[^\r\n]*|\/\*[^]*?\*\/)|(?<newline>\r\n|\r|\n)|(?<space>[^\S\r\n]+)/g;

/**
 * The text of one list or object, whose members can change while all around them stays as it is.
 * jsonc-parser's `modify` reformats neighbours and drops comments, so it does not serve.
 */
export class Container {
  private readonly brackets: [string, string];
  private readonly tokens: Token[] = [];
  private readonly members = new Map<string | number, { token: Token; keyText: string }>();
  /** What stands between two members, after the comma. */
  private readonly separator: Token[];

  constructor(text: string, node: Node) {
    let offset = node.start!.offset + 1;
    for (const [key, child] of node.children!) {
      const from = (child.key ?? child.start!).offset;
      const token: Token = { kind: "member", text: text.slice(from, child.end) };
      this.tokens.push(...tokenize(text.slice(offset, from)), token);
      this.members.set(key, { token, keyText: text.slice(from, child.start!.offset) });
      offset = child.end!;
    }
    this.tokens.push(...tokenize(text.slice(offset, node.end! - 1)));
    this.brackets = [text[node.start!.offset]!, text[node.end! - 1]!];
    this.separator = this.findSeparator(indentStep(text));
  }

  /** Gives an original member a new value. */
  replace(key: string | number, value: string): void {
    const { token, keyText } = this.members.get(key)!;
    token.text = keyText + value;
  }

  append(text: string): void {
    const last = this.tokens.findLastIndex(({ kind }) => kind === "member");
    const hasTrailingComma = last >= 0 && this.tokens.slice(last).some(({ kind }) => kind === "comma");
    if (last >= 0 && !hasTrailingComma) this.tokens.splice(last + 1, 0, COMMA);
    const content = this.tokens.findLastIndex(({ kind }) => kind !== "space" && kind !== "newline");
    const before = this.tokens[content];
    let lead = this.separator;
    if (lead[0]?.kind !== "newline") {
      if (before === undefined) lead = [];
      else if (before.text.startsWith("//")) lead = this.lineStart(content + 1);
    }
    const at =
      lead[0]?.kind === "newline" && this.tokens[content + 2]?.kind === "newline" ? this.lineEnd(content) : content + 1;
    this.tokens.splice(at, 0, ...lead, { kind: "member", text }, ...(hasTrailingComma ? [COMMA] : []));
  }

  /** Adds a member to an object, with the spacing of its first key. */
  appendKey(key: string, value: string): void {
    const [first] = this.members.values();
    this.append(`${JSON.stringify(key)}${/[ \t]*:[ \t]*$/.exec(first?.keyText ?? "")?.[0] ?? ": "}${value}`);
  }

  /** Drops an original member, with its comma, and with its line if nothing else is on it. */
  remove(key: string | number): void {
    const { tokens } = this;
    const member = this.members.get(key)!.token;
    const index = tokens.indexOf(member);
    const commaAfter = tokens.findIndex(({ kind }, at) => at > index && kind === "comma");
    const comma = commaAfter >= 0 ? commaAfter : tokens.findLastIndex(({ kind }) => kind === "comma");
    if (comma >= 0) tokens.splice(comma, 1);
    const at = tokens.indexOf(member);
    const from = tokens[at - 1]?.kind === "space" ? at - 1 : at;
    const to = tokens[at + 1]?.kind === "space" ? at + 2 : at + 1;
    const [startsLine, endsLine] = [tokens[from - 1]?.kind === "newline", tokens[to]?.kind === "newline"];
    if (startsLine && endsLine) tokens.splice(from, to + 1 - from);
    else if (startsLine || (from === 0 && !endsLine)) tokens.splice(at, to - at);
    else tokens.splice(from, at + 1 - from);
  }

  /** A new list with these members, laid out like this one. */
  listLike(members: readonly string[]): string {
    const separator = join(this.separator);
    const lastBreak = this.tokens.findLastIndex(({ kind }) => kind === "newline");
    if (this.separator[0]?.kind !== "newline") return `[${members.join(`,${separator}`)}]`;
    return `[${separator}${members.join(`,${separator}`)}${join(this.lineStart(lastBreak))}]`;
  }

  toString(): string {
    return this.brackets.join(join(this.tokens));
  }

  private findSeparator(step: string): Token[] {
    const { tokens } = this;
    const lineBreak = tokens.findLastIndex(
      ({ kind }, at) => kind === "newline" && tokens[at + this.lineStart(at).length]?.kind === "member",
    );
    if (lineBreak >= 0) return this.lineStart(lineBreak);
    const closing = tokens.findLastIndex(({ kind }) => kind === "newline");
    if (this.members.size === 0 && closing >= 0) return [...this.lineStart(closing), { kind: "space", text: step }];
    const isTight = tokens.some(({ kind }, at) => kind === "comma" && tokens[at + 1]?.kind === "member");
    return isTight ? [] : [{ kind: "space", text: " " }];
  }

  /** A line break and the indentation after it. */
  private lineStart(lineBreak: number): Token[] {
    return this.tokens.slice(lineBreak, lineBreak + (this.tokens[lineBreak + 1]?.kind === "space" ? 2 : 1));
  }

  /** Past the blanks that trail a token on its line. */
  private lineEnd(index: number): number {
    return this.tokens[index + 1]?.kind === "space" ? index + 2 : index + 1;
  }
}

function tokenize(gap: string): Token[] {
  return [...gap.matchAll(BETWEEN_MEMBERS)].map(({ 0: text, groups }) => ({
    kind: Object.keys(groups!).find((kind) => groups![kind] !== undefined) as Token["kind"],
    text,
  }));
}

function join(tokens: readonly Token[]): string {
  return tokens.map(({ text }) => text).join("");
}

function indentStep(text: string): string {
  return /^[ \t]+(?=")/m.exec(text)?.[0] ?? "  ";
}
