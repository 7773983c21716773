import { expect } from "chai";
import { AbiCoder, Contract, getCreateAddress, id, toBeHex, ZeroAddress } from "ethers";
import { decodeDirectory, encodeDirectory, toGroups } from "../../src/build/lean-directory";
import { coreArtifact, leanGroupsIn } from "../../src/project/catalog";
import { failure } from "../history/support";
import { mined, useChain } from "../support/diamond";
import { deployCores, deployHelper, deployShipped, DIAMOND, selectorsOf } from "./support";

const selectors = (length: number) => Array.from({ length }, (_, index) => id(`${index}`).slice(0, 10));

describe("the lean core's contracts", () => {
  const chain = useChain("--gas-limit", "60000000");
  const signer = (index = 0) => chain.provider.getSigner(index);

  it("never change, since salted addresses and the recognition of live diamonds depend on them", () => {
    const names = ["LeanDiamond", "LeanCoreFacet", "LeanDiamondFactory", "Launcher"] as const;
    expect(names.map((name) => id(coreArtifact(name).contract.creation.object).slice(0, 18))).to.eql(["HASHES"]);
  });

  it("route each selector of the fullest directory by itself", async () => {
    const all = selectors(2100);
    const groups = toGroups([selectorsOf("LeanCoreFacet"), all]);
    expect([groups.flat().length, groups[1]!.length]).to.eql([2048, 96]);
    const diamond = new Contract(await (await deployCores(await signer())).lean(groups), DIAMOND, await signer()) as any;
    expect(leanGroupsIn(await chain.provider.getCode(diamond))).to.eql(groups);
    const echo = await (await deployHelper(await signer(), "Echo")).getAddress();
    const routed = [...all.slice(0, 200), ...all.slice(-100)].filter((_, index) => index % 5 !== 0);
    await mined(diamond.diamondCut([[echo, 0, routed]], ZeroAddress, "0x"));
    expect([...(await diamond.facetFunctionSelectors(echo))]).to.eql(routed);
    const prober: any = await deployHelper(await signer(), "Prober");
    const asked = [...all.slice(0, 200), ...all.slice(-100)];
    const answers = await prober.probe.staticCall(diamond, asked);
    expect(asked.filter((_, index) => answers[2 * index + 1] === toBeHex(echo, 32))).to.eql(routed);
  });

  it("refuse groups in which two selectors could share a route", async () => {
    const { lean } = await deployCores(await signer());
    const bad = [[["0x11111111"], ["0x11111111"]], [["0x00000000"]], [selectors(97)], [["0x112233"]]];
    for (const groups of [...bad, selectors(257).map((one) => [one])])
      expect((await failure(lean(groups))).data).to.equal(id("InvalidGroups()").slice(0, 10));
  });

  it("are not recognized with a directory that the constructor could not have written", () => {
    const directory = encodeDirectory([selectors(3), ["0x11111111"]]);
    expect(decodeDirectory(directory)).to.eql([selectors(3), ["0x11111111"]]);
    const others = ["0x", `0xffff${directory.slice(6)}`, `0x00${directory.slice(2)}`, encodeDirectory([selectors(97)])];
    expect(others.map(decodeDirectory)).to.eql(others.map(() => undefined));
  });

  it("take ether from Solidity's transfer() while no facet serves it", async () => {
    const diamond = await (await deployCores(await signer())).lean([selectors(50)]);
    await mined(((await deployHelper(await signer(), "Prober")) as any).pay(diamond, { value: 7 }));
    expect(await chain.provider.getBalance(diamond)).to.equal(7n);
  });

  it("run no init call for someone who calls the cut facet itself", async () => {
    const facet = new Contract(await deployShipped(await signer(), "LeanCoreFacet"), DIAMOND, await signer()) as any;
    expect((await failure(facet.diamondCut([], facet, "0x01"))).reason).to.include("Must be contract owner");
  });

  it("launch once, only for the deployer, and keep the address after a constructor that reverts", async () => {
    const to = await deployShipped(await signer(), "Launcher", chain.accounts[0]);
    const types = ["address", "(address,uint8,bytes4[])[]", "bytes[]"];
    const launch = async (from: number, groups: string[]) => {
      const args = AbiCoder.defaultAbiCoder().encode(types, [ZeroAddress, [], groups]);
      const data = coreArtifact("LeanDiamond").contract.creation.object + args.slice(2);
      return mined((await signer(from)).sendTransaction({ to, data }));
    };
    const refusal = async (sent) => (await failure(sent)).data;
    expect(await refusal(launch(1, []))).to.equal(id("NotDeployer()").slice(0, 10));
    expect(await refusal(launch(0, ["0x11"]))).to.equal(id("InvalidGroups()").slice(0, 10));
    await launch(0, []);
    expect(leanGroupsIn(await chain.provider.getCode(getCreateAddress({ from: to, nonce: 1 })))).to.eql([]);
    expect(await refusal(launch(0, []))).to.equal(id("AlreadyLaunched()").slice(0, 10));
  });
});
