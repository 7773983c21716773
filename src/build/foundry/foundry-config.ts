import os from "node:os";
import path from "node:path";
import { inputError } from "../../common/errors";
import { displayPath } from "../../common/files";
import { readText, statOf } from "../disk";

export type Table = Record<string, unknown>;

export const FOUNDRY_CONFIG = "foundry.toml";

/**
 * forge matches the names of its variables in any case, and also takes those of dapptools (foundry-rs/foundry,
 * crates/config/src/lib.rs).
 */
export const FORGE_VARIABLE = /^(FOUNDRY|DAPP)_/i;

/** forge's config files as this package reads them, for what must not be cached and for a machine without forge. */
export interface FoundryFiles {
  /** Those that forge reads or looks for, by absolute path. */
  files: string[];
  /** The active profile over the default one, over the top-level tables. */
  config: Table;
  profile: string;
  hasProfile: boolean;
}

/**
 * The user's global file comes first, and then the project's, which `FOUNDRY_CONFIG` can replace
 * (foundry-rs/foundry, crates/config/src/lib.rs). Undefined for a project that has none.
 */
export function readFoundryFiles(root: string, chosen?: string): FoundryFiles | undefined {
  const own = path.resolve(root, forgeVariable(root, "FOUNDRY_CONFIG") ?? FOUNDRY_CONFIG);
  if (!statOf(own) && !statOf(path.resolve(root, FOUNDRY_CONFIG))) return undefined;
  const profile = chosen ?? forgeVariable(root, "FOUNDRY_PROFILE") ?? "default";
  const groups = [path.join(os.homedir(), ".foundry", FOUNDRY_CONFIG), own].map((file) =>
    withBase(root, file, profile),
  );
  const layers = groups.flatMap((group) => {
    const tables = group.map(({ table }) => table);
    return [...tables, ...["default", profile].flatMap((name) => tables.map((table) => profileOf(table, name)))];
  });
  const endpoints = Object.assign({}, ...layers.map((layer) => tableOf(layer.rpc_endpoints))) as Table;
  const config = Object.assign({}, ...layers, { rpc_endpoints: endpoints }) as Table;
  const hasProfile =
    profile === "default" || groups.flat().some(({ table }) => profile in tableOf(table.profile) || profile in table);
  return { files: groups.flat().map(({ file }) => file), config, profile, hasProfile };
}

export function readFoundryConfig(root: string, profile?: string): Table | undefined {
  return readFoundryFiles(root, profile)?.config;
}

/** A setting as forge reads it: the `FOUNDRY_` variable wins over the file. */
export function foundrySetting(config: Table, key: string): string | undefined {
  const value = process.env[`FOUNDRY_${key.toUpperCase()}`] ?? config[key];
  return typeof value === "string" ? value : undefined;
}

export function tableOf(value: unknown): Table {
  return typeof value === "object" && value !== null ? (value as Table) : {};
}

/**
 * A file after the one that it extends. Only the active profile's `extends` counts, and the base cannot extend another
 * (foundry-rs/foundry, crates/config/src/providers/ext.rs).
 */
function withBase(root: string, file: string, profile: string): { file: string; table: Table }[] {
  const table = readToml(root, file);
  const { extends: given } = profileOf(table, profile);
  const name = typeof given === "string" ? given : tableOf(given).path;
  const base = typeof name === "string" ? path.resolve(path.dirname(file), name) : undefined;
  return [...(base === undefined ? [] : [{ file: base, table: readToml(root, base) }]), { file, table }];
}

function profileOf(file: Table, name: string): Table {
  return tableOf(tableOf(file.profile)[name] ?? file[name]);
}

/** forge loads `.env` by itself. */
function forgeVariable(root: string, name: string): string | undefined {
  const assignment = new RegExp(`^\\s*(?:export\\s+)?${name}\\s*=\\s*["']?([^\\s"'#]+)`, "m");
  return process.env[name] || assignment.exec(readText(path.join(root, ".env")) ?? "")?.[1];
}

export function readToml(root: string, absolute: string): Table {
  const text = readText(absolute);
  if (text === undefined) return {};
  const { parse } = require("smol-toml") as { parse: (text: string, options: object) => Table };
  try {
    // Gas limits and seeds often pass 2^53.
    return parse(text, { integersAsBigInt: "asNeeded" });
  } catch (error) {
    // The parser's own message quotes the line, which may hold an API key.
    const { line, column } = error as { line?: number; column?: number };
    const file = displayPath(root, absolute);
    throw inputError(`${file} is not valid TOML.`, "Fix the file; `forge config` shows the error.", {
      file,
      line,
      column,
    });
  }
}

/** The variables for a run of forge with the profile that the manifest names, if it names one. */
export function forgeEnvironment(profile: string | undefined): NodeJS.ProcessEnv {
  return { ...process.env, ...(profile !== undefined && { FOUNDRY_PROFILE: profile }) };
}
