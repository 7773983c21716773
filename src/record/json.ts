import { inputError, messageOf, type DiamondError } from "../common/errors";
import { isTooDeep, TOO_DEEP_JSON } from "../common/json";
import { RECORD_FORMAT } from "./types";

const LINE_WIDTH = 120;
const CONFLICT_MARKER = /^(<{7}|={7}|>{7})/m;

/**
 * JSON with sorted keys and with short values on one line, so that equal records are equal files and diffs are small.
 */
export function stableJson(value: unknown): string {
  return `${layOut(value, "")}\n`;
}

function layOut(value: unknown, indent: string): string {
  if (typeof value !== "object" || value === null) return JSON.stringify(value ?? null);
  const inner = `${indent}  `;
  const [open, close] = Array.isArray(value) ? "[]" : "{}";
  const parts = Array.isArray(value)
    ? value.map((item) => layOut(item, inner))
    : Object.entries(value)
        .filter(([, item]) => item !== undefined)
        .sort(([a], [b]) => (a < b ? -1 : 1))
        .map(([key, item]) => `${JSON.stringify(key)}: ${layOut(item, inner)}`);
  const width = parts.reduce((sum, part) => sum + part.length + 2, indent.length);
  if (width <= LINE_WIDTH && !parts.some((part) => part.includes("\n"))) return `${open}${parts.join(", ")}${close}`;
  return `${open}\n${inner}${parts.join(`,\n${inner}`)}\n${indent}${close}`;
}

export type Shape = Record<string, "string" | "number" | "array" | "object">;

/** Parses a record and checks its format and keys. A damaged one stops the run, so that nothing overwrites it. */
export function parseRecord<T>(file: string, text: string, shape: Shape): T {
  const value = parseJsonFile(file, text);
  if (kindOf(value) !== "object") throw damaged(file, "it holds no JSON object");
  if (isTooDeep(value)) throw damaged(file, `it ${TOO_DEEP_JSON}`);
  const record = value as Record<string, unknown>;
  if (typeof record.format === "number" && record.format > RECORD_FORMAT) {
    const message = `${file} has format ${record.format}, and this release reads format ${RECORD_FORMAT}.`;
    throw inputError(message, "Upgrade diamond-facet-manager.", { file });
  }
  for (const [key, kind] of Object.entries({ format: "number", ...shape })) {
    if (kindOf(record[key]) !== kind) throw damaged(file, `\`${key}\` is missing or is not of type ${kind}`);
  }
  return value as T;
}

export function parseJsonFile(file: string, text: string): unknown {
  try {
    return JSON.parse(text);
  } catch (error) {
    const marker = CONFLICT_MARKER.exec(text);
    if (!marker) throw damaged(file, `it is truncated or is not JSON (${messageOf(error)})`);
    const line = text.slice(0, marker.index).split("\n").length;
    const hint = "Leave the file as it is, and run `diamond import` on this network: it merges both sides.";
    throw inputError(`${file}:${line}: the record has an unresolved merge conflict.`, hint, { file, line });
  }
}

export function hasConflictMarkers(text: string): boolean {
  return CONFLICT_MARKER.test(text);
}

export function damaged(file: string, how: string): DiamondError {
  const hint = "Restore it from version control, or delete it and run `diamond import`. It was left as it is.";
  return inputError(`${file} is damaged: ${how}.`, hint, { file });
}

function kindOf(value: unknown): string {
  if (value === null) return "null";
  return Array.isArray(value) ? "array" : typeof value;
}
