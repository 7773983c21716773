import { parse, visit, type ParseError } from "jsonc-parser";

/** Code that walks a value recurses, so JSON from a file or a service may not nest without end. */
export const DEEPEST_JSON = 64;

/** Ends a sentence about such JSON. */
export const TOO_DEEP_JSON = `is nested deeper than the limit of ${DEEPEST_JSON} levels`;

/** For a value from `JSON.parse`, which takes any depth. */
export function isTooDeep(value: unknown, levelsLeft = DEEPEST_JSON): boolean {
  if (typeof value !== "object" || value === null) return false;
  if (levelsLeft === 0) return true;
  // Each file of a record passes through here, so nothing is allocated.
  for (const key in value) if (isTooDeep(value[key as keyof object], levelsLeft - 1)) return true;
  return false;
}

/** As much of a text as reads as JSON with comments. Where it nests too deep, that is the part before. */
export function parseLeniently(text: string): { value: unknown; isWhole: boolean } {
  let depth = 0;
  const tooDeep = new Error();
  let end = text.length;
  const enter = (offset: number): void => {
    if (++depth <= DEEPEST_JSON) return;
    end = offset;
    throw tooDeep;
  };
  const leave = (): void => void depth--;
  try {
    visit(text, { onObjectBegin: enter, onArrayBegin: enter, onObjectEnd: leave, onArrayEnd: leave });
  } catch (error) {
    if (error !== tooDeep) throw error;
  }
  const errors: ParseError[] = [];
  return { value: parse(text.slice(0, end), errors, { allowTrailingComma: true }), isWhole: errors.length === 0 };
}

/** Undefined for a text that is not JSON. */
export function parseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}
