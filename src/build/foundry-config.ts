import { createRequire } from "node:module";
import path from "node:path";
import { inputError } from "../common/errors";
import { readText } from "./disk";

export type Table = Record<string, unknown>;

export const FOUNDRY_CONFIG = "foundry.toml";

/** The active profile of foundry.toml over the default one, over the file's top-level tables. */
export function readFoundryConfig(root: string): Table | undefined {
  const file = readToml(root, FOUNDRY_CONFIG);
  if (!file) return undefined;
  const profiles = tableOf(file.profile);
  const layers = ["default", activeProfile(root)].flatMap((name) => {
    const profile = tableOf(profiles[name] ?? file[name]);
    const base = typeof profile.extends === "string" ? profile.extends : tableOf(profile.extends).path;
    const inherited = typeof base === "string" ? readToml(root, base) : undefined;
    return [tableOf(inherited), tableOf(tableOf(inherited?.profile)[name]), profile];
  });
  const endpoints = [file, ...layers].map((layer) => tableOf(layer.rpc_endpoints));
  return Object.assign({}, file, ...layers, { rpc_endpoints: Object.assign({}, ...endpoints) as Table }) as Table;
}

/** A setting as forge reads it: the `FOUNDRY_` variable wins over the file. */
export function foundrySetting(config: Table, key: string): string | undefined {
  const value = process.env[`FOUNDRY_${key.toUpperCase()}`] ?? config[key];
  return typeof value === "string" ? value : undefined;
}

export function tableOf(value: unknown): Table {
  return typeof value === "object" && value !== null ? (value as Table) : {};
}

/** forge loads `.env` by itself. */
function activeProfile(root: string): string {
  const assigned = /^\s*(?:export\s+)?FOUNDRY_PROFILE\s*=\s*["']?([\w-]+)/m.exec(
    readText(path.join(root, ".env")) ?? "",
  );
  return process.env.FOUNDRY_PROFILE ?? assigned?.[1] ?? "default";
}

function readToml(root: string, file: string): Table | undefined {
  const text = readText(path.resolve(root, file));
  if (text === undefined) return undefined;
  const { parse } = createRequire(__filename)("smol-toml") as { parse: (text: string, options: object) => Table };
  try {
    // Gas limits and seeds often pass 2^53.
    return parse(text, { integersAsBigInt: "asNeeded" });
  } catch (error) {
    // The parser's own message quotes the line, which may hold an API key.
    const { line, column } = error as { line?: number; column?: number };
    throw inputError(`${file} is not valid TOML.`, "Fix the file; `forge config` shows the error.", {
      file,
      line,
      column,
    });
  }
}
