// npm run bench [-- speed | scale]
import os from "node:os";
import { benchScale } from "./scale";
import { benchSpeed } from "./speed";

async function main(only: string | undefined): Promise<void> {
  console.log(`Node ${process.version} on ${os.availableParallelism()} cores of ${os.cpus()[0]?.model}`);
  if (only !== "scale") await benchSpeed();
  if (only !== "speed") await benchScale();
}

main(process.argv[2]).catch((error: unknown) => {
  console.error(error);
  process.exitCode = 1;
});
