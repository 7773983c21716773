import { id } from "ethers";
import { ChainProject, vault } from "../support/diamond";
import { isSend, refusal, type Proxy } from "../support/proxy";
import { Gem, type Kind } from "./support";

/** Runs a command with the release that leaves the record, and gives its JSON. */
export type Tool = (app: ChainProject, ...args: string[]) => Promise<any>;

interface Stage {
  chain: any;
  node: Proxy;
  tool: Tool;
}

/** The node refuses the transaction that calls this function. */
function refuse({ node }: Stage, signature: string) {
  const isIt = (call) => isSend(call) && call.params[0].data?.startsWith(id(signature).slice(0, 10));
  node.fault = { call: (call, forward) => (isIt(call) ? refusal("out of order") : forward()) };
}

const CUT = "diamondCut((address,uint8,bytes4[])[],address,bytes)";

async function firstDeployment(stage: Stage, failing: string, attempts: number) {
  const app = new ChainProject(stage.chain).build(vault(), { networks: { 31337: { owner: stage.chain.accounts[4] } } });
  refuse(stage, failing);
  for (let attempt = 0; attempt < attempts; attempt++) await stage.tool(app, "cut", "--yes", "--network", "31337");
  return app;
}

async function gem({ chain, tool }: Stage, kind: Kind, guardian = chain.accounts[1]) {
  const app = new Gem(chain, kind, guardian).checkOut(1, { upgrade: undefined });
  await app.attach((await tool(app, "cut", "--yes")).address);
  return app.checkOut(2);
}

async function inTurn(stage: Stage, kind: Kind, ...runs: [command: string, account: number | "prepare" | "execute"][]) {
  const app = await gem(stage, kind);
  for (const [command, how] of runs) {
    const flags = typeof how === "number" ? ["--from", stage.chain.accounts[how]] : ["--prepare"];
    const result = await stage.tool(app, command, "--yes", ...flags);
    if (how === "execute") await app.execute(result);
  }
  return app;
}

const [PAUSE, MAKE_CUT, UNPAUSE]: [string, number][] = [
  ["cut", 1],
  ["cut", 0],
  ["cut", 1],
];

/** Each way in which a release can stop half-way, with the command that finishes it and the calls that are left. */
export const HALF_WAY: Record<
  string,
  { leave(stage: Stage): Promise<ChainProject>; finish: string[]; left: string[] }
> = {
  "created-in-journal": {
    leave: (stage) => firstDeployment(stage, CUT, 1),
    finish: ["cut", "--new", "--network", "31337"],
    left: ["cut", "transfer ownership"],
  },
  created: {
    leave: (stage) => firstDeployment(stage, CUT, 2),
    finish: ["cut", "--new", "--network", "31337"],
    left: ["cut", "transfer ownership"],
  },
  "handover-left": {
    leave: (stage) => firstDeployment(stage, "transferOwnership(address)", 2),
    finish: ["cut", "--network", "31337"],
    left: ["transfer ownership"],
  },
  paused: { leave: (stage) => inTurn(stage, "lenient", PAUSE), finish: ["cut"], left: ["cut", "call unpause"] },
  queued: { leave: (stage) => inTurn(stage, "delayed", MAKE_CUT), finish: ["cut"], left: ["cut"] },
  "unpause-left": {
    leave: (stage) => inTurn(stage, "lenient", PAUSE, MAKE_CUT),
    finish: ["cut"],
    left: ["call unpause"],
  },
  "cut-in-journal": {
    async leave(stage) {
      const app = await gem(stage, "pausing", stage.chain.accounts[0]);
      refuse(stage, "unpause()");
      await stage.tool(app, "cut", "--yes");
      return app;
    },
    finish: ["cut"],
    left: ["call unpause"],
  },
  "pause-executed": {
    leave: (stage) => inTurn(stage, "pausing", ["cut", "execute"]),
    finish: ["cut"],
    left: ["cut", "call unpause"],
  },
  "cut-executed": {
    leave: (stage) => inTurn(stage, "lenient", PAUSE, ["cut", "execute"]),
    finish: ["cut"],
    left: ["call unpause"],
  },
  "unpause-proposed": {
    leave: (stage) => inTurn(stage, "lenient", PAUSE, MAKE_CUT, ["cut", "prepare"]),
    finish: ["cut"],
    left: ["call unpause"],
  },
  "rolled-back": {
    async leave(stage) {
      const app = await inTurn(stage, "lenient", PAUSE, MAKE_CUT, UNPAUSE, ["rollback", 1], ["rollback", 0]);
      return app.checkOut(1);
    },
    finish: ["rollback"],
    left: ["call unpause"],
  },
};
