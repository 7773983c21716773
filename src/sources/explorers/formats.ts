import { parseJson } from "../../common/json";
import { asList, asObject, asText, isObject } from "../../common/objects";
import type { Json } from "../deployed";
import type { RawClaim } from "./claim";

/** A reply to `GET /v2/contract/{chainId}/{address}` (argotorg/sourcify, services/server/src/apiv2.yaml). */
export function fromSourcify({ compilation, stdJsonInput, abi }: Json): RawClaim {
  const { fullyQualifiedName, name, compilerVersion, language } = asObject(compilation);
  const input = asObject(stdJsonInput);
  const { sources, settings } = input;
  const contract = fullyQualifiedName ?? name;
  return { contract, language: input.language ?? language, compilerVersion, sources, settings, abi };
}

/**
 * An entry of `getsourcecode`. Etherscan's `SourceCode` is standard JSON in doubled braces, a JSON map of files, or one
 * flat file (argotorg/sourcify, packages/lib-sourcify/src/utils/etherscan/etherscan-util.ts). Blockscout's is the main
 * file, with the others in `AdditionalSources`, and it has its own names for the settings (blockscout/blockscout,
 * apps/block_scout_web/lib/block_scout_web/views/api/rpc/contract_view.ex).
 *
 * `Library` and Blockscout's `ExternalLibraries` are not read: the code on the chain holds those addresses.
 */
export function fromEtherscan(entry: Json): RawClaim {
  const text = asText(entry.SourceCode) ?? "";
  const file = asText(entry.ContractFileName) || asText(entry.FileName);
  const about = { contract: entry.ContractName, file, compilerVersion: entry.CompilerVersion, abi: entry.ABI };
  const trimmed = text.trim();
  const json = parseJson(trimmed.startsWith("{{") ? trimmed.slice(1, -1) : trimmed);
  if (isObject(json) && isObject(json.sources) && !("content" in json.sources))
    return { ...about, language: json.language, sources: json.sources, settings: json.settings ?? settingsOf(entry) };

  const others = (asList(entry.AdditionalSources) ?? []).map(asObject);
  const files = [
    ...others.map(({ Filename, SourceCode }) => [asText(Filename) ?? "", SourceCode] as const),
    [file || `${asText(entry.ContractName) || "Contract"}.sol`, text] as const,
  ];
  const sources = isObject(json) ? json : Object.fromEntries(files);
  return { ...about, language: undefined, sources, settings: settingsOf(entry) };
}

function settingsOf({ CompilerSettings, OptimizationUsed, Runs, OptimizationRuns, EVMVersion }: Json): Json {
  const runs = Number(Runs ?? OptimizationRuns ?? NaN);
  const enabled = ["1", "true"].includes(String(OptimizationUsed));
  // Even with the optimizer off, `runs` decides how a contract looks up its functions.
  const optimizer = { enabled, ...(Number.isSafeInteger(runs) && Runs !== "" && { runs }) };
  return { optimizer, evmVersion: EVMVersion, ...asObject(CompilerSettings) };
}
