import path from "node:path";
import "hardhat-deploy";
import {
  TASK_COMPILE_SOLIDITY_GET_SOLC_BUILD,
  TASK_COMPILE_SOLIDITY_GET_SOURCE_PATHS,
} from "hardhat/builtin-tasks/task-names";
import { subtask, type HardhatUserConfig } from "hardhat/config";
import type { SolcBuild } from "hardhat/types";
import { version as solcVersion } from "solc/package.json";
// In your own project: import "diamond-facet-manager/hardhat";
import "./src/hardhat/hardhat2";

const SOURCE_FOLDERS = ["contracts", "facets", "example"];

// Hardhat takes one source folder.
subtask(TASK_COMPILE_SOLIDITY_GET_SOURCE_PATHS, async (_, { config }, runSuper): Promise<string[]> => {
  const found = SOURCE_FOLDERS.map((folder) => runSuper({ sourcePath: path.join(config.paths.root, folder) }));
  return (await Promise.all(found)).flat();
});

// The installed solc-js stands in for Hardhat's download, so that compiling needs no network.
subtask(TASK_COMPILE_SOLIDITY_GET_SOLC_BUILD, async (): Promise<SolcBuild> => {
  const { default: solc } = await import("solc");
  return {
    version: solcVersion,
    longVersion: solc.version().replace(".Emscripten.clang", ""),
    compilerPath: require.resolve("solc/soljson.js"),
    isSolcJs: true,
  };
});

const config: HardhatUserConfig = {
  solidity: {
    version: solcVersion,
    // OpenZeppelin 5.7 uses MCOPY, and Hardhat's default target is older.
    settings: { evmVersion: "cancun", optimizer: { enabled: true, runs: 200 } },
  },
  namedAccounts: { deployer: 0 },
};

export default config;
