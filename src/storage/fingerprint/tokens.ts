const LINE_COMMENT = /\/\/[^\n\r\v\f\x85\u2028\u2029]*/;
const BLOCK_COMMENT = /\/\*[^]*?\*\//;
const STRING = /"(?:[^"\\]|\\[^])*"|'(?:[^'\\]|\\[^])*'/;

/** Operators are taken sign by sign, except for the two whose spacing can change what an expression means. */
export const TOKEN = new RegExp(
  [LINE_COMMENT, BLOCK_COMMENT, STRING, /[\w$]+|\+\+|--|\S/].map((one) => one.source).join("|"),
  "g",
);

/** Solidity without its comments and layout, and without the choices of spelling that a formatter makes. */
export function tokensOf(source: string): string {
  let tokens = "";
  for (const token of source.match(TOKEN) ?? []) {
    if (token.length === 1 || token[0] !== "/") tokens += `${plainSpelling(token)} `;
  }
  return tokens;
}

function plainSpelling(token: string): string {
  if (token === "uint" || token === "int") return `${token}256`;
  if (token[0] === "'" && !token.includes('"')) return `"${token.slice(1, -1)}"`;
  return token[0]! >= "0" && token[0]! <= "9" ? token.replaceAll("_", "") : token;
}
