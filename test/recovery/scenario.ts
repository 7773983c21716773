import fs from "node:fs";
import { expect } from "chai";
import { Contract, keccak256 } from "ethers";
import { ACCOUNT, KEY, startChain } from "../chain/support";
import { runDiamond, scratch, spawnDiamond, TestProject, type Run } from "../support/project";
import { isSend } from "../support/proxy";

const solidity = (version: number) => `
library Ledger {
  struct Layout { uint256 total; }
  function layout() internal pure returns (Layout storage ledger) {
    bytes32 slot = keccak256("recovery.ledger");
    assembly { ledger.slot := slot }
  }
}
contract TotalFacet { function total() external view returns (uint256) { return Ledger.layout().total; } }
contract VersionFacet { function version() external pure returns (uint256) { return ${version}; } }
contract Credit { function credit(uint256 amount) external { Ledger.layout().total += amount; } }
${version > 1 ? "contract ExtraFacet { function extra() external pure returns (bool) { return true; } }" : ""}`;

/** Each step adds to the total, so one that runs twice or not at all shows. */
const STEPS = [1, 10, 100].map((amount) => ({
  id: `credit-${amount}`,
  contract: "Credit",
  function: "credit",
  args: [amount],
}));
const ABI = [
  "function facets() view returns ((address, bytes4[])[])",
  "function total() view returns (uint256)",
  "function version() view returns (uint256)",
  "function owner() view returns (address)",
  "function diamondCut((address, uint8, bytes4[])[], address, bytes)",
];

export interface Setup {
  deploy: "CREATE2" | "CREATE";
  signing: "PRIVATE_KEY" | "the node's account";
}

export const SETUPS: Setup[] = [
  { deploy: "CREATE2", signing: "PRIVATE_KEY" },
  { deploy: "CREATE", signing: "the node's account" },
];

/** Scenarios overlap, and runs in this process can overlap only in one folder and with one environment. */
const SHARED_CWD = scratch();

export type Scenario = Awaited<ReturnType<typeof startScenario>>;

/** A project and a chain of their own, with the real command talking to the chain through a proxy. */
export async function startScenario({ deploy, signing }: Setup, network: object = {}) {
  const chain = await startChain(...(deploy === "CREATE" ? ["--disable-default-create2-deployer"] : []));
  const project = new TestProject();
  const networks = { test: { url: chain.proxy.url, ...network } };
  const env = signing === "PRIVATE_KEY" ? { PRIVATE_KEY: KEY } : {};
  const flags = ["--network", "test", "--json"];
  if (env.PRIVATE_KEY) project.write(".env", `PRIVATE_KEY=${env.PRIVATE_KEY}`);
  const run = (...args: string[]) =>
    runDiamond(SHARED_CWD, [...args, "--manifest", project.path("diamond.json"), ...flags]);
  return {
    ...chain,
    project,
    run,
    cut: () => run("cut", "--yes"),
    spawnCut: () => spawnDiamond(project.dir, ["cut", "--yes", ...flags], env),
    /** Version 1 is deployed; version 2 replaces a facet, adds one and runs one more init step. */
    write: (version: 1 | 2) => project.build(solidity(version), { init: STEPS.slice(0, version + 1), networks }),
    diamond: async (address: string) => new Contract(address, ABI, await chain.anvil.provider.getSigner()),

    /** All that a finished run leaves: on the chain, and in the records. */
    async outcome(finished: Run) {
      expect(finished.code, finished.output).to.equal(0);
      const { address } = finished.json;
      const { provider } = chain.anvil;
      const diamond = new Contract(address, ABI, provider);
      const facets = (await diamond.facets()).toArray(true);
      const record = JSON.parse(project.read(".diamond/test/Example.json"));
      return {
        address,
        facets,
        code: await Promise.all(facets.map(async ([facet]) => keccak256(await provider.getCode(facet)))),
        state: [await diamond.version(), await diamond.total(), await diamond.owner()],
        transactions: await provider.getTransactionCount(ACCOUNT, "pending"),
        files: fs.readdirSync(project.path(".diamond/test"), { recursive: true }).sort(),
        recorded: { address: record.address, init: record.init, cuts: record.states.map((state) => state.cuts) },
      };
    },
  };
}

type Outcome = Awaited<ReturnType<Scenario["outcome"]>>;

/** `batches` is how many sends each HTTP request held. */
type CleanRun = Record<1 | 2, Outcome> & { batches: Record<number, number[]> };

const cleanRuns = new Map<Setup, Promise<CleanRun>>();

/** What an undisturbed deployment and upgrade leave. */
export function cleanRun(setup: Setup) {
  const runBoth = async () => {
    const scenario = await startScenario(setup);
    const batches = {};
    const stage = async (version: 1 | 2) => {
      scenario.write(version);
      scenario.proxy.reset();
      const run = await scenario.cut();
      batches[version] = scenario.proxy.log.filter(([method]) => isSend({ method })).map((methods) => methods.length);
      return scenario.outcome(run);
    };
    try {
      const outcomes = { 1: await stage(1), 2: await stage(2), batches };
      expect([outcomes[1].state, outcomes[2].state]).to.deep.equal([
        [1n, 11n, ACCOUNT],
        [2n, 111n, ACCOUNT],
      ]);
      return outcomes;
    } finally {
      scenario.stop();
    }
  };
  if (!cleanRuns.has(setup)) cleanRuns.set(setup, runBoth());
  return cleanRuns.get(setup);
}
