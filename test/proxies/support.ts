import { expect } from "chai";
import { Contract, ContractFactory, type Signer } from "ethers";
import type { CoreName } from "../../src/build/core";
import { coreArtifact } from "../../src/project/catalog";
import { ChainProject, deployed } from "../support/diamond";
import { compile, PREAMBLE } from "../support/solc";

export class Project extends ChainProject {
  /** For a use case that is called in this process. */
  options(more = {}) {
    return { root: this.dir, rpcUrl: this.chain.url, pollingInterval: 10, timeout: 30_000, ...more };
  }

  manifest(change: (manifest: any) => object) {
    const manifest = JSON.parse(this.read("diamond.json"));
    return this.write("diamond.json", JSON.stringify({ ...manifest, ...change(manifest) }));
  }
}

/** Deploys a contract of `solidity`, or of anything that it imports. */
export async function deploy(signer: Signer, solidity: string, name: string, ...args: unknown[]) {
  const { output } = compile({ "contracts/Case.sol": PREAMBLE + solidity });
  const { abi, evm } = Object.values<any>(output.contracts).find((file) => file[name])[name];
  const contract = await new ContractFactory(abi, evm.bytecode.object, signer).deploy(...args);
  return deployed(contract);
}

/** One of the contracts that the package ships, at `address`. */
export function shipped(name: CoreName, address: string, signer: Signer) {
  return new Contract(address, coreArtifact(name).contract.abi, signer) as any;
}

/** Expects a call or a use case to fail, and gives all that its error says. */
export async function failure(attempt: Promise<unknown>) {
  const error: any = await attempt.then(
    () => expect.fail("It succeeded."),
    (thrown) => thrown,
  );
  return [error.revert?.name, error.message, error.hint].join(" ");
}

export function finding({ findings }, rule: string) {
  return findings.find((one) => one.rule === rule) ?? expect.fail(`No ${rule} among ${JSON.stringify(findings)}`);
}
