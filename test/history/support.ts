import { ContractFactory, id, ZeroAddress } from "ethers";
import fs from "node:fs";
import { cut } from "../../src/actions/cut/cut";
import { plan } from "../../src/actions/cut/plan";
import { importDiamond } from "../../src/actions/import/index";
import { history } from "../../src/actions/inspect/history";
import { rollback } from "../../src/actions/rollback";
import { ChainProject, deployed, mined, vault } from "../support/diamond";

export const selector = (signature: string) => id(signature).slice(0, 10);

export const WITH_FEE = vault(
  "uint256 total; uint256 cap; uint256 fee;",
  "function setFee(uint256 fee) external { Store.get().fee = fee; }",
);
export const INSERTED = vault("uint256 total; uint256 fee; uint256 cap;");

export const VAULT_INIT = "contract VaultInit { function init(uint256 cap) external { Store.get().cap = cap; } }";
export const CAP_STEP = { id: "cap-v1", contract: "VaultInit", function: "init", args: [500] };

/** A facet with a struct of its own, at a slot named by `place`. */
export const storing = (name: string, field: string, place = "example.side") => `
contract ${name} {
    struct Data { ${field} value; }
    function get${name}() external view returns (${field}) {
        Data storage d; bytes32 p = keccak256("${place}"); assembly { d.slot := p }
        return d.value;
    }
}`;

/** A project whose use cases run in this process. */
export class App extends ChainProject {
  options(more = {}) {
    return { root: this.dir, rpcUrl: this.chain.url, pollingInterval: 10, ...more };
  }

  async apply(more = {}) {
    const result = await cut(this.options(more));
    const error = result.findings.find(({ severity }) => severity === "error");
    if (error) throw new Error(`${error.rule}: ${error.message}`);
    return result;
  }

  plan = (more = {}) => plan(this.options(more));
  import = (more = {}) => importDiamond(this.options(more));
  history = (more = {}) => history(this.options(more));
  rollback = (more = {}) => rollback(this.options(more));

  manifest() {
    return JSON.parse(this.read("diamond.json"));
  }

  /** Replaces the sources and the build, and keeps the manifest. */
  rebuild(source) {
    const manifest = this.read("diamond.json");
    return this.build(source).write("diamond.json", manifest);
  }

  record(name = "Example") {
    return JSON.parse(this.read(`.diamond/31337/${name}.json`));
  }

  recordFiles() {
    const names = fs.readdirSync(this.path(".diamond"), { recursive: true, encoding: "utf8" });
    return Object.fromEntries(
      names.filter((name) => /\.\w+$/.test(name)).map((name) => [name, this.read(`.diamond/${name}`)]),
    );
  }

  compiled(name: string) {
    return fs
      .readdirSync(this.path("artifacts/build-info"))
      .flatMap((file) => Object.values<any>(JSON.parse(this.read(`artifacts/build-info/${file}`)).output.contracts))
      .find((contracts) => contracts[name])[name];
  }

  /** Deploys a contract of the build without the tool. */
  async deploy(name: string, ...args: unknown[]) {
    const { abi, evm } = this.compiled(name);
    const factory = new ContractFactory(abi, evm.bytecode.object, await this.chain.provider.getSigner(0));
    return (await deployed(factory.deploy(...args))).getAddress();
  }

  /** Deploys a facet and routes all of its functions to it, without the tool. */
  async addOutside(diamond: string, name: string, ...args: unknown[]) {
    const facet = await this.deploy(name, ...args);
    const selectors = Object.values(this.compiled(name).evm.methodIdentifiers).map((digits) => `0x${digits}`);
    const { hash } = await mined((await this.at(diamond)).diamondCut([[facet, 0, selectors]], ZeroAddress, "0x"));
    return { facet, hash };
  }
}

export async function failure(run: Promise<unknown>) {
  return run.then(
    () => Promise.reject(new Error("It did not fail.")),
    (error) => error,
  );
}
