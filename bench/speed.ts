// This product and hardhat-deploy, on the same Hardhat project, the same key and the same slow connection.
import { HDNodeWallet } from "ethers";
import { startAnvil, type Anvil } from "../test/support/anvil";
import { CLI } from "../test/support/project";
import { startProxy, type Proxy } from "../test/support/proxy";
import { ToolchainProject } from "../test/support/toolchains";
import { facetName, facetSources, range } from "./facets";
import { measure, median, printTable, verdict } from "./measure";

const FACETS = 40;
const DELAY = 50;
const REPEATS = 5;
const MOST_EXTRA_GAS = 0.02;
/** anvil's first account, whose key is public. */
const KEY = HDNodeWallet.fromPhrase("test test test test test test test test test test test junk").privateKey;

const TARGETS = {
  nothing: { work: "Nothing to do", trips: 3, times: 20 },
  changed: { work: "One facet changed", trips: 12, times: 9 },
  first: { work: "First deployment", trips: 30, times: 18 },
  slowBlocks: { work: "First deployment, with 2-second blocks", trips: undefined, times: 8 },
};
type Work = keyof typeof TARGETS;

interface Result {
  seconds: number;
  trips: number;
  gas: number;
}

interface Tool {
  command: string[];
  records: string;
}

const OURS: Tool = { command: [CLI, "cut", "--yes", "--no-compile", "--network", "bench"], records: ".diamond" };
const THEIRS: Tool = {
  command: ["node_modules/hardhat/internal/cli/bootstrap.js", "deploy", "--no-compile", "--network", "bench"],
  records: "deployments",
};

export async function benchSpeed(): Promise<void> {
  const project = createProject();
  const results = new Map<Tool, Record<Work, Result[]>>(
    [OURS, THEIRS].map((tool) => [tool, { nothing: [], changed: [], first: [], slowBlocks: [] }]),
  );
  // The tools take turns, so that a machine whose speed drifts slows both alike.
  for (const repeat of range(REPEATS)) {
    console.error(`round ${repeat + 1} of ${REPEATS}`);
    for (const [tool, own] of results) {
      await onFreshChain(project, tool, [], async (run) => {
        own.first.push(await run());
        own.nothing.push(await run());
        await compile(project, 1);
        own.changed.push(await run());
      });
    }
  }
  for (const [tool, own] of results)
    await onFreshChain(project, tool, ["--block-time", "2"], async (run) => void own.slowBlocks.push(await run()));
  report(results.get(OURS)!, results.get(THEIRS)!);
}

function createProject(): ToolchainProject {
  const extra = `networks: { bench: { url: process.env.BENCH_URL ?? "", accounts: ["${KEY}"] } }, namedAccounts: { deployer: 0 },`;
  const project = new ToolchainProject("hardhat2", { extra }).link("hardhat-deploy");
  const names = range(FACETS).map(facetName);
  const script = `module.exports = async ({ deployments, getNamedAccounts }) => {
    const { deployer } = await getNamedAccounts();
    await deployments.diamond.deploy("Bench", { from: deployer, facets: ${JSON.stringify(names)} });
  };`;
  return project
    .write(project.configFile, `require("hardhat-deploy");\n${project.read(project.configFile)}`)
    .write("deploy/bench.js", script)
    .write(
      "diamond.json",
      JSON.stringify({ name: "Bench", facets: Object.fromEntries(names.map((name) => [name, {}])) }),
    );
}

async function compile(project: ToolchainProject, revision: number): Promise<void> {
  for (const [file, source] of Object.entries(facetSources(FACETS, { revision }))) project.write(file, source);
  await project.compile();
}

async function onFreshChain(
  project: ToolchainProject,
  tool: Tool,
  anvilFlags: string[],
  use: (run: () => Promise<Result>) => Promise<void>,
): Promise<void> {
  // A first deployment starts without our cache, so that it pays for reading and analysing the whole build.
  project.remove(tool.records).remove("cache/diamond-facet-manager");
  await compile(project, 0);
  const chain = await startAnvil(...anvilFlags);
  const proxy = await startProxy(chain.url, { delay: DELAY });
  try {
    await use(() => runOnce(project, tool, chain, proxy));
  } finally {
    await proxy.stop();
    chain.stop();
  }
}

async function runOnce(project: ToolchainProject, tool: Tool, chain: Anvil, proxy: Proxy): Promise<Result> {
  const [block, trips] = [await chain.provider.getBlockNumber(), proxy.trips];
  const { seconds } = await measure(project.dir, tool.command, { BENCH_URL: proxy.url });
  const mined = range((await chain.provider.getBlockNumber()) - block).map((index) =>
    chain.provider.getBlock(block + 1 + index),
  );
  const gas = (await Promise.all(mined)).reduce((sum, one) => sum + Number(one!.gasUsed), 0);
  return { seconds, trips: proxy.trips - trips, gas };
}

function report(ours: Record<Work, Result[]>, theirs: Record<Work, Result[]>): void {
  const summarize = (results: Result[]): Result => ({
    seconds: median(results.map(({ seconds }) => seconds)),
    trips: Math.max(...results.map(({ trips }) => trips)),
    gas: median(results.map(({ gas }) => gas)),
  });
  const rows = Object.entries(TARGETS).map(([work, target]) => {
    const [a, b] = [summarize(ours[work as Work]), summarize(theirs[work as Work])];
    const times = b.seconds / a.seconds;
    const extraGas = b.gas === 0 ? a.gas : a.gas / b.gas - 1;
    return [
      target.work,
      `${a.trips} / ${b.trips}`,
      target.trips === undefined ? "" : `at most ${target.trips}: ${verdict(a.trips <= target.trips)}`,
      `${a.seconds.toFixed(2)} / ${b.seconds.toFixed(1)}`,
      `${times.toFixed(1)}×; ${target.times}×: ${verdict(times >= target.times)}`,
      `${a.gas.toLocaleString("en-US")} / ${b.gas.toLocaleString("en-US")}`,
      `${(extraGas * 100).toFixed(1)}%; at most +2%: ${verdict(extraGas <= MOST_EXTRA_GAS)}`,
    ];
  });
  console.log("\nEach pair is diamond-facet-manager / hardhat-deploy.");
  printTable(["Work", "Round trips", "Target", "Seconds", "Times faster; target", "Gas", "Difference; target"], rows);
}
