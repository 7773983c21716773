import { spawnSync } from "node:child_process";
import path from "node:path";
import { readCache, writeCache } from "../cache";
import { entriesOf, fingerprint, hashContent, hashFiles, readText, statOf } from "../disk";
import { findFoundryTool } from "./binaries";
import { FORGE_VARIABLE, FOUNDRY_CONFIG, type Table } from "./foundry-config";

/** forge's config, as `forge config` resolves it from its files, its variables, its libraries and its own defaults. */
export interface ForgeConfig {
  /** Only the keys that this package reads, since others hold API keys. */
  settings: Table;
  /** Changes with any setting, whether or not this package knows it. */
  key: string;
}

const FOLDERS = ["src", "test", "script", "out", "libs", "cache_path", "build_info_path"];
const SOURCES = ["remappings", "libraries", "compilation_restrictions"];
const OPTIMIZER = ["optimizer", "optimizer_runs", "optimizer_details", "via_ir"];
const OUTPUT = ["solc", "evm_version", "bytecode_hash", "cbor_metadata", "revert_strings"];
/** forge chooses its default folders by which of these exist. */
const LAYOUT = ["src", "contracts", "out", "artifacts", "lib", "node_modules"];
/** How many levels of libraries within libraries are watched. */
const LIBRARY_DEPTH = 3;
const TIMEOUT = 30_000;

/**
 * Undefined where forge is not installed or refuses the config; a compile then says why. The answer is kept until
 * something that it depends on changes, so a run in which nothing has changed starts no process.
 */
export function askForge(
  root: string,
  configFiles: readonly string[],
  env: NodeJS.ProcessEnv,
): ForgeConfig | undefined {
  const forge = findFoundryTool(root, "forge");
  if (forge === undefined) return undefined;
  const cached = readCache<ForgeConfig & { inputs: string }>(root, "forge-config", root);
  if (cached && cached.inputs === hashInputs(root, forge, configFiles, env, cached.settings)) return cached;

  const resolved = runForgeConfig(root, forge, env);
  if (!resolved) return undefined;
  const kept = [...FOLDERS, ...SOURCES, ...OPTIMIZER, ...OUTPUT];
  const settings = Object.fromEntries(kept.map((name) => [name, resolved[name]]));
  const key = hashContent(JSON.stringify([resolved, fingerprint(ownCompiler(root, settings))]));
  writeCache(root, "forge-config", root, {
    settings,
    key,
    inputs: hashInputs(root, forge, configFiles, env, settings),
  });
  return { settings, key };
}

function runForgeConfig(root: string, forge: string, variables: NodeJS.ProcessEnv): Table | undefined {
  // Offline, as the build is, so that forge installs no compiler in order to answer.
  const env = { ...variables, FOUNDRY_OFFLINE: "true" };
  const { status, stdout } = spawnSync(forge, ["config", "--json"], { cwd: root, env, timeout: TIMEOUT });
  try {
    return status === 0 ? (JSON.parse(stdout.toString()) as Table) : undefined;
  } catch {
    return undefined;
  }
}

/** All that forge's answer depends on (foundry-rs/foundry, crates/config/src/lib.rs). */
function hashInputs(
  root: string,
  forge: string,
  configFiles: readonly string[],
  env: NodeJS.ProcessEnv,
  settings: Table,
): string {
  const mentioned = new Set(readText(path.join(root, ".env"))?.match(/(?<=\$\{?)\w+/g));
  const variables = Object.entries(env).filter(([name]) => FORGE_VARIABLE.test(name) || mentioned.has(name));
  const libs = Array.isArray(settings.libs) ? settings.libs.map((folder) => path.resolve(root, String(folder))) : [];
  return hashContent(
    JSON.stringify([
      hashFiles(configFiles),
      variables.sort(),
      fingerprint([forge, ...ownCompiler(root, settings)]),
      LAYOUT.filter((folder) => statOf(path.join(root, folder))),
      libs.map((folder) => describeLibraries(folder, LIBRARY_DEPTH)),
    ]),
  );
}

/** forge derives remappings from the folders of libraries, and from their own config files. */
function describeLibraries(folder: string, depth: number): unknown[] {
  // A package manager touches this folder whenever it installs, and there are too many packages to look into each.
  if (path.basename(folder) === "node_modules") return [fingerprint([folder])];
  return entriesOf(folder).map(({ name }) => {
    const at = (file: string): string => path.join(folder, name, file);
    const inner = depth > 1 ? describeLibraries(at("lib"), depth - 1) : [];
    return [name, fingerprint([at("."), at(FOUNDRY_CONFIG), at("remappings.txt")]), inner];
  });
}

/** `solc` is a version or a path. The file at a path can be replaced by another version. */
function ownCompiler(root: string, { solc }: Table): string[] {
  return typeof solc === "string" ? [path.resolve(root, solc)] : [];
}
