import type { CompiledContract } from "../build/index";
import { inputError } from "../common/errors";
import { quoted } from "../common/words";
import type { Catalog } from "./catalog";
import { findDeployable } from "./contract-spec";
import { isRoutable, mayBeFacet } from "./likely-facets";

export interface Matches {
  contracts: CompiledContract[];
  /** Those that were given by name. They are facets whatever they look like. */
  named: Set<CompiledContract>;
}

/** The contracts that a list of names, `path:Name`s, paths and globs means. An entry that starts with `!` takes away. */
export function matchFacets(catalog: Catalog, patterns: readonly string[]): Matches {
  const contracts = new Set<CompiledContract>();
  const named = new Set<CompiledContract>();
  for (const typed of patterns) {
    const pattern = typed
      .replace(/^!/, "")
      .replaceAll("\\", "/")
      .replace(/^(\.\/)?(node_modules\/)?/, "");
    const isName = /^([^*?]+:)?[\w$]+$/.test(pattern) && (catalog.has(pattern) || !isFolder(catalog, pattern));
    const found = isName ? [findDeployable(catalog, pattern, {}).contract] : matchGlob(catalog, pattern);
    for (const contract of found) {
      if (typed.startsWith("!")) contracts.delete(contract);
      else contracts.add(contract);
      if (isName) named.add(contract);
    }
  }
  if (contracts.size === 0)
    throw inputError(
      "The list of facets selects no contract.",
      "Give a name, a folder or a glob before any `!` entry.",
    );
  return { contracts: [...contracts], named };
}

function isFolder({ build }: Catalog, name: string): boolean {
  return build.contracts.some(({ source }) => source.startsWith(`${name}/`));
}

function matchGlob(catalog: Catalog, pattern: string): CompiledContract[] {
  const isPath = /\/|\.sol/.test(pattern) || isFolder(catalog, pattern);
  const glob = globToRegExp(pattern.replace(/\/$/, ""));
  // A glob reaches into a package only if it starts with the package's name.
  const matches = catalog.build.contracts
    .filter((one) => isRoutable(one) && (!one.foreign || (isPath && !pattern.startsWith("*"))))
    .filter(({ id, name }) => glob.test(isPath ? id : name));
  const facets = matches.filter(mayBeFacet).sort((a, b) => a.id.localeCompare(b.id, "en"));
  if (facets.length > 0) return facets;
  throw inputError(
    `${quoted(pattern)} matches no facet of the build.`,
    matches.length > 0
      ? `A glob leaves out mocks, tests, initializers and diamonds. Give such a contract by name, as in ${quoted(matches[0]!.name)}.`
      : "Paths start at the project's root, or at a package's name. A package's contract is built only if one of your sources imports it.",
  );
}

/** It also matches what lies below a folder, and the contracts of a file. */
function globToRegExp(glob: string): RegExp {
  const wildcards: Record<string, string> = { "**/": "(?:.*/)?", "**": ".*", "*": "[^/]*", "?": "[^/]" };
  const source = glob.replace(/\*\*\/|\*\*|[*?]|[^\w/]/g, (mark) => wildcards[mark] ?? `\\${mark}`);
  return new RegExp(`^${source}${/[*?][^/]*$/.test(glob) ? "(?::.*)?" : "(?:[:/].*)?"}$`);
}
