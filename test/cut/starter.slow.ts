import { expect } from "chai";
import { cut } from "../../src/actions/cut/cut";
import { initManifest } from "../../src/actions/init/init";
import { ChainProject, mined, useChain } from "../support/diamond";
import { ToolchainProject, TOOLCHAINS } from "../support/toolchains";

describe("the starter", () => {
  const chain = useChain();

  for (const toolchain of TOOLCHAINS) {
    it(`compiles and cuts in an empty ${toolchain} project`, async function () {
      // The first use of Hardhat 3 installs it.
      this.timeout(600_000);
      const project = new ToolchainProject(toolchain);
      const { starter } = await initManifest({ root: project.dir, offerStarter: async () => true });
      expect(starter).to.equal(`${project.sources}/StarterFacet.sol`);

      const { address, findings } = await cut({ root: project.dir, rpcUrl: chain.url });
      expect(findings).to.eql([]);
      const abi = ["function increment()", "function count() view returns (uint256)"];
      const diamond = await new ChainProject(chain).at(address, abi);
      await mined(diamond.increment());
      expect(await diamond.count()).to.equal(2n);
    });
  }
});
