import { expect } from "chai";
import { AbiCoder, Contract, getCreateAddress, id, toBeHex, ZeroAddress } from "ethers";
import { decodeDirectory, directoryFor, encodeDirectory } from "../../src/build/output/lean-directory";
import { coreArtifact, leanDirectoryIn } from "../../src/project/catalog";
import { failure } from "../history/support";
import { mined, useChain } from "../support/diamond";
import { CORE_GROUPS, deployCores, deployHelper, deployShipped, DIAMOND } from "./support";

const selectors = (length: number) => Array.from({ length }, (_, index) => id(`${index}`).slice(0, 10));

describe("the lean core's contracts", () => {
  const chain = useChain("--gas-limit", "60000000");
  const signer = (index = 0) => chain.provider.getSigner(index);

  it("never change, since salted addresses and the recognition of live diamonds depend on them", () => {
    const names = ["LeanDiamond", "LeanCutFacet", "LeanLoupeFacet", "LeanDiamondFactory", "Launcher"] as const;
    expect(names.map((name) => id(coreArtifact(name).contract.creation.object).slice(0, 18))).to.eql([
      "0x2acdf51bf91da602",
      "0x05368b1eb9b9389c",
      "0x2222e8245286cfb5",
      "0xbeae62a91f0e4e79",
      "0xebc40cb9f14de63b",
    ]);
  });

  it("route each selector of the fullest directory by itself", async () => {
    const all = selectors(2100);
    const groups = [...CORE_GROUPS, all];
    expect(directoryFor(groups).size).to.equal(2048);
    const diamond = new Contract(
      await (await deployCores(await signer())).lean(groups),
      DIAMOND,
      await signer(),
    ) as any;
    expect(leanDirectoryIn(await chain.provider.getCode(diamond))).to.eql(directoryFor(groups));
    const echo = await (await deployHelper(await signer(), "Echo")).getAddress();
    const routed = [...all.slice(0, 200), ...all.slice(-100)].filter((_, index) => index % 5 !== 0);
    await mined(diamond.diamondCut([[echo, 0, routed]], ZeroAddress, "0x"));
    expect([...(await diamond.facetFunctionSelectors(echo))]).to.have.members(routed);
    const prober: any = await deployHelper(await signer(), "Prober");
    const asked = [...all.slice(0, 200), ...all.slice(-100)];
    const answers = await prober.probe.staticCall(diamond, asked);
    expect(asked.filter((_, index) => answers[2 * index + 1] === toBeHex(echo, 32))).to.eql(routed);
  });

  it("refuse a directory in which two selectors share a bit, and so does the tool", async () => {
    const { withDirectory } = await deployCores(await signer());
    const placed = (...bits: number[]) =>
      encodeDirectory(new Map(selectors(bits.length).map((one, index) => [one, { group: 0, bit: bits[index]! }])));
    const good = placed(0, 94);
    const swapped = `${good.slice(0, 6)}${good.slice(18, 30)}${good.slice(6, 18)}${good.slice(30)}`;
    for (const bad of ["0x", "0x00000000", `0x00${good.slice(2)}`, placed(3, 3), placed(95)]) {
      expect((await failure(withDirectory(bad))).data).to.equal(id("InvalidDirectory()").slice(0, 10));
      expect(decodeDirectory(bad)).to.equal(undefined);
    }
    expect(leanDirectoryIn(await chain.provider.getCode(await withDirectory(good)))!.size).to.equal(2);

    // Misplaced entries are as good as none.
    const diamond = new Contract(await withDirectory(swapped), DIAMOND, await signer()) as any;
    const echo = await deployHelper(await signer(), "Echo");
    await mined(diamond.diamondCut([[echo, 0, selectors(2)]], ZeroAddress, "0x"));
    expect([...(await diamond.facetFunctionSelectors(echo))]).to.have.members(selectors(2));
    expect(decodeDirectory(swapped)!.size).to.equal(0);
  });

  it("have a directory for selectors that are far from random", () => {
    for (const step of [1, 100, 2 ** 24]) {
      const directory = directoryFor([Array.from({ length: 31 }, (_, index) => toBeHex(index * step, 4))]);
      expect(decodeDirectory(encodeDirectory(directory))).to.eql(directory);
    }
  });

  it("take ether from Solidity's transfer() while no facet serves it", async () => {
    const diamond = await (await deployCores(await signer())).lean([selectors(50)]);
    await mined(((await deployHelper(await signer(), "Prober")) as any).pay(diamond, { value: 7 }));
    expect(await chain.provider.getBalance(diamond)).to.equal(7n);
  });

  it("run no init call for someone who calls the cut facet itself", async () => {
    const facet = new Contract(await deployShipped(await signer(), "LeanCutFacet"), DIAMOND, await signer()) as any;
    expect((await failure(facet.diamondCut([], facet, "0x01"))).reason).to.include("Must be contract owner");
  });

  it("launch once, only for the deployer, and keep the address after a constructor that reverts", async () => {
    const to = await deployShipped(await signer(), "Launcher", chain.accounts[0]);
    const types = ["address", "(address,uint8,bytes4[])[]", "bytes"];
    const launch = async (from: number, directory = encodeDirectory(new Map())) => {
      const args = AbiCoder.defaultAbiCoder().encode(types, [ZeroAddress, [], directory]);
      const data = coreArtifact("LeanDiamond").contract.creation.object + args.slice(2);
      return mined((await signer(from)).sendTransaction({ to, data }));
    };
    const refusal = async (sent) => (await failure(sent)).data;
    expect(await refusal(launch(1))).to.equal(id("NotDeployer()").slice(0, 10));
    expect(await refusal(launch(0, "0x11"))).to.equal(id("InvalidDirectory()").slice(0, 10));
    await launch(0);
    expect(leanDirectoryIn(await chain.provider.getCode(getCreateAddress({ from: to, nonce: 1 })))).to.eql(new Map());
    expect(await refusal(launch(0))).to.equal(id("AlreadyLaunched()").slice(0, 10));
  });
});
