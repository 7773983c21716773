import { inputError } from "../common/errors";
import type { ToolchainNetwork } from "./child/protocol";
import { FOUNDRY_CONFIG, readFoundryConfig, tableOf, type Table } from "./foundry/foundry-config";
import { readHardhatNetwork } from "./hardhat/network";
import { askHardhat, hardhatSetup } from "./hardhat/run";

export type { ToolchainNetwork };

/**
 * A network of the Hardhat config, else of foundry.toml's `[rpc_endpoints]`. Hardhat's simulated networks have no URL
 * and do not count. Variables are read from `env`.
 */
export async function readToolchainNetwork(
  root: string,
  name: string,
  env = process.env,
): Promise<ToolchainNetwork | undefined> {
  const setup = hardhatSetup(root, env);
  const fromHardhat = setup && (await readHardhatNetwork(setup, name));
  return fromHardhat ?? foundryNetwork(root, name, env);
}

/** The names that `readToolchainNetwork` knows. */
export async function listToolchainNetworks(root: string, env = process.env): Promise<string[]> {
  const setup = hardhatSetup(root, env);
  const fromHardhat = setup ? (await askHardhat(setup, { ask: "networks" })).answer : [];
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
