import fs from "node:fs";
import { ContractFactory, ZeroAddress } from "ethers";
import { once } from "../../src/common/once";
import type { Anvil } from "../support/anvil";
import { ChainProject, deployed, mined } from "../support/diamond";
import { runDiamond, scratch } from "../support/project";
import { compile, type CompileOptions } from "../support/solc";
import { solcBinary } from "../support/solc-binary";
import type { Published } from "./mocks";

/** A stand-in for a native solc 0.8, which is much quicker to start than solc-js. */
export const quickSolc = once(() => {
  const file = `${scratch()}/solc.cjs`;
  fs.writeFileSync(file, solcBinary(), { mode: 0o755 });
  return file;
});

export function build(name: string, sources: Record<string, string>, options?: CompileOptions) {
  const { input, output, solcLongVersion } = compile(sources, options);
  const unit = Object.keys(output.contracts).find((file) => output.contracts[file][name])!;
  const { abi, evm } = output.contracts[unit][name];
  return { name, unit, version: solcLongVersion, input, abi, evm };
}

export type Built = Published & { evm: any };

/** A diamond that another team deployed, from sources that no project here has. */
export class Stranger {
  private constructor(
    private readonly owner: ChainProject,
    readonly address: string,
  ) {}

  static async deploy(chain: Anvil) {
    const owner = new ChainProject(chain).build("contract Nothing {}");
    return new Stranger(owner, (await owner.cut()).address);
  }

  async deploy({ abi, evm }: Built, { args = [] as unknown[], library = "" } = {}) {
    const code = evm.bytecode.object.replaceAll(/__\$\w{34}\$__/g, library.slice(2));
    const factory = new ContractFactory(abi as any, code, await this.owner.chain.provider.getSigner(0));
    return (await deployed(factory.deploy(...args))).getAddress();
  }

  /** Deploys a facet, and routes all of its functions to it. */
  async add(built: Built, options = {}) {
    const facet = await this.deploy(built, options);
    const selectors = Object.values(built.evm.methodIdentifiers).map((digits) => `0x${digits}`);
    await this.cut([[facet, 0, selectors]]);
    return facet;
  }

  async cut(cuts: unknown[], init = ZeroAddress, data = "0x") {
    await mined((await this.owner.at(this.address)).diamondCut(cuts, init, data));
  }
}

/** A user with an empty folder and an empty home. */
export class Newcomer extends ChainProject {
  readonly home = scratch();
  env: Record<string, string> = { HOME: this.home };

  override run(...args: string[]) {
    return runDiamond(this.dir, args, this.env);
  }

  /** The text of every file in the project and the home. */
  everything() {
    const entries = [this.dir, this.home].flatMap((dir) =>
      fs.readdirSync(dir, { recursive: true, withFileTypes: true }),
    );
    const files = entries.filter((entry) => entry.isFile());
    return files.map((entry) => fs.readFileSync(`${entry.parentPath}/${entry.name}`, "utf8")).join("\n");
  }
}
