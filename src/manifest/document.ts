import { printParseErrorCode, visit, type ParseErrorCode } from "jsonc-parser";
import path from "node:path";
import { errorAt, type DiamondError } from "../common/errors";
import { DEEPEST_JSON } from "../common/json";
import { lineAndColumn } from "../common/text-file";
import { withCommas } from "../common/words";
import { describePath, excerpt } from "./position";
import type { Path, Position } from "./types";
import { exactInteger } from "./values";
import { isTemplate } from "./variables";

export const LIMITS = { bytes: 8 * 1024 * 1024, depth: DEEPEST_JSON, values: 250_000 } as const;

interface Start {
  offset: number;
  line: number;
  column: number;
}

/** A value of the manifest. One that came from a file also knows where it stands. */
export interface Node {
  value: unknown;
  children?: Map<string | number, Node>;
  start?: Start;
  /** Where the key stands, for a member of an object. */
  key?: Start;
  end?: number;
}

/** The manifest's data, not yet validated, with the place of each value. */
export class Document {
  constructor(
    readonly root: Node,
    private readonly file?: string,
  ) {}

  nodeAt(path: Path): Node | undefined {
    return path.reduce<Node | undefined>((node, step) => node?.children?.get(step), this.root);
  }

  /** The place of a value, or of the nearest value around it if it is absent. */
  locate(path: Path): Position {
    return path.reduce((place, step) => place.child(step), new Place(this.root, this.file));
  }

  locateKey(path: Path): Position {
    const key = this.nodeAt(path)?.key;
    return key ? { file: this.file, line: key.line, column: key.column } : this.locate(path);
  }

  /** An error whose sentence starts with the path and goes on with `predicate`. */
  error(path: Path, predicate: string, hint?: string): DiamondError {
    return errorAt(this.locate(path), `${describePath(path)} ${predicate}.`, hint);
  }
}

class Place implements Position {
  readonly file?: string;
  readonly line?: number;
  readonly column?: number;
  readonly #node: Node;

