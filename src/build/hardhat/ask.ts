import path from "node:path";
import { inputError } from "../../common/errors";
import type { HardhatConfig, Reply, ToolchainNetwork } from "../child/protocol";
import { runChildSync, startChild } from "../children";
import type { ToolchainMemo } from "../types";
import { questionCommand, type HardhatSetup } from "./run";

// Nothing here outlives a run. A config is a program, and no list of what it depends on can be complete.

/** Hardhat's reply, with the set-up that gave it: without the network, if the config does not know that. */
interface Asked {
  setup: HardhatSetup;
  reply: Reply<HardhatConfig>;
}

/** What Hardhat makes of the project's config. It is loaded once for each `memo`. */
export async function askForConfig(setup: HardhatSetup, memo: ToolchainMemo = new Map()): Promise<Asked> {
  const key = keyOf(setup);
  const load = async (): Promise<Asked> => {
    const reply = await startChild<HardhatConfig>(questionCommand(setup, { ask: "config" }), "ignore").reply;
    const asked = lacksNetwork(setup, reply)
      ? await askForConfig({ ...setup, network: undefined }, memo)
      : { setup, reply };
    memo.set(key, asked);
    return asked;
  };
  if (!memo.has(`${key} asking`) && !memo.has(key)) memo.set(`${key} asking`, load());
  return (memo.get(key) ?? memo.get(`${key} asking`)) as Asked | Promise<Asked>;
}

/** The same, for a caller that cannot wait. */
export function askForConfigNow(setup: HardhatSetup, memo: ToolchainMemo = new Map()): Asked {
  const key = keyOf(setup);
  if (!memo.has(key)) {
    const reply = runChildSync<HardhatConfig>(questionCommand(setup, { ask: "config" }));
    memo.set(
      key,
      lacksNetwork(setup, reply) ? askForConfigNow({ ...setup, network: undefined }, memo) : { setup, reply },
    );
  }
  return memo.get(key) as Asked;
}

/** Throws for a config that Hardhat cannot load. */
export async function readHardhatConfig(setup: HardhatSetup, memo?: ToolchainMemo): Promise<HardhatConfig> {
  return answerOf((await askForConfig(setup, memo)).reply, setup);
}

/**
 * The set-up's network. `variables` are those of .env, which Hardhat does not read. One of them is passed on only after
 * Hardhat 3 has said that it lacks it, so it never takes the place of a value that Hardhat would use.
 */
export async function readHardhatNetwork(
  setup: HardhatSetup,
  variables: NodeJS.ProcessEnv,
  memo?: ToolchainMemo,
): Promise<ToolchainNetwork | null> {
  if (setup.hardhat.major < 3) return (await readHardhatConfig(setup, memo)).network ?? null;
  const command = questionCommand(setup, { ask: "network" });
  const reply = await startChild<ToolchainNetwork | null>(command, process.stdin.isTTY ? "terminal" : "ignore").reply;
  const { variable } = ("answer" in reply ? reply.answer?.accountsProblem : reply) ?? {};
  if (variable === undefined || !variables[variable] || setup.env[variable] !== undefined)
    return answerOf(reply, setup, `the network \`${setup.network}\` of `);
  return readHardhatNetwork({ ...setup, env: { ...setup.env, [variable]: variables[variable] } }, variables);
}

function keyOf({ root, network }: HardhatSetup): string {
  return JSON.stringify(["config", root, network]);
}

/** A network may be the manifest's or foundry.toml's alone. */
function lacksNetwork({ network }: HardhatSetup, reply: Reply<unknown>): boolean {
  return network !== undefined && "failure" in reply && reply.lacksNetwork === true;
}

function answerOf<T>(reply: Reply<T>, { config }: HardhatSetup, part = ""): T {
  if ("answer" in reply) return reply.answer;
  const file = path.basename(config);
  const { hint = "Run `npx hardhat compile` to see Hardhat's own message." } = reply;
  throw inputError(`Hardhat could not load ${part}${file}: ${reply.failure}.`, hint, { file });
}
