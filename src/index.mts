// The same module for `import`. ethers declares its classes once for each kind of module, and TypeScript takes them for
// different types, so whatever returns a contract is typed again here.
import type { Contract } from "ethers";
import type { ContractFunctions, DiamondApi as Api } from "./api/bind.js";
import * as library from "./index.js";

export * from "./index.js";

type Functions = ContractFunctions<Contract>;

/** The library's functions, with the project and the chain filled in. */
export type DiamondApi = Api<Contract>;

/** Deploys the manifest's diamond. On a development chain each call gives a new one. */
export const deployDiamond: Functions["deployDiamond"] = library.deployDiamond;
/** Checks, rehearses and makes the cut that turns a live diamond into what the manifest asks. */
export const upgradeDiamond: Functions["upgradeDiamond"] = library.upgradeDiamond;
/** A live diamond as an ethers contract with its merged ABI. */
export const getDiamond: Functions["getDiamond"] = library.getDiamond;
/** Adopts a live diamond: writes its record and, where there is none, a manifest. */
export const forceImport: Functions["forceImport"] = library.forceImport;
/** The library's functions for tests, on anvil or Hardhat's network or a fork, with their records in memory. */
export const createSandbox: (options: library.ConnectionOptions) => DiamondApi = library.createSandbox;
