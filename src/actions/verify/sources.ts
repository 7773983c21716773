import type { CompilerInput } from "../../build/index";
import { importClosure, sourcePath } from "../../build/source-names";
import type { Address } from "../../common/hex";
import type { Submission } from "./types";

const COMMENT_STRING_OR_WORD = /\/\/.*|\/\*[^]*?\*\/|"(?:\\[^]|[^"\\])*"|'(?:\\[^]|[^'\\])*'|[\w$]+/g;

/** An incremental build asks for no output from the files that it has cached. */
const OUTPUT = { "*": { "*": ["abi", "evm.bytecode", "evm.deployedBytecode", "evm.methodIdentifiers", "metadata"] } };

/** A recorded input, as an explorer is to compile it. */
export function wholeInput({ language, sources, settings }: CompilerInput): CompilerInput {
  return { language, sources, settings: { ...settings, outputSelection: OUTPUT } };
}

/** The input with only `unit` and what it imports. A compilation may also hold tests, scripts and unreleased work. */
export function importedBy(unit: string, input: CompilerInput): CompilerInput {
  const remappings = (input.settings.remappings ?? []) as string[];
  const entries = Object.entries(input.sources);
  const graph = entries.map(([name, { content }]) => {
    const node = {
      get imports(): string[] {
        return importPaths(content).map((target) => remap(resolve(target, name), name, remappings));
      },
    };
    return [name, node] as const;
  });
  const needed = importClosure(Object.fromEntries(graph), [unit]);
  return { ...input, sources: Object.fromEntries(entries.filter(([name]) => needed.has(name))) };
}

/** A record names a library by its path, and the compiler by its source unit, which a toolchain may have prefixed. */
export function librariesByUnit(libraries: Record<string, Address>, input: CompilerInput): Submission["libraries"] {
  const units = Object.keys(input.sources);
  const byUnit: Submission["libraries"] = {};
  for (const [id, address] of Object.entries(libraries)) {
    const source = sourceOf(id);
    for (const unit of units.filter((one) => [one, sourcePath(one, true), sourcePath(one, false)].includes(source)))
      byUnit[unit] = { ...byUnit[unit], [id.slice(source.length + 1)]: address };
  }
  return byUnit;
}

/** The path in `path:Name`. */
export function sourceOf(id: string): string {
  return id.slice(0, id.lastIndexOf(":"));
}

/** Every form of import has one string, and that is its path. */
function importPaths(content: string): string[] {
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
