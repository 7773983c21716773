import { expect } from "chai";
import { ZeroAddress, ZeroHash } from "ethers";
import { deploy, FacetProject, INIT, mined, revertOf, step, useChain } from "./support";

const SHARED_FACETS = ["AccessControlFacet", "PausableFacet", "Ownable2StepFacet", "GuardedFacet"];
const SHARED_INIT = [INIT.roles, INIT.pause, INIT.twoStep];

describe("ready facets under `diamond check`", () => {
  const check = (facets, init) => new FacetProject().add(SHARED_FACETS, SHARED_INIT).add(facets, init).check();

  for (const [facets, init] of [
    [
      ["ERC20Facet", "ERC1155Facet"],
      [INIT.erc20, INIT.erc1155],
    ],
    [["ERC721Facet"], [INIT.erc721]],
  ]) {
    it(`finds nothing in ${facets.join(" and ")} beside roles, pause, two-step ownership and guards`, async () => {
      const run = await check(facets, init);
      expect(run.json.findings).to.deep.equal([]);
      expect(run.code, run.output).to.equal(0);
    });
  }

  for (const [other, shared] of [
    ["ERC20Facet", ["approve", "balanceOf", "burn", "name", "symbol", "transferFrom"]],
    ["ERC1155Facet", ["isApprovedForAll", "setApprovalForAll"]],
  ] as const) {
    it(`refuses ERC721Facet beside ${other}, whose standards share functions`, async () => {
      const run = await check(["ERC721Facet", other], []);
      expect(run.code).to.equal(1);
      for (const name of shared) expect(JSON.stringify(run.json.findings)).to.contain(`${name}(`);
    });
  }
});

describe("init steps of the ready facets", () => {
  const chain = useChain();

  it("are missed, unless a step of the user's own sets up the same storage", async () => {
    const project = new FacetProject(chain).add(
      ["ERC20Facet", ...SHARED_FACETS],
      [INIT.pause, step("OwnInit", "first")],
    );
    expect(await project.findings()).to.deep.equal(["init-missing ERC20Facet", "init-missing AccessControlFacet"]);
    project.add([], [step("ProxyStateInit", "asProxy", chain.alice.address)]);
    expect((await project.findings()).join()).to.not.include("init-missing");
  });

  it("run in later cuts, between the user's own `initializer` and `reinitializer`", async () => {
    const { alice } = chain;
    const project = new FacetProject(chain);
    const first = await project.add(["ERC20Facet"], [INIT.erc20, step("OwnInit", "first")]).cut();
    await mined(first.transfer(alice, 10));

    const later = [INIT.erc1155, step("OwnInit", "second"), ...SHARED_INIT];
    const diamond = await project.add(["ERC1155Facet", ...SHARED_FACETS], later).cut();
    expect(diamond.target).to.equal(first.target);
    expect([await diamond.totalSupply(), await diamond["balanceOf(address)"](alice)]).to.deep.equal([1000n, 10n]);
    expect(await diamond.uri(1)).to.equal("ipfs://items/{id}");

    await mined(diamond.pause());
    expect(await revertOf(diamond.transfer(alice, 1))).to.equal("EnforcedPause");
    expect(await revertOf(diamond.mintBatch(alice, [1], [1], "0x"))).to.equal("EnforcedPause");
  });

  it("run on the storage of an initialized proxy, and keep its balances, roles, pause and signing domain", async () => {
    const { alice } = chain;
    const rename = step("ERC20Init", "initERC20", "New", "NEW", ZeroAddress, 0, ZeroAddress);
    const diamond = await new FacetProject(chain)
      .add(["ERC20Facet", "PausableFacet"], [step("ProxyStateInit", "asProxy", alice.address), rename, INIT.pause])
      .cut();
    const { name, version } = await diamond.eip712Domain();
    expect([await diamond.name(), name, version]).to.deep.equal(["New", "Old", "2"]);
    expect(await revertOf(diamond.connect(alice).transfer(alice, 1))).to.equal("EnforcedPause");
    await mined(diamond.unpause());
    await mined(diamond.connect(alice).mint(alice, 3));
    expect(await diamond.totalSupply()).to.equal(80n);
  });

  describe("outside their one run in a cut", () => {
    let diamond;

    before(async () => {
      diamond = await new FacetProject(chain).add(["GuardedFacet"]).cut();
    });

    for (const { contract, function: name, args } of Object.values(INIT)) {
      it(`${contract} refuses a direct call, a routed call and a second run`, async () => {
        const { owner, alice } = chain;
        const init = await deploy(contract, owner);
        const data = init.interface.encodeFunctionData(
          name,
          args.map((arg) => (arg === "${owner}" ? alice.address : arg)),
        );
        const selectors = [data.slice(0, 10)];
        expect(await revertOf(alice.call({ to: init, data }))).to.equal("");
        expect(await revertOf(alice.call({ to: diamond, data }))).to.contain("Function does not exist");

        await mined(diamond.diamondCut([[init.target, 0, selectors]], ZeroAddress, "0x"));
        expect(await revertOf(alice.call({ to: diamond, data }))).to.equal("InitStepIsRouted");

        await mined(diamond.diamondCut([[ZeroAddress, 2, selectors]], init, data));
        expect(await revertOf(diamond.diamondCut([], init, data))).to.equal("InitStepAlreadyRan");
      });
    }

    it("refuse to leave the roles without an admin", async () => {
      const init = await deploy("AccessControlInit", chain.owner);
      const data = init.interface.encodeFunctionData("initAccessControl", [ZeroAddress]);
      expect(await revertOf(diamond.diamondCut([], init, data))).to.equal("AdminIsZeroAddress");
    });
  });
});

describe("a ready facet called at its own address", () => {
  const chain = useChain();

  it("gives no power to anyone, its deployer included", async () => {
    const { owner } = chain;
    const privileged = [
      ["ERC20Facet", "mint", owner, 1],
      ["ERC721Facet", "safeMint", owner, 1],
      ["ERC1155Facet", "mint", owner, 1, 1, "0x"],
      ["AccessControlFacet", "grantRole", ZeroHash, owner],
      ["PausableFacet", "pause"],
      ["Ownable2StepFacet", "transferOwnership", owner],
      ["Ownable2StepFacet", "acceptOwnership"],
    ] as const;
    for (const [contract, name, ...args] of privileged) {
      const facet = await deploy(contract, owner);
      const expected = contract === "Ownable2StepFacet" ? "" : "AccessControlUnauthorizedAccount";
      expect(await revertOf(facet[name](...args)), `${contract}.${name}`).to.equal(expected);
    }
  });
});
