import fs from "node:fs";
import path from "node:path";
import { errorAt } from "../common/errors";
import { lineAndColumn, readTextFile } from "../common/text-file";
import { refuseMergeConflict } from "./document";
import type { Environment, Position } from "./types";

const FILE = ".env";
const MOST_BYTES = 1024 * 1024;
const ASSIGNMENT = /^([^\S\n]*(?:export[^\S\n]+)?)([A-Za-z_][\w.-]*)[^\S\n]*(?:=|:(?=[^\S\n]))[^\S\n]*/gm;
const QUOTED = /(?:"((?:\\[^]|[^"\\])*)"|'([^']*)'|`([^`]*)`)(?=[,;]?[^\S\n]*(?:#|$))/my;
const REST_OF_LINE = /[^\n]*/y;
const ESCAPES: Record<string, string> = { n: "\n", r: "\r" };

/** The process's variables over those of the project's `.env`. `process.env` is not changed. */
export function readEnvironment(root: string, outer: Environment = process.env): Environment {
  const file = path.join(root, FILE);
  // Python's virtual environments are often a folder of this name.
  const exists = fs.existsSync(file) && !fs.statSync(file).isDirectory();
  const fromFile = exists ? parseEnvironment(readTextFile(file, MOST_BYTES).replace(/\r\n?/g, "\n"), outer) : [];
  const fromProcess = Object.entries(outer).filter(([, value]) => value !== undefined);
  return Object.fromEntries([...fromFile, ...fromProcess]);
}

/**
 * Node 20's `parseEnv` glues a line without `=` to the next name and reports no faults.
 * Lines that assign nothing are passed over, since the file is shared with shells and other tools.
 */
function parseEnvironment(text: string, outer: Environment): Map<string, string> {
  refuseMergeConflict(text, FILE);
  const variables = new Map<string, string>();
  const lookUp = (name: string): string | undefined => (Object.hasOwn(outer, name) ? outer[name] : variables.get(name));
  let parsedTo = 0;
  for (const match of text.matchAll(ASSIGNMENT)) {
    if (match.index < parsedTo) continue;
    const name = match[2]!;
    const at = (): Position => ({ file: FILE, ...lineAndColumn(text, match.index + match[1]!.length) });
    const parsed = parseValue(text, match.index + match[0].length, lookUp);
    if (!parsed) throw errorAt(at(), `The quotes around the value of \`${name}\` do not close at its end.`);
    // dotenv takes the last of two values and Foundry the first, so neither is safe to assume.
    if (variables.get(name) && variables.get(name) !== parsed.value) {
      throw errorAt(at(), `Duplicate key \`${name}\`: an earlier line gives it another value.`, "Keep one of the two.");
    }
    variables.set(name, parsed.value);
    parsedTo = parsed.end;
  }
  return variables;
}

function parseValue(
  text: string,
  start: number,
  lookUp: (name: string) => string | undefined,
): { value: string; end: number } | undefined {
  const matchAt = (pattern: RegExp): RegExpExecArray | null =>
    Object.assign(new RegExp(pattern), { lastIndex: start }).exec(text);
  const substitute = (mark: string, name: string): string => lookUp(name) ?? mark;
  const line = matchAt(REST_OF_LINE)![0];
  if (!/^["'`]/.test(line)) {
    const value = line.split(/(?:^|\s)#/, 1)[0]!.trim();
    return { value: value.replace(/\$\{(\w+)\}/g, substitute), end: start + line.length };
  }
  const quoted = matchAt(QUOTED);
  if (!quoted) {
    // dotenv also takes "{"a": 1}" and "C:\dir\", whose inner quotes and backslashes are not escaped.
    const inner = /^(.)(.*)\1\s*$/.exec(line)?.[2];
    return inner === undefined ? undefined : { value: inner, end: start + line.length };
  }
  const doubleQuoted = quoted[1]?.replace(/\\([nr"\\$])|\$\{(\w+)\}/g, (mark, escaped?: string, name?: string) =>
    escaped === undefined ? substitute(mark, name!) : (ESCAPES[escaped] ?? escaped),
  );
  return { value: doubleQuoted ?? quoted[2] ?? quoted[3]!, end: start + quoted[0].length };
}
