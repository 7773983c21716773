const KEYWORDS = new Set(
  `abstract address after alias anonymous apply as assembly auto bool break byte bytes calldata case catch constant
  constructor continue contract copyof days default define delete do else emit enum ether event external fallback false
  final fixed for function gwei hex hours if immutable implements import in indexed inline int interface internal is let
  library macro mapping match memory minutes modifier mutable new null of override partial payable pragma private promise
  public pure receive reference relocatable return returns sealed seconds sizeof static storage string struct supports
  switch throw true try type typedef typeof ufixed uint unchecked unicode using var view virtual weeks wei while
  years`.split(/\s+/),
);

/** Legal for a function or an event, but for a parameter or a type an error or a warning. */
const RESERVED_NAMES = new Set(["_", "this", "super", "at", "error", "layout", "leave", "transient"]);

const INTEGER_BITS = Array.from({ length: 32 }, (_, index) => 8 * (index + 1)).join("|");
const SIZED_TYPE = `u?int(?:${INTEGER_BITS})|bytes(?:[1-9]|[12]\\d|3[0-2])|u?fixed\\d+x\\d+`;
const VALUE_TYPE = `(?:address|bool|${SIZED_TYPE})`;
const VALUE_TYPES = `\\((?:${VALUE_TYPE}(?:,${VALUE_TYPE})*)?\\)`;

export const ABI_TYPE = new RegExp(`^(?:${VALUE_TYPE}|bytes|string|function|tuple)(?:\\[\\d*\\])*$`);

/** An ABI gives no data locations inside a function type, so only one over value types can be written as it was. */
export const PLAIN_FUNCTION_TYPE = new RegExp(
  `^function ${VALUE_TYPES}(?: (?:pure|view|payable))? external(?: returns ${VALUE_TYPES})?(?=(?:\\[\\d*\\])*$)`,
);

const SIZED_TYPE_NAME = new RegExp(`^(?:${SIZED_TYPE})$`);

/** Facets of an older compiler may use names that are keywords now. */
export function isIdentifier(name: string): boolean {
  return /^[A-Za-z_$][\w$]*$/.test(name) && !KEYWORDS.has(name) && !SIZED_TYPE_NAME.test(name);
}

export function canNameVariable(name: string): boolean {
  return isIdentifier(name) && !RESERVED_NAMES.has(name);
}
