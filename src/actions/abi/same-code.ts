import { TOKEN, tokensOf } from "../../storage/index";

/** Whether a generated file differs from `text` only in what forge fmt or Prettier would change. */
export function isSameCode(file: string, old: string, text: string): boolean {
  const plain = (source: string): string => JSON.stringify(tokensIn(file, source));
  return old === text || plain(old) === plain(text);
}

function tokensIn(file: string, source: string): string[] {
  if (/\.(json|abi)$/i.test(file)) return source.match(TOKEN) ?? [];
  const isSolidity = /\.sol$/i.test(file);
  const optional = isSolidity ? /^[(){}]$/ : /^[(),;|]$/;
  const tokens = (tokensOf(source).match(TOKEN) ?? []).map((token) => spellingOf(token, isSolidity));
  // Imports are sorted, and so are the names in each.
  const statements = tokens
    .filter((token) => !optional.test(token))
    .join("\n")
    .split(/(?<=^;)\n/m);
  const isImport = (statement: string): boolean => isSolidity && statement.startsWith("import\n");
  const imports = statements.filter(isImport).map((statement) => statement.split("\n").sort().join("\n"));
  // Formatters add and drop brackets in pairs, so a file that was cut short still differs.
  const open =
    tokens.filter((token) => /^[({]$/.test(token)).length - tokens.filter((token) => /^[)}]$/.test(token)).length;
  return [String(open), ...imports.sort(), ...statements.filter((statement) => !isImport(statement))];
}

/** A string may change its quotes, and in TypeScript a key may lose them. */
function spellingOf(token: string, isSolidity: boolean): string {
  if (!/^["']/.test(token)) return token;
  const inner = token
    .slice(1, -1)
    .replace(/\\(.)/g, (escape, character: string) => (/["']/.test(character) ? character : escape));
  return !isSolidity && /^[A-Za-z_$][\w$]*$/.test(inner) ? tokensOf(inner).trim() : `"${inner}"`;
}
