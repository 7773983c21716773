import { withDefaults, type Host } from "../api/host";
import { sandboxOf } from "../api/sandbox";
import type { Eip1193Provider } from "../chain/index";
import { processTerminal } from "../cli/terminal";

/** What hardhat-ethers adds, in both versions of Hardhat. */
export interface HardhatEthers {
  getSigner(address: string): Promise<unknown>;
  getContractAt(abi: unknown[], address: string, signer: unknown): Promise<unknown>;
}

/** One of Hardhat's networks. */
export interface HardhatNetwork {
  root: string;
  name: string;
  /** Whether the chain ends with this process. */
  isSimulated: boolean;
  provider: Eip1193Provider;
  /** The network's `from`. */
  from?: string;
  /** Whether the build is a coverage run's. Compiling it again would take the measuring out. */
  isInstrumented: boolean;
  ethers(): HardhatEthers | undefined;
}

export interface HardhatHost extends Host {
  network: HardhatNetwork;
}

export function hostOf(network: HardhatNetwork): HardhatHost {
  const { root, name, isSimulated, provider, from, isInstrumented } = network;
  const sandbox = isSimulated ? sandboxOf(provider, name) : undefined;
  // Hardhat has loaded its config for good, so what is learned of it holds for every call.
  const toolchain = { network: name, memo: new Map<string, unknown>() };
  return {
    network,
    async enter(own, subject, use) {
      const options = withDefaults(own, {
        root,
        network: name,
        toolchain,
        from,
        instrumented: isSimulated && isInstrumented,
      });
      return sandbox ? sandbox(options, subject, use) : use({ ...options, provider });
    },
    contractAt(abi, address, account) {
      const ethers = network.ethers();
      return ethers?.getSigner(account).then((signer) => ethers.getContractAt(abi, address, signer));
    },
    print: (text) => processTerminal().warn(text),
  };
}
