// `plan --traffic N` on a diamond with 1,024 real claims, on a node that traces and on one that does not.
import { startAnvil } from "../test/support/anvil";
import { standardOnly } from "../test/support/limits";
import { CLI } from "../test/support/project";
import { startProxy, type Fault } from "../test/support/proxy";
import { deployAirdrop, EDITS } from "../test/traffic/airdrop";
import { range } from "./facets";
import { measure, median, printTable } from "./measure";

const CLAIMS = 1024;
const PER_BLOCK = 4;
const COUNTS = [0, 10, 100, 1000];
const DELAY = 50;
const REPEATS = 3;
const NODES: Record<string, Fault> = { "With traces": {}, "Standard methods": standardOnly };

export async function benchTraffic(): Promise<void> {
  const chain = await startAnvil();
  const proxy = await startProxy(chain.url, { delay: DELAY });
  try {
    const drop = await deployAirdrop(chain, { claimants: CLAIMS });
    await chain.provider.send("evm_setAutomine", [false]);
    for (const index of range(CLAIMS)) {
      const direct = { to: drop.address, data: drop.claim(index) };
      const call = index % 2 === 0 ? direct : await drop.router.forward.populateTransaction(direct.data);
      await chain.provider.send("eth_sendTransaction", [{ ...call, from: chain.accounts[1], gas: "0x40000" }]);
      if (index % PER_BLOCK === PER_BLOCK - 1) await chain.provider.send("evm_mine", []);
    }
    const { dir } = drop.edit([EDITS.doubled]);
    const rows = [];
    for (const [name, fault] of Object.entries(NODES)) {
      proxy.fault = fault;
      for (const count of COUNTS) {
        const runs = [];
        for (let repeat = 0; repeat < REPEATS; repeat++) {
          proxy.reset();
          runs.push(await measure(dir, [CLI, "plan", "--json", "--rpc-url", proxy.url, "--traffic", String(count)]));
        }
        const { ran = 0 } = (JSON.parse(runs[0]!.stdout) as { traffic?: { ran: number } }).traffic ?? {};
        const [seconds, memory] = [runs.map((run) => run.seconds), runs.map((run) => run.peakMegabytes)].map(median);
        const requests = proxy.log.flat().length;
        rows.push(
          [name, count, ran, seconds!.toFixed(1), proxy.trips, requests, `${Math.round(memory!)} MB`].map(String),
        );
      }
    }
    printTable(["Node", "--traffic", "Ran", "Seconds", "Round trips", "Requests", "Peak memory"], rows);
  } finally {
    proxy.stop();
    chain.stop();
  }
}
