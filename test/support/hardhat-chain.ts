import { JsonRpcProvider } from "ethers";
import { spawn } from "node:child_process";
import { installFactory } from "../../src/chain/create2";
import { createRpc } from "../../src/chain/rpc/rpc";
import type { Anvil } from "./anvil";
import { modernNode } from "./modern-node";
import { ToolchainProject } from "./toolchains";

const serverOf = (network: object) => `
import { createHardhatRuntimeEnvironment } from "hardhat/hre";
const networks = { chain: ${JSON.stringify({ type: "edr-simulated", chainType: "l1", ...network })} };
const hre = await createHardhatRuntimeEnvironment({ networks });
const { port } = await (await hre.network.createServer("chain", "127.0.0.1", 0)).listen();
console.log("port " + port + ";");`;

/** Hardhat 3's chain, which has the `amsterdam` hard fork, on a free loopback port and with the CREATE2 factory. */
export async function startHardhatChain(network: object): Promise<Anvil> {
  const cwd = new ToolchainProject("hardhat3").dir;
  const child = spawn(modernNode(), ["--input-type=module", "-e", serverOf(network)], {
    cwd,
    stdio: ["ignore", "pipe", "ignore"],
  });
  const kill = () => child.kill("SIGKILL");
  process.once("exit", kill);
  const url = await new Promise<string>((resolve, reject) => {
    let printed = "";
    child.on("error", reject).on("exit", (code) => reject(new Error(`Hardhat exited with ${code}`)));
    child.stdout.on("data", function read(chunk) {
      const port = /port (\d+);/.exec((printed += chunk))?.[1];
      if (!port) return;
      child.stdout.off("data", read).resume();
      resolve(`http://127.0.0.1:${port}`);
    });
  });
  await installFactory(createRpc({ url }));
  const provider = new JsonRpcProvider(url, undefined, { staticNetwork: true, cacheTimeout: -1, batchStallTime: 0 });
  const accounts = (await provider.listAccounts()).map((signer) => signer.address);
  return {
    url,
    provider,
    accounts,
    sent: (account = accounts[0]!) => provider.getTransactionCount(account),
    stop() {
      process.off("exit", kill);
      provider.destroy();
      kill();
    },
  };
}