  constructor(node: Node, file?: string) {
    // A list or an object may start a line below its key, and the key is what a reader looks for.
    const start = (node.children && node.key) ?? node.start;
    [this.file, this.line, this.column, this.#node] = [file, start?.line, start?.column, node];
  }

  child(key: string | number): Place {
    const node = this.#node.children?.get(key);
    return new Place(node ?? { ...this.#node, children: this.#node.children && new Map() }, this.file);
  }

  template(): string | undefined {
    return isTemplate(this.#node.value) ? this.#node.value : undefined;
  }
}

const SYNTAX_ERRORS: Record<string, string> = {
  InvalidSymbol: "This is not JSON. Keys and text need straight double quotes.",
  InvalidNumberFormat: "This is not a number.",
  PropertyNameExpected: "Expected a key in double quotes.",
  ValueExpected: "Expected a value.",
  ColonExpected: "Expected `:` after the key.",
  CommaExpected: "Expected a comma before this.",
  CloseBraceExpected: "Expected `}`.",
  CloseBracketExpected: "Expected `]`.",
  EndOfFileExpected: "Expected the file to end here.",
  UnexpectedEndOfComment: "This comment is never closed.",
  UnexpectedEndOfString: "This text has no closing quote on its line.",
  UnexpectedEndOfNumber: "This number is not complete.",
  InvalidUnicode: "This text has a bad `\\u` escape. Write paths with `/`, or with `\\\\`.",
  InvalidEscapeCharacter: "This text has a lone backslash. Write paths with `/`, or with `\\\\`.",
  InvalidCharacter: "This text holds a tab or another control character. Escape it, as in `\\t`.",
};
const RESERVED_KEY = "`__proto__` cannot be used as a key.";
const TOO_DEEP = `The manifest is nested deeper than the limit of ${LIMITS.depth} levels.`;
const TOO_MANY = `The manifest holds more than the limit of ${withCommas(LIMITS.values)} values.`;

export function refuseMergeConflict(text: string, file: string): void {
  const marker = /^(<{7}|>{7})( |$)/m.exec(text);
  if (!marker) return;
  const position = { file, ...lineAndColumn(text, marker.index) };
  throw errorAt(position, "The file has an unresolved merge conflict.", "Resolve it, and remove the markers.");
}

/** Parses JSON with comments and trailing commas, keeping every digit of its integers. */
export function parseDocument(text: string, filePath: string): Document {
  const file = path.basename(filePath);
  refuseMergeConflict(text, file);
  const tree = new TreeBuilder(file);
  const at = (offset: number, line: number, column: number): Start => ({ offset, line: line + 1, column: column + 1 });
  visit(
    text,
    {
      onObjectBegin: (offset, _, line, column) => tree.open({}, at(offset, line, column)),
      onArrayBegin: (offset, _, line, column) => tree.open([], at(offset, line, column)),
      onObjectEnd: (offset) => tree.close(offset + 1),
      onArrayEnd: (offset) => tree.close(offset + 1),
      onObjectProperty: (name, offset, _, line, column) => tree.name(name, at(offset, line, column)),
      onLiteralValue: (parsed: unknown, offset, length, line, column) => {
        const value = typeof parsed === "number" ? exactNumber(text.slice(offset, offset + length)) : parsed;
        tree.add({ value, start: at(offset, line, column), end: offset + length });
      },
      onError: (code, offset, _, line, column) => {
        throw errorAt({ file, ...at(offset, line, column) }, describeSyntaxError(code, text, offset));
      },
    },
    { allowTrailingComma: true, allowEmptyContent: true },
  );
  if (tree.root) return new Document(tree.root, file);
  throw errorAt({ file, line: 1, column: 1 }, "The file is empty.", "Delete it and run `diamond init`.");
}

function describeSyntaxError(code: ParseErrorCode, text: string, offset: number): string {
  if (offset >= text.length) return "The file ends too early: it is cut short, or lacks a closing bracket.";
  if (offset > 0 && /^0x/i.test(text.slice(offset - 1, offset + 1))) return "Hex needs double quotes around it.";
  if (/[\p{Z}\p{Cf}]/u.test(text[offset]!))
    return "This is an invisible character, such as a no-break space. Retype it.";
  return SYNTAX_ERRORS[printParseErrorCode(code)] ?? "This is not JSON.";
}

function exactNumber(written: string): number | bigint | string {
  const [integer, rounded] = [exactInteger(written), Number(written)];
  if (integer !== undefined) return Number.isSafeInteger(rounded) ? Number(integer) : integer;
  // A fraction that a double would round to a whole number stays text, which no integer parameter accepts.
  return Number.isFinite(rounded) && !Number.isInteger(rounded) ? rounded : written;
}

class TreeBuilder {
  root?: Node;
  private readonly parents: Node[] = [];
  private member?: { name: string; start: Start };
  private size = 0;

  constructor(private readonly file: string) {}

  open(value: object, start: Start): void {
    if (this.parents.length >= LIMITS.depth) throw this.error(start, TOO_DEEP);
    const node = { value, children: new Map(), start };
    this.add(node);
    this.parents.push(node);
  }

  close(end: number): void {
    this.parents.pop()!.end = end;
  }

  name(name: string, start: Start): void {
    if (name === "__proto__") throw this.error(start, RESERVED_KEY);
    const first = this.parents.at(-1)!.children!.get(name)?.key;
    if (first) {
      const message = `Duplicate key \`${excerpt(name)}\`: it is also on line ${first.line}.`;
      throw this.error(start, message, "Keep one of the two.");
    }
    this.member = { name, start };
  }

  add(node: Node): void {
    if (++this.size > LIMITS.values) throw this.error(node.start, TOO_MANY);
    const parent = this.parents.at(-1);
    if (!parent) this.root = node;
    else adopt(parent, this.member?.name ?? parent.children!.size, Object.assign(node, { key: this.member?.start }));
    this.member = undefined;
  }

  private error(start: Start | undefined, message: string, hint?: string): DiamondError {
    return errorAt({ file: this.file, ...start }, message, hint);
  }
}

function adopt(parent: Node, key: string | number, child: Node): void {
  parent.children!.set(key, child);
  (parent.value as Record<string | number, unknown>)[key] = child.value;
}

/** Copies a manifest that was given as an object, under the rules that a file is held to. */
export function documentOf(manifest: unknown): Document {
  let size = 0;
  const copy = (value: unknown, path: Path): Node => {
    if (++size > LIMITS.values) throw errorAt(undefined, TOO_MANY);
    if (typeof value === "number" && Math.abs(value) > Number.MAX_SAFE_INTEGER) {
      const message = `${describePath(path)} is too large for a JavaScript number, and may have lost digits.`;
      throw errorAt(undefined, message, "Write it as a bigint, such as `10n ** 18n`, or as text.");
    }
    if (!Array.isArray(value) && Object.prototype.toString.call(value) !== "[object Object]") return { value };
    if (path.length >= LIMITS.depth) throw errorAt(undefined, TOO_DEEP, "Check it for a circular reference.");
    const node = { value: Array.isArray(value) ? [] : {}, children: new Map() };
    const members = Array.isArray(value)
      ? value.entries()
      : Object.entries(value as object).filter(([, member]) => member !== undefined);
    for (const [key, member] of members) {
      if (key === "__proto__") throw errorAt(undefined, RESERVED_KEY);
      adopt(node, key, copy(member, [...path, key]));
    }
    return node;
  };
  return new Document(copy(manifest, []));
}
