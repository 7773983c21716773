// The gas of the lean core against the reference core, from the receipts of `diamond cut`.
import { Interface } from "ethers";
import type { Anvil } from "../test/support/anvil";
import { startHardhatChain } from "../test/support/hardhat-chain";
import { TestProject } from "../test/support/project";
import { compile, PREAMBLE } from "../test/support/solc";
import { facetName, facetSources, FUNCTIONS_PER_FACET, range } from "./facets";
import { median, printTable } from "./measure";

const FACETS = Number(process.env.FACETS ?? 40);
const METER = `${PREAMBLE}contract Meter {
    function measure(address to, bytes memory data) external returns (uint256 used) {
        used = gasleft();
        (bool ok, ) = to.call(data);
        used -= gasleft();
        require(ok);
    }
}`;
const METER_ADDRESS = `0x${"11".repeat(20)}`;
const meter = new Interface(["function measure(address, bytes) returns (uint256)"]);

type Sent = { label: string; gasUsed: number };
interface Result {
  address: string;
  transactions: Sent[];
  steps: { label: string; gas: number }[];
}
interface Figures {
  rows: Map<string, number>;
  calls: number[];
}

const sum = (sent: readonly Sent[]): number => sent.reduce((total, { gasUsed }) => total + gasUsed, 0);
const isFeature = ({ label }: Sent): boolean => label.startsWith("deploy Feature");
const isShared = (one: Sent): boolean => !isFeature(one) && /^deploy \w*(Facet|InitRunner)$/.test(one.label);
const isOwn = (one: Sent): boolean => !isFeature(one) && !isShared(one);

async function measureCore(chain: Anvil, core: string): Promise<Figures> {
  const facets = Object.fromEntries(range(FACETS).map((index) => [facetName(index), {}]));
  const manifest = { core, facets, networks: { salted: { salt: "bench" } } };
  const project = new TestProject().build(facetSources(FACETS), manifest);
  const cut = async (...args: string[]): Promise<Result> => {
    const run = await project.run("cut", "--yes", "--json", "--rpc-url", chain.url, ...args);
    if (run.code !== 0) throw new Error(`cut exited with ${run.code}:\n${run.output.slice(0, 2000)}`);
    const result = run.json as Result;
    for (const [index, { label, gasUsed }] of result.transactions.entries()) {
      if (!label.startsWith("deploy Feature"))
        console.error(`${core}: ${label}: ${gasUsed} gas, quoted ${result.steps[index]?.gas}`);
    }
    return result;
  };
  const first = await cut();
  const salted = await cut("--network", "salted", "--new");

  const { output } = compile({ "Meter.sol": METER }) as {
    output: { contracts: Record<string, Record<string, { evm: { deployedBytecode: { object: string } } }>> };
  };
  const code = `0x${output.contracts["Meter.sol"]!.Meter!.evm.deployedBytecode.object}`;
  const gasOf = async (signature: string, args: number[] = []): Promise<number> => {
    const call = new Interface([`function ${signature}`]).encodeFunctionData(signature, args);
    const data = meter.encodeFunctionData("measure", [first.address, call]);
    const request = [{ to: METER_ADDRESS, data }, "latest", { [METER_ADDRESS]: { code } }];
    return Number(await chain.provider.send("eth_call", request));
  };
  const calls = await Promise.all(
    range(FACETS).flatMap((facet) =>
      range(FUNCTIONS_PER_FACET).map((index) =>
        index % 2 === 0 ? gasOf(`set${facet}_${index}(uint256)`, [1]) : gasOf(`get${facet}_${index}()`),
      ),
    ),
  );
  const loupe = await gasOf("facets()");

  project.build(facetSources(FACETS, { revision: 7 }), manifest);
  const replaced = await cut("--address", first.address);
  const rows = new Map([
    ["The diamond and its routes", sum(first.transactions.filter(isOwn))],
    ["The same, with a `salt`", sum(salted.transactions.filter(isOwn))],
    ["The cut that replaces one facet", sum(replaced.transactions.filter(isOwn))],
    ["`facets()`", loupe],
    ["The core's facets and `InitRunner`, once a chain", sum(first.transactions.filter(isShared))],
  ]);
  return { rows, calls };
}

async function main(): Promise<void> {
  for (const hardfork of ["osaka", "amsterdam"]) {
    const chain = await startHardhatChain({ hardfork, blockGasLimit: 60_000_000 });
    try {
      const start: unknown = await chain.provider.send("evm_snapshot", []);
      const lean = await measureCore(chain, "lean");
      await chain.provider.send("evm_revert", [start]);
      const reference = await measureCore(chain, "reference");
      const rows = [...lean.rows].map(([name, gas]) => {
        const other = reference.rows.get(name)!;
        return [
          name,
          other.toLocaleString("en-US"),
          gas.toLocaleString("en-US"),
          `${((100 * gas) / other).toFixed(1)}%`,
        ];
      });
      const more = lean.calls.map((gas, index) => gas - reference.calls[index]!);
      const spread = `+${Math.min(...more)} to +${Math.max(...more)}, median +${median(more)}`;
      printTable([hardfork, "Reference", "Lean", "Share"], [...rows, ["A call", "", spread, ""]]);
    } finally {
      chain.stop();
    }
  }
}

void main();
