import { ZeroAddress } from "ethers";
import { expect } from "chai";
import { App, selector } from "../history/support";
import { mined, VAULT_ABI } from "../support/diamond";
import { compile, PREAMBLE } from "../support/solc";
import { SEAM, V1, V2 } from "./diamonds";

export const CUT = "(address facet, uint8 action, bytes4[] selectors)[] cuts, address init, bytes initData";
export const WEEK = 7 * 86_400;

const SHAPES = {
  venus: ["LikeVenus"],
  gains: ["LikeGains"],
  connext: ["Plain", "LoupeFacet", "ConnextFacet"],
  queue: ["Plain", "LoupeFacet", "QueueFacet"],
  pausing: ["Plain", "LoupeFacet", "PausingFacet"],
  announcing: ["Plain", "LoupeFacet", "AnnouncingFacet"],
  beanstalk: ["Plain", "LoupeFacet", "BeanstalkFacet"],
  lifi: ["Plain", "LoupeFacet", "LifiFacet"],
  zksync: ["LikeZkSync", "LoupeFacet", "ZkSyncFacet"],
  erc8153: ["Like8153", "WholeFacet"],
};

/** A diamond that was deployed without the tool and then imported. Its vault holds 1000 and 2000. */
export class Adopted extends App {
  address!: string;
  diamond: any;

  static async of(
    chain,
    shape: keyof typeof SHAPES,
    { owner = chain.accounts[0], upgrade = undefined as unknown, source = V1 } = {},
  ) {
    const app = new Adopted(chain).build(source);
    const [core, ...names] = [...SHAPES[shape], "VaultFacet"];
    const cuts: any[] = [];
    for (const name of names) {
      const functions = Object.keys(app.compiled(name).evm.methodIdentifiers).filter(
        (one) => one !== "exportSelectors()",
      );
      cuts.push([await app.deploy(name), 0, functions.map(selector)]);
    }
    const flagged = cuts.map(([facet, action, selectors], index) => [
      facet,
      action,
      names[index] === "VaultFacet",
      selectors,
    ]);
    const first = { LikeZkSync: [flagged, ZeroAddress, "0x"], Like8153: cuts.map(([facet]) => facet) }[core] ?? cuts;
    app.address = await app.deploy(core, owner, first);
    app.diamond = await app.at(app.address, [...VAULT_ABI, "function fee() view returns (uint256)"]);
    await mined(app.diamond.set(1000, 2000));
    app.remove("diamond.json");
    const imported = await app.json("import", "--address", app.address);
    expect([imported.code, imported.json.findings], imported.output).to.eql([0, []]);
    return upgrade ? app.edit((manifest) => (manifest.upgrade = upgrade)) : app;
  }
  build(source: string, manifest?: object) {
    const [diamonds, vault] = source.split(SEAM);
    const file = "contracts/Diamonds.sol";
    const buildInfo = compile({ [file]: PREAMBLE + diamonds });
    return super
      .build(vault, manifest)
      .write(file, PREAMBLE + diamonds)
      .write(`artifacts/build-info/${buildInfo.id}.json`, JSON.stringify(buildInfo));
  }

  edit(change: (manifest: any) => unknown) {
    const manifest = this.manifest();
    change(manifest);
    return this.write("diamond.json", JSON.stringify(manifest, null, 2));
  }

  /** The second version of the vault has `fee()`. */
  next(source = V2) {
    return this.rebuild(source).edit((manifest) => (manifest.facets.VaultFacet = {}));
  }

  withInit() {
    return this.edit(
      (manifest) => (manifest.init = [{ id: "cap-v2", contract: "VaultInit", function: "init", args: [500] }]),
    );
  }

  async isUpgraded() {
    return (await this.diamond.facetAddress(selector("fee()"))) !== ZeroAddress;
  }
}
