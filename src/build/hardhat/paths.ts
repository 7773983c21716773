import type { HardhatPaths } from "../child/protocol";
import { readText } from "../disk";
import type { BuildContext } from "../types";
import { askForConfigNow } from "./ask";
import { hardhatSetup } from "./run";

const LITERAL_PATH = /["']?(\w+)["']?\s*:\s*["']([^"']+)["']\s*,?/g;

/**
 * Hardhat says where its files are. Where it is not installed or cannot load the config, nothing can be compiled, and the
 * folders that the config spells out still lead to a build that exists.
 */
export function hardhatPaths(root: string, config: string, context: BuildContext): HardhatPaths {
  const setup = hardhatSetup(root, context);
  const reply = setup && askForConfigNow(setup, context.memo).reply;
  if (reply && "answer" in reply) return reply.answer.paths;
  const block = /\bpaths["']?\s*:\s*\{([^{}]*)\}/.exec(readText(config) ?? "")?.[1] ?? "";
  const literals = new Map([...block.matchAll(LITERAL_PATH)].map(([, key, value]) => [key, value]));
  return {
    sources: [literals.get("sources") ?? "contracts"],
    artifacts: literals.get("artifacts") ?? "artifacts",
    cache: literals.get("cache") ?? "cache",
  };
}
