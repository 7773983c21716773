import type { Socket } from "node:net";
import path from "node:path";
import { environmentError, inputError } from "../common/errors";
import { childScript, startChild, type Command } from "./children";
import { findFoundryTool } from "./foundry/binaries";
import { findHardhatConfig, installedHardhat, questionCommand } from "./hardhat/run";
import { findProject } from "./project";
import type { BuildContext } from "./types";

export interface ThrowawayChain {
  url: string;
  /** What runs the chain, for messages: "Hardhat's network" or "anvil". */
  description: string;
  /** Aborted once the chain is stopped, so that no request to it is tried again. */
  signal: AbortSignal;
  stop(): Promise<void>;
}

interface Launcher {
  description: string;
  command: Command;
}

/** A fresh chain of the project's toolchain on a free loopback port. It ends with this process at the latest. */
export async function startThrowawayChain(folder: string, context: BuildContext = {}): Promise<ThrowawayChain> {
  const root = path.resolve(folder);
  const usesHardhat = findProject(root, context).toolchain.startsWith("hardhat");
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

/** Finds anvil, and gives what starts it as a fork. Its cache is off, because that is keyed by the chain's id alone. */
export function forkLauncher(root: string): (url: string, block: number) => Launcher {
  const anvil = anvilLauncher(root);
  if (!anvil) {
    const hint = "Install Foundry, or run `npm install --save-dev @foundry-rs/anvil`.";
    throw environmentError("A fork needs anvil, which is neither in the project nor on PATH.", hint);
  }
  return (url, block) => {
    const flags = ["--fork-url", url, "--fork-block-number", String(block), "--no-storage-caching", "--no-rate-limit"];
    return { ...anvil, command: { ...anvil.command, args: [...anvil.command.args, ...flags] } };
  };
}

export async function launch({ description, command }: Launcher): Promise<ThrowawayChain> {
  const { child, reply } = startChild<string>(command, "pipe");
  const ended = new Promise<unknown>((resolve) => child.on("exit", resolve).on("error", resolve));
  const stopping = new AbortController();
  const stop = async (): Promise<void> => {
    stopping.abort();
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
  return { url: started.answer, description, signal: stopping.signal, stop };
}

function hardhatLauncher(root: string): Launcher | undefined {
  const hardhat = installedHardhat(root);
  if (!hardhat) return undefined;
  const config = findHardhatConfig(root) ?? childScript("empty-config");
  const command = questionCommand({ root, config, hardhat, env: process.env }, { ask: "serve" });
  // The config's `defaultNetwork` may be a real one.
  if (hardhat.major < 3) Object.assign(command.env, { HARDHAT_NETWORK: "hardhat", HARDHAT_CONFIG: config });
  return { description: "Hardhat's network", command };
}

function anvilLauncher(root: string): Launcher | undefined {
  const anvil = findFoundryTool(root, "anvil");
  if (anvil === undefined) return undefined;
  const command = { file: process.execPath, args: [childScript("anvil"), anvil], cwd: root, env: process.env };
  return { description: "anvil", command };
}
