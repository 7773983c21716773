import { errorAt } from "../common/errors";
import { selectorOf, type Selector } from "../common/hex";
import { excerpt } from "./position";
import type { Position } from "./types";
import { Problem } from "./values";

/** The three ways in which a manifest names a function. */
export type FunctionReference =
  | { kind: "selector"; selector: Selector }
  | { kind: "signature"; signature: string; readonly selector: Selector }
  | { kind: "name"; name: string };

const MOST_CHARACTERS = 16_384;
const MOST_NESTING = 32;
const NAME = /^[A-Za-z_$][\w$]*$/;
const TOKENS = /[\w$]+|\S/g;
const ALIASES = new Map([
  ["uint", "uint256"],
  ["int", "int256"],
  ["byte", "bytes1"],
  ["fixed", "fixed128x18"],
  ["ufixed", "ufixed128x18"],
]);
const LOCATIONS = new Set(["memory", "calldata"]);
const FORMS = "Write a signature such as `transfer(address,uint256)`, a name, or four bytes of hex.";

/**
 * Reads a function as people type it or paste it from Solidity.
 *
 *     parseFunctionReference("function transfer(address to, uint amount) external")
 *     // { kind: "signature", signature: "transfer(address,uint256)", selector: "0xa9059cbb" }
 */
export function parseFunctionReference(text: string, position?: Position): FunctionReference {
  const result = parse(text.trim());
  if (!(result instanceof Problem)) return result;
  const template = position?.template?.();
  if (template) throw errorAt(position, `\`${excerpt(template)}\` does not name a function.`, FORMS);
  // A key pasted in the wrong place must not reach a log.
  const shown = /[0-9a-f]{64}/i.test(text) ? "This hex string" : `\`${excerpt(text)}\``;
  throw errorAt(position, `${shown} does not name a function: ${result.text}.`, result.hint ?? FORMS);
}

function parse(text: string): FunctionReference | Problem {
  if (text.length > MOST_CHARACTERS) return new Problem(`it is longer than the limit of ${MOST_CHARACTERS} characters`);
  if (/^0x[0-9a-f]{8}$/i.test(text)) return { kind: "selector", selector: text.toLowerCase() };
  if (/^0x/i.test(text)) return new Problem("a selector is `0x` and 8 hex digits");
  if (text === "*")
    return new Problem("it cannot be used inside a list", 'For all functions, write `"selectors": "*"`.');
  const parser = new SignatureParser(text.match(TOKENS) ?? []);
  try {
    return parser.reference();
  } catch (error) {
    if (error instanceof SyntaxFault) return new Problem(error.message, error.hint);
    throw error;
  }
}

class SyntaxFault extends Error {
  constructor(
    message: string,
    readonly hint?: string,
  ) {
    super(message);
  }
}

class SignatureParser {
  private next = 0;

  constructor(private readonly tokens: readonly string[]) {}

  reference(): FunctionReference {
    this.accept("function");
    const name = this.acceptName() ?? this.fail("a name");
    if (this.next === this.tokens.length) return { kind: "name", name };
    const signature = name + this.parameters(0);
    this.skipModifiers();
    return {
      kind: "signature",
      signature,
      // Hashing is most of the cost, and a look-up by signature does not need it.
      get selector(): Selector {
        return selectorOf(signature);
      },
    };
  }

  private parameters(depth: number): string {
    if (depth > MOST_NESTING) throw new SyntaxFault(`it is nested deeper than the limit of ${MOST_NESTING} levels`);
    if (!this.accept("(")) this.fail("`(`");
    if (this.accept(")")) return "()";
    const types = [this.parameter(depth)];
    while (this.accept(",")) types.push(this.parameter(depth));
    if (!this.accept(")")) this.fail("`,` or `)`");
    return `(${types.join(",")})`;
  }

  private parameter(depth: number): string {
    let type = this.accept("tuple") || this.peek() === "(" ? this.parameters(depth + 1) : this.elementaryType();
    while (this.accept("[")) {
      const length = /^[1-9]\d*$/.test(this.peek()) ? this.tokens[this.next++] : "";
      if (!this.accept("]")) this.fail("a length or `]`");
      type += `[${length}]`;
    }
    if (LOCATIONS.has(this.peek())) this.next++;
    // Taking a second type for a parameter's name would hide a missing comma.
    if (canonicalType(this.peek()) !== undefined) this.fail("a comma");
    this.acceptName();
    return type;
  }

  private elementaryType(): string {
    const word = this.acceptName() ?? this.fail("a type");
    const type = canonicalType(word);
    if (type === "address") this.accept("payable");
    if (type !== undefined) return type;
    throw new SyntaxFault(
      `\`${excerpt(word)}\` is not an ABI type`,
      "Write a struct as its fields in brackets, an enum as `uint8` and a contract as `address`, or use the bare name.",
    );
  }

  /** Visibility, mutability, modifiers and `returns` are no part of a signature. */
  private skipModifiers(): void {
    // Foundry's cast writes the return types straight after the parameters.
    this.skipBrackets();
    const [first = "", second] = this.tokens.slice(this.next);
    // `a() b()` is two functions in one entry, whereas a modifier comes after the visibility.
    if (second === "(" && first !== "returns" && first !== "override") this.fail("the end");
    while (this.peek() !== "function" && this.acceptName() !== undefined) this.skipBrackets();
    if (this.accept("{")) this.accept("}");
    else this.accept(";");
    if (this.next < this.tokens.length) this.fail("the end");
  }

  private skipBrackets(): void {
    if (!this.accept("(")) return;
    for (let depth = 1; depth > 0; this.next++) {
      if (this.peek() === "") this.fail("`)`");
      if (this.peek() === "(") depth++;
      if (this.peek() === ")") depth--;
    }
  }

  private peek(): string {
    return this.tokens[this.next] ?? "";
  }

  private accept(token: string): boolean {
    if (this.peek() !== token) return false;
    this.next++;
    return true;
  }

  private acceptName(): string | undefined {
    return NAME.test(this.peek()) ? this.tokens[this.next++] : undefined;
  }

  private fail(expected: string): never {
    const found = this.peek() === "" ? "at its end" : `before \`${excerpt(this.peek(), 20)}\``;
    throw new SyntaxFault(`expected ${expected} ${found}`);
  }
}

function canonicalType(word: string): string | undefined {
  if (/^(address|bool|string|bytes|function|u?fixed\d+x\d+)$/.test(word)) return word;
  const [, family, digits] = /^(u?int|bytes)([1-9]\d*)$/.exec(word) ?? [];
  if (family === undefined) return ALIASES.get(word);
  const bits = Number(digits) * (family === "bytes" ? 8 : 1);
  return bits <= 256 && bits % 8 === 0 ? word : undefined;
}
