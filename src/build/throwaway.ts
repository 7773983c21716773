import type { Socket } from "node:net";
import path from "node:path";
import { environmentError, inputError } from "../common/errors";
import { childScript, startChild, type Command } from "./children";
import { findFoundryTool } from "./foundry";
import { findHardhatConfig, installedHardhat, questionCommand } from "./hardhat";
import { findProject } from "./project";

export interface ThrowawayChain {
  url: string;
  /** What runs the chain, for messages: "Hardhat's network" or "anvil". */
  description: string;
  stop(): Promise<void>;
}

interface Launcher {
  description: string;
  command: Command;
}

/** A fresh chain of the project's toolchain on a free loopback port. It ends with this process at the latest. */
export async function startThrowawayChain(folder: string): Promise<ThrowawayChain> {
  const root = path.resolve(folder);
  const usesHardhat = findProject(root).toolchain.startsWith("hardhat");
  const launcher = usesHardhat
    ? (hardhatLauncher(root) ?? anvilLauncher(root))
    : (anvilLauncher(root) ?? hardhatLauncher(root));
  if (!launcher) {
    throw inputError(
      "No network was given, and there is neither Hardhat nor anvil to run a throwaway chain.",
      "Pass --network or --rpc-url, or install Hardhat or Foundry.",
    );
  }
  return launch(launcher);
}

async function launch({ description, command }: Launcher): Promise<ThrowawayChain> {
  const { child, reply } = startChild<string>(command, "pipe");
  const ended = new Promise<unknown>((resolve) => child.on("exit", resolve).on("error", resolve));
  const stop = async (): Promise<void> => {
    child.ref();
    child.stdin!.destroy();
    await ended;
  };
  const started = await reply;
  if ("failure" in started) {
    await stop();
    throw environmentError(
      `The throwaway chain (${description}) did not start: ${started.failure}.`,
      "Check that `npx hardhat node` or `anvil` runs, or pass --network or --rpc-url.",
    );
  }
  child.unref();
  (child.stdin as Socket).unref();
  return { url: started.answer, description, stop };
}

function hardhatLauncher(root: string): Launcher | undefined {
  const hardhat = installedHardhat(root);
  if (!hardhat) return undefined;
  const config = findHardhatConfig(root) ?? childScript("empty-config");
  const command = questionCommand({ root, config, hardhat, env: process.env }, { ask: "serve" });
  // The config's `defaultNetwork` may be a real one.
  if (hardhat.major < 3) command.env.HARDHAT_NETWORK = "hardhat";
  return { description: "Hardhat's network", command };
}

function anvilLauncher(root: string): Launcher | undefined {
  const anvil = findFoundryTool(root, "anvil");
  if (anvil === undefined) return undefined;
  const command = { file: process.execPath, args: [childScript("anvil"), anvil], cwd: root, env: process.env };
  return { description: "anvil", command };
}
