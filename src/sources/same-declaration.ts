import { isDeepStrictEqual } from "node:util";
import type { CompilerInput } from "../build/index";

const TOKEN = /\/\/.*|\/\*[^]*?\*\/|"(?:\\[^]|[^"\\])*"|'(?:\\[^]|[^'\\])*'|[\w$]+|\S/g;
const NAMED_BY_NEXT = ["contract", "library", "interface", "struct", "enum", "type", "error", "event", "function"];

/**
 * Whether two inputs declare `name`, and all that it mentions, with the same text. Comments, spacing and the division
 * into files may differ. Names are not resolved, so a namesake counts too, which errs towards "no".
 */
export function isSameDeclaration(name: string, a: CompilerInput, b: CompilerInput): boolean {
  const [first, second] = [reachedFrom(name, a), reachedFrom(name, b)];
  return first.size > 0 && isDeepStrictEqual(first, second);
}

function reachedFrom(name: string, { sources }: CompilerInput): Set<string> {
  const declarations = Object.values(sources).flatMap(({ content }) => declarationsIn(content));
  const named = declarations.map((tokens) => ({ tokens, names: namesOf(tokens) }));
  const reached = new Set<string>();
  // A file's `using` directives apply without being mentioned. A set's iterator reaches what is added to it.
  const words = new Set([name, "using"]);
  for (const word of words) {
    for (const { tokens } of named.filter(({ names }) => names.includes(word))) {
      reached.add(tokens.join(" "));
      tokens.forEach((token) => words.add(token));
    }
  }
  return reached;
}

/** The tokens of each top-level declaration. An import loses its path. */
function declarationsIn(content: string): string[][] {
  const declarations: string[][] = [];
  let tokens: string[] = [];
  let depth = 0;
  for (const [token] of content.matchAll(TOKEN)) {
    if (/^\/[/*]/.test(token) || (tokens[0] === "import" && /^["']/.test(token))) continue;
    tokens.push(token);
    depth += token === "{" ? 1 : token === "}" ? -1 : 0;
    const isEnd = token === ";" || (token === "}" && !["import", "using"].includes(tokens[0]!));
    if (depth > 0 || !isEnd) continue;
    declarations.push(tokens);
    tokens = [];
  }
  return declarations;
}

function namesOf(tokens: readonly string[]): string[] {
  const [keyword = "", name = ""] = tokens[0] === "abstract" ? tokens.slice(1) : tokens;
  if (keyword === "import") return tokens.filter((_, index) => tokens[index - 1] === "as");
  if (keyword === "using") return [keyword];
  if (NAMED_BY_NEXT.includes(keyword)) return [name];
  return tokens.filter((_, index) => tokens[index - 1] === "constant");
}
