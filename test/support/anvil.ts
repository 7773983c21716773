import { spawn } from "node:child_process";
import path from "node:path";
import { JsonRpcProvider } from "ethers";
import { REPOSITORY } from "./solc";

/** Foundry's npm launchers lose exit codes and signals, so the platform package's binary is run directly. */
export function foundryBinary(tool: "anvil" | "forge") {
  const platform = `${process.platform}-${process.arch === "x64" ? "amd64" : process.arch}`;
  return path.join(REPOSITORY, `node_modules/@foundry-rs/${tool}-${platform}/bin`, tool);
}

export type Anvil = Awaited<ReturnType<typeof startAnvil>>;

/** A fresh chain on a free loopback port. */
export async function startAnvil(...args: string[]) {
  const child = spawn(foundryBinary("anvil"), ["--port", "0", ...args], { stdio: ["ignore", "pipe", "inherit"] });
  const kill = () => child.kill("SIGKILL");
  process.once("exit", kill);
  const url = await new Promise<string>((resolve, reject) => {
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
  const provider = new JsonRpcProvider(url, undefined, {
    staticNetwork: true,
    cacheTimeout: -1,
    batchStallTime: 0,
    pollingInterval: 20,
  });
  const accounts = (await provider.listAccounts()).map((signer) => signer.address);
  return {
    url,
    provider,
    accounts,
    /** How many transactions an account has had mined; the first account by default. */
    sent: (account = accounts[0]!) => provider.getTransactionCount(account),
    stop() {
      process.off("exit", kill);
      provider.destroy();
      kill();
    },
  };
}

export async function passTime({ provider }: Pick<Anvil, "provider">, seconds: number) {
  await provider.send("evm_increaseTime", [seconds]);
  await provider.send("evm_mine", []);
}
