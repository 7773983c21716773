/** `npm/@scope/name@1.2.3/file.sol`, as Hardhat 3 names a package's source. */
const PREFIXED_PACKAGE = /^npm\/((?:@[^/]+\/)?[^/@]+)@([^/]+)\/(.*)$/;
const IMPORT_PATH = /^((?:@[^/]+\/)?[^/]+)\/(.*)$/;

export interface PackageFile {
  name: string;
  version?: string;
  file: string;
}

/** A source unit's name without what the toolchain put before it. */
export function sourcePath(unit: string, prefixed: boolean): string {
  if (!prefixed) return unit.replace(/^(?:\.\.\/)*node_modules\//, "");
  return unit.startsWith("project/") ? unit.slice("project/".length) : unit.replace(PREFIXED_PACKAGE, "$1/$3");
}

/** The package that a source unit belongs to, if it is a package's. */
export function packageFile(unit: string): PackageFile | undefined {
  const prefixed = PREFIXED_PACKAGE.exec(unit);
  if (prefixed) return { name: prefixed[1]!, version: prefixed[2]!, file: prefixed[3]! };
  const plain = IMPORT_PATH.exec(unit);
  return plain ? { name: plain[1]!, file: plain[2]! } : undefined;
}

/** Solidity tests and scripts, which are never deployed as facets. */
export function isTestOrScript(source: string): boolean {
  return /\.[ts]\.sol$/.test(source);
}

/** `units` and everything that they import, directly or not. */
export function importClosure(
  sources: Record<string, { imports: string[] }>,
  units: Iterable<string>,
): ReadonlySet<string> {
  const reached = new Set(units);
  for (const unit of reached) for (const imported of sources[unit]?.imports ?? []) reached.add(imported);
  return reached;
}
