import path from "node:path";
import { inputError } from "../common/errors";
import { quoted } from "../common/words";
import { readText, statOf } from "./disk";
import { askForge, type ForgeConfig } from "./foundry/forge-config";
import {
  forgeEnvironment,
  FOUNDRY_CONFIG,
  foundrySetting,
  readFoundryFiles,
  type FoundryFiles,
} from "./foundry/foundry-config";
import { hardhatPaths } from "./hardhat/paths";
import { findHardhatConfig, installedHardhat } from "./hardhat/run";
import { listBuildInfos } from "./output/build-info";
import type { BuildContext, Toolchain } from "./types";

/** Where a project keeps things. Every path is absolute. */
export interface Project {
  root: string;
  toolchain: Toolchain;
  context: BuildContext;
  /** The profile of foundry.toml that is in force. */
  profile?: string;
  /** The files that configure the compiler. */
  configFiles: string[];
  /** What forge says that its config is. Undefined in other projects, and where forge is missing or fails. */
  forge?: ForgeConfig;
  artifacts: string;
  buildInfo: string;
  /** The toolchain's own record of what it compiled. */
  cacheFile: string;
  sources: string[];
  /** Folders of tests and scripts. */
  tests: string[];
  dependencies: string[];
}

/**
 * Where both toolchains are configured and the manifest names neither, Hardhat is used unless only Foundry has built the
 * project or can build it.
 */
export function findProject(folder: string, given: BuildContext = {}): Project {
  const root = path.resolve(folder);
  const context = { ...given, memo: given.memo ?? new Map<string, unknown>() };
  if (context.kept !== undefined) return { ...bareProject(root, context), buildInfo: path.resolve(context.kept) };
  const hardhatConfig = context.toolchain === "foundry" ? undefined : findHardhatConfig(root);
  const hardhat = hardhatConfig === undefined ? undefined : hardhatProject(root, hardhatConfig, context);
  if (hardhat && isBuilt(hardhat)) return hardhat;
  const foundryFiles = context.toolchain === "hardhat" ? undefined : readFoundryFiles(root, context.profile);
  const foundry = foundryFiles && foundryProject(root, foundryFiles, context);
  if (foundry && (!hardhat || isBuilt(foundry) || !installedHardhat(root))) return foundry;
  return hardhat ?? bareProject(root, context);
}

/** Whether a folder has a toolchain's config. This starts no process. */
export function isConfigured(root: string): boolean {
  return findHardhatConfig(root) !== undefined || readFoundryFiles(path.resolve(root)) !== undefined;
}

export function isBuilt(project: Project): boolean {
  return listBuildInfos(project.buildInfo).length > 0;
}

function hardhatProject(root: string, config: string, context: BuildContext): Project {
  const paths = hardhatPaths(root, config, context);
  const at = (...parts: string[]): string => path.resolve(root, ...parts);
  const version3Cache = at(paths.cache, "compile-cache.json");
  const major = installedHardhat(root)?.major ?? (statOf(at(paths.artifacts, "artifacts.d.ts")) ? 3 : 2);
  return {
    root,
    toolchain: major >= 3 ? "hardhat3" : "hardhat2",
    context,
    configFiles: [config],
    artifacts: at(paths.artifacts),
    buildInfo: at(paths.artifacts, "build-info"),
    cacheFile: major >= 3 ? version3Cache : at(paths.cache, "solidity-files-cache.json"),
    sources: paths.sources.map((folder) => at(folder)),
    tests: [at("test")],
    dependencies: [at("node_modules"), at("lib")],
  };
}

function foundryProject(root: string, written: FoundryFiles, context: BuildContext): Project {
  // forge only warns of a profile that it lacks, and builds with the default one.
  if (context.profile !== undefined && !written.hasProfile)
    throw inputError(
      `The manifest's \`build\` names the profile ${quoted(context.profile)}, which ${FOUNDRY_CONFIG} does not have.`,
      "Correct the name, or add that profile.",
    );
  const dotenv = path.join(root, ".env");
  const dotenvConfigures = /(FOUNDRY|DAPP)_/i.test(readText(dotenv) ?? "");
  const configFiles = [...written.files, path.join(root, "remappings.txt"), ...(dotenvConfigures ? [dotenv] : [])];
  const forge = askForge(root, configFiles, forgeEnvironment(context.profile));
  const config = forge?.settings ?? written.config;
  const at = (key: string, fallback: string): string => path.resolve(root, foundrySetting(config, key) ?? fallback);
  const has = (folder: string): boolean => statOf(path.join(root, folder)) !== undefined;
  // forge adopts Hardhat's folder names where only those exist.
  const artifacts = at("out", !has("out") && has("artifacts") ? "artifacts" : "out");
  const libs = Array.isArray(config.libs) ? config.libs.map(String) : ["lib"];
  return {
    root,
    toolchain: "foundry",
    context,
    profile: written.profile,
    configFiles,
    forge,
    artifacts,
    buildInfo: at("build_info_path", path.join(artifacts, "build-info")),
    cacheFile: path.join(at("cache_path", "cache"), "solidity-files-cache.json"),
    sources: [at("src", !has("src") && has("contracts") ? "contracts" : "src")],
    tests: [at("test", "test"), at("script", "script")],
    dependencies: [...libs, "node_modules", "dependencies"].map((folder) => path.resolve(root, folder)),
  };
}

/** A folder with a build and no toolchain's config. */
function bareProject(root: string, context: BuildContext): Project {
  const at = (...parts: string[]): string => path.join(root, ...parts);
  const built = ["artifacts", "out"].find((folder) => listBuildInfos(at(folder, "build-info")).length > 0);
  const artifacts = built ?? "artifacts";
  return {
    root,
    toolchain: "none",
    context,
    configFiles: [],
    artifacts: at(artifacts),
    buildInfo: at(artifacts, "build-info"),
    cacheFile: at("cache", "solidity-files-cache.json"),
    sources: [at("contracts"), at("src")],
    tests: [at("test"), at("script")],
    dependencies: [at("node_modules"), at("lib"), at("dependencies")],
  };
}
