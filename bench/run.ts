// npm run bench [-- speed | scale | traffic | pairs [FOLDER]]
import os from "node:os";
import { benchPairs } from "./pairs";
import { benchScale } from "./scale";
import { benchSpeed } from "./speed";
import { benchTraffic } from "./traffic";

async function main([only, folder]: string[]): Promise<void> {
  console.log(`Node ${process.version} on ${os.availableParallelism()} cores of ${os.cpus()[0]?.model}`);
  const parts = { speed: benchSpeed, scale: benchScale, traffic: benchTraffic, pairs: () => benchPairs(folder) };
  for (const [name, run] of Object.entries(parts)) if ((only ?? name) === name) await run();
}

main(process.argv.slice(2)).catch((error: unknown) => {
  console.error(error);
  process.exitCode = 1;
});
