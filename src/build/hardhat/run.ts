import path from "node:path";
import { environmentError, inputError } from "../../common/errors";
import type { Answered, Answers, HardhatRequest, Question } from "../child/protocol";
import { childScript, startChild, type Command } from "../children";
import { packageFolders, readJson, statOf } from "../disk";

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
}

export const CONFIG_EXTENSIONS = [".ts", ".cts", ".mts", ".cjs", ".mjs", ".js"];

export function findHardhatConfig(root: string): string | undefined {
  return CONFIG_EXTENSIONS.map((extension) => path.resolve(root, `hardhat.config${extension}`)).find(statOf);
}

export function installedHardhat(root: string): InstalledHardhat | undefined {
  const [folder] = packageFolders(path.resolve(root), "hardhat");
  const manifest = folder && readJson<{ version: string; bin?: { hardhat?: string } }>(`${folder}/package.json`);
  if (!manifest || !manifest.bin?.hardhat) return undefined;
  return { folder, major: parseInt(manifest.version), cli: path.join(folder, manifest.bin.hardhat) };
}

/** Nothing, unless the project has a Hardhat config and Hardhat is installed. */
export function hardhatSetup(root: string, env = process.env): HardhatSetup | undefined {
  const config = findHardhatConfig(root);
  const hardhat = config === undefined ? undefined : installedHardhat(root);
  return hardhat && { root: path.resolve(root), config: config!, hardhat, env };
}

/** Runs a script on a Node that suits the project's Hardhat. */
export function hardhatCommand({ root, config, hardhat, env }: HardhatSetup, args: string[]): Command {
  // Inside a Hardhat task, the network of that task is inherited.
  const own = { HARDHAT_CONFIG: config, HARDHAT_NETWORK: undefined, HARDHAT_DISABLE_TELEMETRY_PROMPT: "true" };
  return { file: hardhat.major < 3 ? process.execPath : modernNode(root), args, cwd: root, env: { ...env, ...own } };
}

export function questionCommand(setup: HardhatSetup, question: Question): Command {
  const request: HardhatRequest = { question, config: setup.config, ...setup.hardhat };
  return hardhatCommand(setup, [childScript("hardhat"), JSON.stringify(request)]);
}

/** Evaluates the config in a child process. */
export async function askHardhat<Q extends Question>(
  setup: HardhatSetup,
  question: Q,
): Promise<Answered<Answers[Q["ask"]]>> {
  const mayPrompt = question.ask === "network" && setup.hardhat.major >= 3 && process.stdin.isTTY;
  const command = questionCommand(setup, question);
  const reply = await startChild<Answers[Q["ask"]]>(command, mayPrompt ? "terminal" : "ignore").reply;
  if ("answer" in reply) return reply;
  const file = path.basename(setup.config);
  const what = question.ask === "network" ? `the network \`${question.name}\` of ${file}` : file;
  const { hint = "Run `npx hardhat compile` to see Hardhat's own message." } = reply;
  throw inputError(`Hardhat could not load ${what}: ${reply.failure}.`, hint, { file });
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
