import type { CompilerInput } from "../types";
import { importClosure } from "./source-names";

const COMMENT_STRING_OR_WORD = /\/\/.*|\/\*[^]*?\*\/|"(?:\\[^]|[^"\\])*"|'(?:\\[^]|[^'\\])*'|[\w$]+/g;

/** The input with only `unit` and what it imports. A compilation may also hold tests, scripts and unreleased work. */
export function importedBy(unit: string, input: CompilerInput): CompilerInput {
  const needed = importClosure(importGraph(input), [unit]);
  return { ...input, sources: Object.fromEntries(Object.entries(input.sources).filter(([name]) => needed.has(name))) };
}

/** The source units that an input imports and does not hold. */
export function missingImports(input: CompilerInput): string[] {
  const imported = Object.values(importGraph(input)).flatMap(({ imports }) => imports);
  return imported.filter((unit) => !Object.hasOwn(input.sources, unit));
}

function importGraph({ sources, settings }: CompilerInput): Record<string, { imports: string[] }> {
  const remappings = (settings.remappings ?? []) as string[];
  const graph = Object.entries(sources).map(([name, { content }]) => {
    const node = {
      get imports(): string[] {
        return importPaths(content).map((target) => remap(resolve(target, name), name, remappings));
      },
    };
    return [name, node] as const;
  });
  return Object.fromEntries(graph);
}

/** Every form of import has one string, and that is its path. */
export function importPaths(content: string): string[] {
  const paths: string[] = [];
  let isInImport = false;
  for (const [token] of content.matchAll(COMMENT_STRING_OR_WORD)) {
    if (token === "import") isInImport = true;
    else if (isInImport && /^["']/.test(token)) {
      paths.push(token.slice(1, -1).replace(/\\(["'\\])/g, "$1"));
      isInImport = false;
    }
  }
  return paths;
}

/** solc normalizes a relative import, but never the name of the unit that makes it. */
function resolve(target: string, importer: string): string {
  if (!/^\.\.?(\/|$)/.test(target)) return target;
  const parent = (name: string): string => name.replace(/\/*[^/]*$/, "") || (name.startsWith("/") ? "/" : "");
  return target
    .split("/")
    .filter((segment) => segment !== "" && segment !== ".")
    .reduce(
      (name, segment) => (segment === ".." ? parent(name) : name.replace(/[^/]$/, "$&/") + segment),
      parent(importer),
    );
}

/** The longest context wins, then the longest prefix, then the last one given. */
function remap(name: string, importer: string, remappings: readonly string[]): string {
  const best = remappings
    .map((remapping) => {
      const [, context = "", prefix = "", target = ""] = /^(?:([^:=]*):)?([^=]*)=(.*)$/.exec(remapping) ?? [];
      return { context, prefix, target };
    })
    .filter(({ context, prefix }) => prefix !== "" && importer.startsWith(context) && name.startsWith(prefix))
    .sort((a, b) => a.context.length - b.context.length || a.prefix.length - b.prefix.length)
    .at(-1);
  return best ? best.target + name.slice(best.prefix.length) : name;
}
