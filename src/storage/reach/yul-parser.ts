import type { YulBlock, YulCase, YulExpression, YulName, YulNode } from "./ast";

const TOKEN = /\/\/.*|\/\*[^]*?\*\/|(?:hex)?"(?:[^"\\]|\\.)*"|:=|->|[\w$.]+|\S/g;
const ESCAPES: Record<string, string> = { n: "\n", r: "\r", t: "\t" };

/** The tree of an assembly block that solc 0.5 gives only as text. The compiler has checked the syntax already. */
export function parseYul(source: string): YulBlock {
  return new Parser((source.match(TOKEN) ?? []).filter((token) => !/^\/[/*]/.test(token))).block();
}

class Parser {
  private position = 0;

  constructor(private readonly tokens: string[]) {}

  block(): YulBlock {
    const statements: YulNode[] = [];
    this.accept("{");
    while (!this.closes("}")) statements.push(this.statement());
    return { nodeType: "YulBlock", statements };
  }

  private statement(): YulNode {
    if (this.peek() === "{") return this.block();
    if (this.accept("break")) return { nodeType: "YulBreak" };
    if (this.accept("continue")) return { nodeType: "YulContinue" };
    if (this.accept("if")) return { nodeType: "YulIf", condition: this.expression(), body: this.block() };
    if (this.accept("switch")) return { nodeType: "YulSwitch", expression: this.expression(), cases: this.cases() };
    if (this.accept("function")) return this.definition();
    if (this.accept("for")) {
      const [pre, condition] = [this.block(), this.expression()];
      return { nodeType: "YulForLoop", pre, condition, post: this.block(), body: this.block() };
    }
    if (this.accept("let")) {
      const variables = this.names();
      return { nodeType: "YulVariableDeclaration", variables, value: this.accept(":=") ? this.expression() : null };
    }
    if (![":=", ","].includes(this.peek(1)))
      return { nodeType: "YulExpressionStatement", expression: this.expression() };
    const variableNames = this.names();
    this.accept(":=");
    return { nodeType: "YulAssignment", variableNames, value: this.expression() };
  }

  private definition(): YulNode {
    const name = this.next();
    this.accept("(");
    const parameters = this.peek() === ")" ? [] : this.names();
    this.accept(")");
    const returnVariables = this.accept("->") ? this.names() : [];
    return { nodeType: "YulFunctionDefinition", name, parameters, returnVariables, body: this.block() };
  }

  private cases(): YulCase[] {
    const cases: YulCase[] = [];
    while (this.accept("case")) cases.push({ value: this.expression(), body: this.block() });
    if (this.accept("default")) cases.push({ value: "default", body: this.block() });
    return cases;
  }

  private expression(): YulExpression {
    const token = this.next();
    if (token.endsWith('"')) return { nodeType: "YulLiteral", kind: "string", hexValue: hexOfString(token) };
    if (/^\d/.test(token)) return { nodeType: "YulLiteral", kind: "number", value: token };
    if (token === "true" || token === "false") return { nodeType: "YulLiteral", kind: "bool", value: token };
    if (!this.accept("(")) return { nodeType: "YulIdentifier", name: token };
    const args: YulExpression[] = [];
    while (!this.closes(")")) {
      args.push(this.expression());
      this.accept(",");
    }
    return { nodeType: "YulFunctionCall", functionName: { name: token }, arguments: args };
  }

  private names(): YulName[] {
    const names = [{ name: this.next() }];
    while (this.accept(",")) names.push({ name: this.next() });
    return names;
  }

  private closes(token: string): boolean {
    return this.position >= this.tokens.length || this.accept(token);
  }

  private accept(token: string): boolean {
    if (this.peek() !== token) return false;
    this.position++;
    return true;
  }

  private peek(ahead = 0): string {
    return this.tokens[this.position + ahead] ?? "";
  }

  private next(): string {
    return this.tokens[this.position++] ?? "";
  }
}

function hexOfString(token: string): string {
  if (token.startsWith("hex")) return token.slice(4, -1);
  const plain = token
    .slice(1, -1)
    .replace(/\\(x..|.)/g, (_, escape: string) =>
      escape.length === 3 ? String.fromCharCode(parseInt(escape.slice(1), 16)) : (ESCAPES[escape] ?? escape),
    );
  return Buffer.from(plain, "latin1").toString("hex");
}
