import { Contract, ContractFactory, ZeroAddress, ZeroHash, type JsonRpcProvider, type Signer } from "ethers";
import { readBuild, type CompiledContract } from "../../src/build/index";
import { link } from "../../src/build/output/bytecode";
import { mined } from "../../test/support/mined";
import { VENUS, ZKSYNC, type Pair } from "../production-pairs/pairs";

/** A published diamond, and how its own team deploys it. */
export interface Production {
  pair: Pair;
  dialect: string;
  /** Resolves to the diamond's address. */
  deploy(release: Release): Promise<string>;
}

const WEEK = 7 * 86_400;
const ANY_ADDRESS = "0x0000000000000000000000000000000000001234";

/** The contracts of one built release, deployed with ethers alone. */
export class Release {
  private readonly contracts: CompiledContract[];
  private readonly libraries: Record<string, string> = {};

  constructor(
    folder: string,
    readonly provider: JsonRpcProvider,
    readonly signer: Signer,
  ) {
    this.contracts = readBuild(folder).contracts;
  }

  async deploy(name: string, ...args: unknown[]): Promise<Contract> {
    const { abi, creation } = this.find(name);
    for (const id of Object.keys(creation.links))
      this.libraries[id] ??= await (await this.deploy(id.split(":")[1]!)).getAddress();
    const contract = await new ContractFactory(abi, link(creation, this.libraries), this.signer).deploy(...args);
    await mined(contract.deploymentTransaction());
    return contract as Contract;
  }

  /** Facets inherit the same getters, and the first that has one serves it. */
  async deployFacets(names: readonly string[]): Promise<{ name: string; address: string; selectors: string[] }[]> {
    const taken = new Set<string>();
    const facets = [];
    for (const name of names) {
      const selectors = Object.keys(this.find(name).selectors).filter((one) => !taken.has(one) && taken.add(one));
      facets.push({ name, address: await (await this.deploy(name)).getAddress(), selectors });
    }
    return facets;
  }

  private find(name: string): CompiledContract {
    return this.contracts.find((contract) => contract.name === name)!;
  }
}

export const PRODUCTIONS: Production[] = [
  {
    pair: VENUS,
    dialect: "venus",
    async deploy(release) {
      const [proxy, router] = [await release.deploy("Unitroller"), await release.deploy("Diamond")];
      await mined(proxy._setPendingImplementation!(router));
      await mined(router._become!(proxy));
      const facets = await release.deployFacets(["MarketFacet", "PolicyFacet", "RewardFacet", "SetterFacet"]);
      const diamond = router.attach(proxy.target) as Contract;
      await mined(diamond.diamondCut!(facets.map(({ address, selectors }) => [address, 0, selectors])));
      return proxy.getAddress();
    },
  },
  {
    pair: {
      ...ZKSYNC,
      versions: ["0.5.2", "0.6.1"],
      more: ["l1/contracts/zksync/DiamondProxy.sol", "l1/contracts/zksync/DiamondInit.sol"],
    },
    dialect: "zksync",
    async deploy(release) {
      const freezable = ["MailboxFacet", "ExecutorFacet", "GovernanceFacet"];
      const facets = await release.deployFacets(["DiamondCutFacet", "GettersFacet", ...freezable]);
      const init = await release.deploy("DiamondInit");
      const governor = await release.signer.getAddress();
      const hashes = [ZeroHash, ZeroHash, ZeroHash];
      const args = [
        ANY_ADDRESS,
        governor,
        governor,
        ZeroHash,
        0,
        ZeroHash,
        ANY_ADDRESS,
        hashes,
        false,
        ZeroHash,
        ZeroHash,
        1e6,
      ];
      const cuts = facets.map(({ name, address, selectors }) => [address, 0, freezable.includes(name), selectors]);
      const cut = [cuts, init.target, init.interface.encodeFunctionData("initialize", args)];
      const { chainId } = await release.provider.getNetwork();
      return (await release.deploy("DiamondProxy", chainId, cut)).getAddress();
    },
  },
  {
    pair: {
      package: "@connext/smart-contracts",
      versions: ["2.0.0", "2.4.0"],
      solc: "0.8.17",
      needs: ["@openzeppelin/contracts@4.8.0", "@openzeppelin/contracts-upgradeable@4.8.0"],
      folder: "contracts/core/connext/facets",
      more: ["contracts/core/connext/helpers/ConnextDiamond.sol"],
      edit: {
        file: "contracts/core/connext/facets/RelayerFacet.sol",
        change: (content) =>
          content.replace(
            /}\s*$/,
            "  function hasFeeVault() external view returns (bool) { return s.relayerFeeVault != address(0); }\n}\n",
          ),
      },
    },
    dialect: "connext",
    async deploy(release) {
      const kinds = [
        "DiamondCut",
        "DiamondLoupe",
        "ProposedOwnable",
        "Token",
        "Bridge",
        "Inbox",
        "Portal",
        "Relayer",
        "Routers",
        "StableSwap",
        "SwapAdmin",
      ];
      const facets = await release.deployFacets(kinds.map((kind) => `${kind}Facet`));
      const init = await release.deploy("DiamondInit");
      // The initializer asks a connection manager for its domain. This code answers 1.
      await release.provider.send("anvil_setCode", [ANY_ADDRESS, "0x600160005260206000f3"]);
      const call = [init.target, init.interface.encodeFunctionData("init", [1, ANY_ADDRESS, WEEK, ZeroAddress])];
      const cuts = facets.map(({ address, selectors }) => [address, 0, selectors]);
      return (await release.deploy("ConnextDiamond", await release.signer.getAddress(), cuts, [call])).getAddress();
    },
  },
];
