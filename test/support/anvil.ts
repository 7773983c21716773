import { spawn } from "node:child_process";
import path from "node:path";
import { JsonRpcProvider } from "ethers";
import { everyLimit } from "./limits";
import { startProxy } from "./proxy";
import { REPOSITORY } from "./solc";

/** Foundry's npm launchers lose exit codes and signals, so the platform package's binary is run directly. */
export function foundryBinary(tool: "anvil" | "forge") {
  const platform = `${process.platform}-${process.arch === "x64" ? "amd64" : process.arch}`;
  return path.join(REPOSITORY, `node_modules/@foundry-rs/${tool}-${platform}/bin`, tool);
}

/** Of a limited chain, which has to be older than any of its limits. */
const FIRST_BLOCK = 200_000;

export type Anvil = Awaited<ReturnType<typeof startAnvil>>;

/** A fresh chain on a free loopback port. Under `npm run test:limits`, its `url` has every node's limits. */
export async function startAnvil(...args: string[]) {
  const isLimited = !!process.env.NODE_LIMITS;
  if (isLimited) args.push("--number", String(FIRST_BLOCK));
  const child = spawn(foundryBinary("anvil"), ["--port", "0", ...args], { stdio: ["ignore", "pipe", "inherit"] });
  const kill = () => child.kill("SIGKILL");
  process.once("exit", kill);
  const ownUrl = await new Promise<string>((resolve, reject) => {
    let banner = "";
    child.on("error", reject).on("exit", (code) => reject(new Error(`anvil exited with ${code}`)));
    child.stdout.on("data", function read(chunk) {
      banner += chunk;
      const listening = /Listening on (\S+)\s/.exec(banner);
      if (!listening) return;
      child.stdout.off("data", read).resume();
      resolve(`http://${listening[1]}`);
    });
  });
  const provider = new JsonRpcProvider(ownUrl, undefined, {
    staticNetwork: true,
    cacheTimeout: -1,
    batchStallTime: 0,
    pollingInterval: 20,
  });
  const accounts = (await provider.listAccounts()).map((signer) => signer.address);
  const limited = isLimited ? await startProxy(ownUrl, { fault: everyLimit(FIRST_BLOCK - 2_500) }) : undefined;
  return {
    url: limited?.url ?? ownUrl,
    provider,
    accounts,
    /** How many transactions an account has had mined; the first account by default. */
    sent: (account = accounts[0]!) => provider.getTransactionCount(account),
    stop() {
      process.off("exit", kill);
      limited?.stop();
      provider.destroy();
      kill();
    },
  };
}

export async function passTime({ provider }: Pick<Anvil, "provider">, seconds: number) {
  await provider.send("evm_increaseTime", [seconds]);
  await provider.send("evm_mine", []);
}
