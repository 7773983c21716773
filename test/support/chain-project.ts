// Apart from diamond.ts, which needs mocha, so that the benchmarks can use it too.
import { Contract } from "ethers";
import type { Anvil } from "./anvil";
import { mined } from "./mined";
import { TestProject } from "./project";

export const CORE_ABI = [
  "function facets() view returns ((address facetAddress, bytes4[] functionSelectors)[])",
  "function facetAddress(bytes4) view returns (address)",
  "function diamondCut((address, uint8, bytes4[])[], address, bytes)",
  "function owner() view returns (address)",
  "function transferOwnership(address)",
  "function supportsInterface(bytes4) view returns (bool)",
];

/** A project whose commands go to one chain. */
export class ChainProject extends TestProject {
  constructor(readonly chain: Pick<Anvil, "url" | "provider">) {
    super();
  }

  /** Runs a command with `--json`. */
  json(command: string, ...args: string[]) {
    return this.run(command, "--rpc-url", this.chain.url, "--json", ...args);
  }

  text(command: string, ...args: string[]) {
    return this.run(command, "--rpc-url", this.chain.url, ...args);
  }

  /** A cut that must succeed. */
  async cut(...args: string[]) {
    const run = await this.json("cut", "--yes", ...args);
    if (run.code !== 0) throw new Error(`cut exited with ${run.code}:\n${run.output}`);
    return run.json;
  }

  async at(address: string, abi: string[] = [], account: number | string = 0) {
    return new Contract(address, [...CORE_ABI, ...abi], await this.chain.provider.getSigner(account)) as any;
  }
}

export async function deployed(deploying: Promise<any>) {
  const contract = await deploying;
  await mined(contract.deploymentTransaction());
  return contract;
}
