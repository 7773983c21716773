import { createRequire } from "node:module";
import path from "node:path";
import { environmentError } from "../../common/errors";
import type { HardhatRequest, Question } from "../child/protocol";
import { childScript, type Command } from "../children";
import { packageFolders, readJson, statOf } from "../disk";
import type { BuildContext } from "../types";

export interface InstalledHardhat {
  folder: string;
  major: number;
  /** The script behind the `hardhat` command. */
  cli: string;
}

/** A project's config, and the Hardhat that can load it. */
export interface HardhatSetup {
  root: string;
  config: string;
  hardhat: InstalledHardhat;
  env: NodeJS.ProcessEnv;
  /** What `--network` says on Hardhat's command line. */
  network?: string;
}

const CONFIG_EXTENSIONS = [".ts", ".cts", ".mts", ".cjs", ".mjs", ".js"];

export function findHardhatConfig(root: string): string | undefined {
  return CONFIG_EXTENSIONS.map((extension) => path.resolve(root, `hardhat.config${extension}`)).find(statOf);
}

export function installedHardhat(root: string): InstalledHardhat | undefined {
  const folder = packageFolders(path.resolve(root), "hardhat")[0] ?? plugAndPlayFolder(root);
  const manifest = folder && readJson<{ version: string; bin?: { hardhat?: string } }>(`${folder}/package.json`);
  if (!manifest || !manifest.bin?.hardhat) return undefined;
  return { folder, major: parseInt(manifest.version), cli: path.join(folder, manifest.bin.hardhat) };
}

/** Under Yarn's Plug'n'Play there is no node_modules. Its loader, which children inherit, knows where a package is. */
function plugAndPlayFolder(root: string): string | undefined {
  if (!("pnp" in process.versions)) return undefined;
  try {
    return path.dirname(createRequire(path.resolve(root, "package.json")).resolve("hardhat/package.json"));
  } catch {
    return undefined; // the project does not depend on it
  }
}

/** Nothing, unless the project has a Hardhat config and Hardhat is installed. */
export function hardhatSetup(
  root: string,
  { env = process.env, network }: BuildContext = {},
): HardhatSetup | undefined {
  const config = findHardhatConfig(root);
  const hardhat = config === undefined ? undefined : installedHardhat(root);
  return hardhat && { root: path.resolve(root), config: config!, hardhat, env, network };
}

/** Runs a script on a Node that suits the project's Hardhat. */
export function hardhatCommand({ root, hardhat, env }: HardhatSetup, args: string[]): Command {
  return { file: hardhat.major < 3 ? process.execPath : modernNode(root), args, cwd: root, env: { ...env } };
}

export function questionCommand(setup: HardhatSetup, question: Question): Command {
  const request: HardhatRequest = { question, config: setup.config, network: setup.network, ...setup.hardhat };
  return hardhatCommand(setup, [childScript("hardhat"), JSON.stringify(request)]);
}

/** Hardhat 3 needs Node 22. A project on an older one can pin it with the npm package `node`. */
function modernNode(root: string): string {
  if (parseInt(process.versions.node) >= 22) return process.execPath;
  const binary = process.platform === "win32" ? "node.exe" : "node";
  const pinned = packageFolders(root, "node")
    .map((folder) => path.join(folder, "bin", binary))
    .find(statOf);
  if (pinned !== undefined) return pinned;
  throw environmentError(`Hardhat 3 does not run on Node ${process.versions.node}.`, "Use Node 22.13 or later.");
}
