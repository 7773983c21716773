import fs from "node:fs";
import path from "node:path";
import type { Hex } from "../common/hex";
import type { CompiledContract, CompilerInput } from "./types";

/** The contracts that this package ships compiled: mudgen's reference core, and those of contracts/. */
export const CORE_NAMES = [
  "Diamond",
  "DiamondCutFacet",
  "DiamondLoupeFacet",
  "DiamondLoupeFacetWithoutSupportsInterface",
  "OwnershipFacet",
  "InitRunner",
  "ReturningInitRunner",
  "StandIn",
  "GasProbe",
  "DiamondMigrator",
  "DiamondBeacon",
  "BeaconDiamond",
  "DiamondFactory",
  "LeanDiamond",
  "LeanCutFacet",
  "LeanLoupeFacet",
  "LeanDiamondFactory",
  "Launcher",
] as const;

export type CoreName = (typeof CORE_NAMES)[number];

export const CORE_FOLDER = path.resolve(__dirname, "../../dist/core");

/** What scripts/build-core.ts writes. */
export interface CoreFile {
  /** A hash of the storage analysis' own code, so that no release trusts what another one cached. */
  analyzer: string;
  contracts: {
    contract: Omit<CompiledContract, "compilation">;
    analysis: unknown;
    solcVersion: string;
    /** The code hash of the same source as hardhat-deploy deploys it. */
    published?: Hex;
  }[];
}

export interface CoreContract extends CompiledContract {
  analysis: unknown;
  published?: Hex;
}

export function readCore(): { analyzer: string; contracts: CoreContract[] } {
  const { analyzer, contracts } = readAsset<CoreFile>("index.json");
  return {
    analyzer,
    contracts: contracts.map(({ contract, solcVersion, ...rest }) => ({
      ...contract,
      ...rest,
      compilation: {
        id: `core/${contract.name}`,
        solcVersion,
        input: () => readAsset<CompilerInput>(`${contract.name}.input.json`),
        sources: () => ({}), // shipped already analysed
      },
    })),
  };
}

/** It has a file of its own, because few runs need it. */
export function readCoreFingerprint<T>(name: string): T {
  return readAsset<T>(`${name}.fingerprint.json`);
}

function readAsset<T>(name: string): T {
  return JSON.parse(fs.readFileSync(path.join(CORE_FOLDER, name), "utf8")) as T;
}
