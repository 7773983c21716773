import path from "node:path";
import { entriesOf, readJson, readText } from "../../build/disk";
import type { CompilerInput } from "../../build/index";
import type { Abi } from "../../common/abi";
import { isTooDeep, parseJson } from "../../common/json";
import { asList, asObject, asText } from "../../common/objects";
import {
  asAddress,
  asChainId,
  readJsonFile,
  type Deployed,
  type Deployments,
  type Json,
  type StoredInput,
} from "../../sources/deployed";

export const HARDHAT_DEPLOY_FOLDER = "deployments";

/** Version 1 writes `.chainId`, and version 2 `.chain`. */
export function chainIdOf(folder: string): number | undefined {
  const chain = readJson<unknown>(path.join(folder, ".chain"));
  return asChainId(asObject(chain).chainId ?? readText(path.join(folder, ".chainId")));
}

/** The folder of one network, such as `deployments/sepolia`. */
export function readHardhatDeploy(folder: string, label: string): Deployments {
  const inputs = jsonFilesIn(path.join(folder, "solcInputs")).map((file) => ({
    file,
    read: () => readJsonFile(file) as CompilerInput,
  }));
  const files = jsonFilesIn(folder).flatMap((file) => {
    const json = asObject(readJsonFile(file));
    const address = asAddress(json.address);
    return address ? [{ file, json, address, name: path.basename(file, ".json") }] : [];
  });
  // Only a diamond's own file has `facets`. `Name_DiamondProxy.json` has the same address.
  const diamonds = files.filter(({ json }) => asList(json.facets)).map(({ name, address }) => ({ name, address }));
  const contracts = files.map(({ file, json, address, name }): Deployed => {
    const metadata = parseMetadata(json.metadata);
    const [compiledName] = Object.values(asObject(asObject(metadata.settings).compilationTarget));
    const stored = inputs.find((input) => path.basename(input.file, ".json") === json.solcInputHash);
    return {
      name: asText(compiledName) ?? asText(json.contractName) ?? name,
      address,
      abi: asList(json.abi) as Abi | undefined,
      args: asText(json.argsData)?.toLowerCase() ?? asList(json.args),
      solcVersion: asText(asObject(metadata.compiler).version),
      input: stored ?? inputInMetadata(file, metadata),
    };
  });
  return { label, network: path.basename(folder), chainId: chainIdOf(folder), diamonds, contracts, inputs };
}

function jsonFilesIn(folder: string): string[] {
  return entriesOf(folder)
    .filter((entry) => !entry.isDirectory() && entry.name.endsWith(".json") && !entry.name.startsWith("."))
    .map(({ name }) => path.join(folder, name));
}

function parseMetadata(text: unknown): Json {
  const metadata = parseJson(asText(text) ?? "{}");
  return isTooDeep(metadata) ? {} : asObject(metadata);
}

/** Version 2 keeps no `solcInputs`, but has the compiler put the text of the sources into each contract's metadata. */
function inputInMetadata(file: string, metadata: Json): StoredInput | undefined {
  const sources = Object.values(asObject(metadata.sources));
  if (sources.length === 0 || sources.some((source) => asText(asObject(source).content) === undefined))
    return undefined;
  // Libraries are left unlinked, since the matcher reads their addresses from the code on the chain.
  const settings = { ...asObject(metadata.settings), compilationTarget: undefined, libraries: undefined };
  return {
    file,
    read: () => ({ language: "Solidity", sources: metadata.sources as CompilerInput["sources"], settings }),
  };
}
