import { runDiamond, type Run, type TestProject } from "../../support/project";
import { isSend } from "../../support/proxy";
import type { Seen } from "../../verify/explorer";
import { PASSWORD, type World } from "./world";

/** All that can be seen of one run from outside. */
export interface Trace extends Run {
  /** The text of each file that it wrote, by its path in the project. */
  written: Record<string, string>;
  /** The transactions that it gave the node to sign. */
  sent: Record<string, string>[];
  /** The URL path of each request to the node. */
  paths: string[];
  /** Its requests to the explorers, each with the time of its arrival. */
  asked: (Seen & { at: number })[];
  /** When it asked for the result of a transaction or a submission that a scene was holding back. */
  polls: number[];
}

export interface Stage {
  world: World;
  /** The project, which is put back after the run. */
  app: TestProject;
  polls: Trace["polls"];
  /** Called after the node has answered a request for a receipt, and before the command hears the answer. */
  afterPoll?: () => Promise<unknown>;
  /** Answers in the explorers' place. Where it does not, they say that the contract is verified already. */
  answer?: World["explorer"]["intercept"];
}

/** Changes the project, the chain or a service for one run. */
export type Scene = (stage: Stage) => unknown;

const VERIFIED = { body: { status: "1", result: [{ SourceCode: "…" }], match: "match", is_verified: true } };

/** Runs a command line in a scene, and puts the world back as it was. */
export async function trace(world: World, args: string[], scene?: Scene): Promise<Trace> {
  const { chain, node, explorer } = world;
  const start = await chain.provider.send("evm_snapshot", []);
  const stage: Stage = { world, app: world.app, polls: [] };
  const seen: Pick<Trace, "sent" | "paths" | "asked"> = { sent: [], paths: [], asked: [] };
  try {
    await scene?.(stage);
    node.fault = {
      async trip({ calls, request }, forward) {
        seen.paths.push(request.url);
        seen.sent.push(...calls.filter(isSend).map(({ params }) => params[0]));
        const answer = await forward();
        if (calls.some(({ method }) => method === "eth_getTransactionReceipt")) await stage.afterPoll?.();
        return answer;
      },
    };
    explorer.intercept = (request) => {
      seen.asked.push({ ...request, at: Date.now() });
      return stage.answer?.(request) ?? VERIFIED;
    };
    const before = world.app.stamps();
    const run = await runDiamond(stage.app.dir, args, { KEYSTORE_PASSWORD: PASSWORD });
    return { ...run, ...seen, polls: stage.polls, written: world.app.writtenSince(before) };
  } finally {
    node.fault = {};
    await chain.provider.send("anvil_dropAllTransactions", []);
    await chain.provider.send("evm_setAutomine", [true]);
    await chain.provider.send("evm_revert", [start]);
    world.app.restore();
  }
}
