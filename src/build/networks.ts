import { inputError } from "../common/errors";
import { pruneCache } from "./cache";
import type { ToolchainNetwork } from "./child/protocol";
import { FOUNDRY_CONFIG, readFoundryConfig, tableOf, type Table } from "./foundry/foundry-config";
import { readHardhatConfig, readHardhatNetwork } from "./hardhat/ask";
import { hardhatSetup } from "./hardhat/run";
import type { ToolchainMemo } from "./types";

export type { ToolchainNetwork };

/**
 * A network of the Hardhat config, else of foundry.toml's `[rpc_endpoints]`. Hardhat's simulated networks have no URL
 * and do not count. `env` has the variables of .env too, which forge reads and Hardhat does not.
 */
export async function readToolchainNetwork(
  root: string,
  name: string,
  env = process.env,
  memo?: ToolchainMemo,
): Promise<ToolchainNetwork | undefined> {
  // Earlier releases kept networks there, with their keys encrypted.
  pruneCache(root, "networks", []);
  const setup = hardhatSetup(root, { network: name });
  const fromHardhat = setup && (await readHardhatNetwork(setup, env, memo));
  return fromHardhat ?? foundryNetwork(root, name, env);
}

/** The names that `readToolchainNetwork` knows. */
export async function listToolchainNetworks(root: string, memo?: ToolchainMemo): Promise<string[]> {
  const setup = hardhatSetup(root);
  const fromHardhat = setup ? (await readHardhatConfig(setup, memo)).networks : [];
  return [...new Set([...fromHardhat, ...Object.keys(endpointsOf(root))])];
}

function endpointsOf(root: string): Table {
  return tableOf(readFoundryConfig(root)?.rpc_endpoints);
}

function foundryNetwork(root: string, name: string, env: NodeJS.ProcessEnv): ToolchainNetwork | undefined {
  const endpoints = endpointsOf(root);
  if (!Object.hasOwn(endpoints, name)) return undefined;
  const entry = endpoints[name];
  const table: Table = typeof entry === "string" ? { url: entry } : tableOf(entry);
  // The first of a list is the primary one (foundry-rs/foundry, crates/config/src/endpoints.rs).
  const [primary] = Array.isArray(table.endpoints) ? (table.endpoints as unknown[]) : [];
  const { endpoint = primary, url = endpoint, auth } = table;
  const problem = (text: string, hint: string): Error =>
    inputError(`The endpoint \`${name}\` of ${FOUNDRY_CONFIG} ${text}.`, hint, { file: FOUNDRY_CONFIG });
  const expand = (text: string): string =>
    text.replaceAll(/\$\{\s*(\w+)\s*\}/g, (_, variable: string) => {
      const value = env[variable];
      if (!value) throw problem(`needs the variable ${variable}, which is not set`, "Set it in the environment.");
      return value;
    });
  if (typeof url !== "string") throw problem("has no URL", `Write it as \`${name} = "https://…"\`.`);
  return { url: expand(url), ...(typeof auth === "string" && { headers: { Authorization: expand(auth) } }) };
}
