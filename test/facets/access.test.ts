import { expect } from "chai";
import { Contract, id, ZeroAddress, ZeroHash } from "ethers";
import { deploy, FacetProject, INIT, interfaceOf, mined, revertOf, useChain } from "./support";

const KEEPER = id("KEEPER_ROLE");
const NO_ROLE = "AccessControlUnauthorizedAccount";
const NOT_OWNER = "OwnableUnauthorizedAccount";

describe("access to a diamond of ready facets", () => {
  const chain = useChain();
  const facets = ["AccessControlFacet", "PausableFacet", "Ownable2StepFacet"];
  let diamond, asAlice, owner, alice, bob;

  before(async () => {
    ({ owner, alice, bob } = chain);
    diamond = await new FacetProject(chain)
      .add([...facets, "GuardedFacet", "LockedFacet", "StockLockedFacet"], [INIT.twoStep, INIT.pause, INIT.roles])
      .cut();
    asAlice = diamond.connect(alice);
  });

  describe("AccessControlFacet", () => {
    it("reports its interface through the core's ERC-165, which it leaves in place", async () => {
      for (const known of ["0x7965db0b", "0x48e2b093"]) expect(await diamond.supportsInterface(known)).to.equal(true);
    });

    it("uses OpenZeppelin's customary role ids", async () => {
      const roles = [await diamond.DEFAULT_ADMIN_ROLE(), await diamond.MINTER_ROLE(), await diamond.PAUSER_ROLE()];
      expect(roles).to.deep.equal([ZeroHash, id("MINTER_ROLE"), id("PAUSER_ROLE")]);
    });

    it("logs the roles that init steps grant, for indexers", async () => {
      const logs = await diamond.queryFilter("RoleGranted");
      expect(logs.map(({ args }) => [args.role, args.account])).to.deep.equal([
        [id("PAUSER_ROLE"), owner.address],
        [ZeroHash, owner.address],
      ]);
    });

    it("lets only an admin grant and revoke, and only the holder renounce", async () => {
      expect(await revertOf(asAlice.grantRole(KEEPER, alice))).to.equal(NO_ROLE);
      expect(await revertOf(asAlice.revokeRole(ZeroHash, owner))).to.equal(NO_ROLE);
      const events = await mined(diamond.grantRole(KEEPER, alice));
      expect(events).to.deep.equal([["RoleGranted", KEEPER, alice.address, owner.address]]);
      expect(await revertOf(diamond.renounceRole(KEEPER, alice))).to.equal("AccessControlBadConfirmation");
      await mined(asAlice.renounceRole(KEEPER, alice));
      expect(await diamond.hasRole(KEEPER, alice)).to.equal(false);
    });
  });

  describe("PausableFacet", () => {
    it("lets only a pauser pause and unpause, each in its turn", async () => {
      expect(await revertOf(asAlice.pause())).to.equal(NO_ROLE);
      expect(await revertOf(diamond.unpause())).to.equal("ExpectedPause");
      expect(await mined(diamond.pause())).to.deep.equal([["Paused", owner.address]]);
      expect(await diamond.paused()).to.equal(true);
      expect(await revertOf(asAlice.unpause())).to.equal(NO_ROLE);
      expect(await mined(diamond.unpause())).to.deep.equal([["Unpaused", owner.address]]);
    });
  });

  describe("Ownable2StepFacet", () => {
    const emptyCut = (signer) => diamond.connect(signer).diamondCut([], ZeroAddress, "0x");

    it("hands over the right to cut only when the new owner accepts", async () => {
      const offered = await mined(diamond.transferOwnership(alice));
      expect(offered).to.deep.equal([["OwnershipTransferStarted", owner.address, alice.address]]);
      expect([await diamond.owner(), await diamond.pendingOwner()]).to.deep.equal([owner.address, alice.address]);
      expect(await revertOf(emptyCut(alice))).to.contain("Must be contract owner");

      const accepted = await mined(asAlice.acceptOwnership());
      expect(accepted).to.deep.equal([["OwnershipTransferred", owner.address, alice.address]]);
      expect([await diamond.owner(), await diamond.pendingOwner()]).to.deep.equal([alice.address, ZeroAddress]);
      expect(await revertOf(emptyCut(owner))).to.contain("Must be contract owner");
      await mined(emptyCut(alice));
    });

    it("lets only the owner offer, and only the last one named accept", async () => {
      expect(await revertOf(asAlice.transferOwnership(alice))).to.equal(NOT_OWNER);
      await mined(diamond.transferOwnership(alice));
      await mined(diamond.transferOwnership(bob));
      expect(await revertOf(asAlice.acceptOwnership())).to.equal(NOT_OWNER);
      await mined(diamond.transferOwnership(ZeroAddress));
      expect(await revertOf(diamond.connect(bob).acceptOwnership())).to.equal(NOT_OWNER);
      expect(await diamond.owner()).to.equal(owner.address);
    });

    it("voids an offer when ownership moves another way", async () => {
      await mined(diamond.transferOwnership(alice));
      const coreOwnership = await diamond.facetAddress(diamond.owner.fragment.selector);
      const toBob = diamond.interface.encodeFunctionData("transferOwnership", [bob.address]);
      await mined(diamond.diamondCut([], coreOwnership, toBob));
      expect([await diamond.owner(), await diamond.pendingOwner()]).to.deep.equal([bob.address, ZeroAddress]);
      expect(await revertOf(asAlice.acceptOwnership())).to.equal(NOT_OWNER);
    });
  });

  describe("DiamondGuards", () => {
    it("follows the diamond's owner", async () => {
      expect(await diamond.forOwner()).to.equal(true);
      expect(await revertOf(asAlice.forOwner())).to.equal(NOT_OWNER);
      await mined(diamond.transferOwnership(alice));
      await mined(asAlice.acceptOwnership());
      expect(await asAlice.forOwner()).to.equal(true);
      expect(await revertOf(diamond.forOwner())).to.equal(NOT_OWNER);
    });

    it("follows the diamond's roles and pause", async () => {
      expect(await revertOf(asAlice.forKeeper())).to.equal(NO_ROLE);
      await mined(diamond.grantRole(KEEPER, alice));
      expect(await asAlice.forKeeper()).to.equal(true);

      expect(await diamond.whileRunning()).to.equal(true);
      expect(await revertOf(diamond.whilePaused())).to.equal("ExpectedPause");
      await mined(diamond.pause());
      expect(await diamond.whilePaused()).to.equal(true);
      expect(await revertOf(diamond.whileRunning())).to.equal("EnforcedPause");
    });

    it("holds one lock across facets, stock OpenZeppelin ones included, from the first call", async () => {
      const callBack = (name) => diamond.callBack(diamond.interface.encodeFunctionData(name));
      expect(await revertOf(callBack("locked"))).to.equal("ReentrancyGuardReentrantCall");
      expect(await revertOf(callBack("stockLocked"))).to.equal("ReentrancyGuardReentrantCall");
      await mined(callBack("whileRunning"));
      await mined(diamond.locked());
    });

    it("adds no function to a facet", () => {
      expect(interfaceOf("DiamondGuards").fragments.filter(({ type }) => type === "function")).to.deep.equal([]);
    });
  });

  describe("on Solidstate's core", () => {
    let other;

    before(async () => {
      other = new Contract((await deploy("OtherCore", owner)).target, diamond.interface, owner);
      const guarded = await deploy("GuardedFacet", owner);
      const selectors = [guarded.forOwner.fragment.selector];
      await mined(other.diamondCut([[guarded.target, 0, selectors]], ZeroAddress, "0x"));
    });

    const initialize = async (contract, name, ...args) => {
      const init = await deploy(contract, owner);
      return other.diamondCut([], init, init.interface.encodeFunctionData(name, args));
    };

    it("checks for that core's owner", async () => {
      expect(await other.forOwner()).to.equal(true);
      expect(await revertOf(other.connect(alice).forOwner())).to.equal(NOT_OWNER);
    });

    it("runs init steps", async () => {
      const events = await mined(initialize("AccessControlInit", "initAccessControl", alice.address));
      expect(events).to.deep.include(["RoleGranted", ZeroHash, alice.address, owner.address]);
    });

    it("refuses two-step ownership, which would write the wrong slot", async () => {
      expect(await revertOf(initialize("Ownable2StepInit", "initOwnable2Step"))).to.equal("UnsupportedDiamondCore");
      const offer = initialize("Ownable2StepFacet", "transferOwnership", alice.address);
      expect(await revertOf(offer)).to.equal("UnsupportedDiamondCore");
    });
  });
});
