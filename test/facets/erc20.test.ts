import { expect } from "chai";
import { MaxUint256, Signature, TypedDataEncoder, ZeroAddress } from "ethers";
import { FacetProject, INIT, mined, revertOf, useChain } from "./support";

describe("ERC20Facet", () => {
  const chain = useChain();
  let token, owner, alice, bob;

  before(async () => {
    ({ owner, alice, bob } = chain);
    const facets = ["ERC20Facet", "AccessControlFacet", "PausableFacet"];
    token = await new FacetProject(chain).add(facets, [INIT.erc20, INIT.roles, INIT.pause]).cut();
  });

  const balances = () => Promise.all([owner, alice, bob].map((account) => token.balanceOf(account)));

  it("starts with the name, symbol and supply of its init step", async () => {
    expect([await token.name(), await token.symbol(), await token.decimals()]).to.deep.equal(["Rocket", "RKT", 18n]);
    expect(await token.totalSupply()).to.equal(1000n);
    expect(await balances()).to.deep.equal([1000n, 0n, 0n]);
  });

  it("reports ERC-20 through the core's ERC-165, and no other token standard", async () => {
    expect(await token.supportsInterface("0x36372b07")).to.equal(true);
    expect(await token.supportsInterface("0x80ac58cd")).to.equal(false);
  });

  it("transfers, returns true and emits Transfer, for zero too", async () => {
    expect(await token.transfer.staticCall(alice, 10)).to.equal(true);
    for (const value of [10n, 0n]) {
      const events = await mined(token.transfer(alice, value));
      expect(events).to.deep.equal([["Transfer", owner.address, alice.address, value]]);
    }
    expect(await balances()).to.deep.equal([990n, 10n, 0n]);
  });

  it("refuses to overdraw, and to send to the zero address", async () => {
    expect(await revertOf(token.transfer(alice, 1001))).to.equal("ERC20InsufficientBalance");
    expect(await revertOf(token.transfer(ZeroAddress, 1))).to.equal("ERC20InvalidReceiver");
  });

  it("lets a spender move and burn no more than the allowance", async () => {
    expect(await mined(token.approve(alice, 30))).to.deep.equal([["Approval", owner.address, alice.address, 30n]]);
    const spender = token.connect(alice);
    await mined(spender.transferFrom(owner, bob, 20));
    await mined(spender.burnFrom(owner, 4));
    expect(await token.allowance(owner, alice)).to.equal(6n);
    expect(await balances()).to.deep.equal([976n, 0n, 20n]);
    expect(await revertOf(spender.transferFrom(owner, bob, 7))).to.equal("ERC20InsufficientAllowance");
    expect(await revertOf(spender.burnFrom(owner, 7))).to.equal("ERC20InsufficientAllowance");
  });

  it("counts mints and burns in the supply", async () => {
    expect(await mined(token.mint(alice, 50))).to.deep.equal([["Transfer", ZeroAddress, alice.address, 50n]]);
    expect(await mined(token.burn(8))).to.deep.equal([["Transfer", owner.address, ZeroAddress, 8n]]);
    expect(await token.totalSupply()).to.equal(1042n);
  });

  it("mints only for those who hold MINTER_ROLE at that moment", async () => {
    const role = await token.MINTER_ROLE();
    expect(await revertOf(token.connect(alice).mint(alice, 1))).to.equal("AccessControlUnauthorizedAccount");
    await mined(token.grantRole(role, alice));
    await mined(token.connect(alice).mint(alice, 1));
    await mined(token.revokeRole(role, owner));
    expect(await revertOf(token.mint(alice, 1))).to.equal("AccessControlUnauthorizedAccount");
  });

  it("moves nothing while the diamond is paused, but lets a holder withdraw an allowance", async () => {
    await mined(token.approve(owner, 5));
    await mined(token.pause());
    const moves = [["transfer", bob], ["transferFrom", owner, bob], ["mint", bob], ["burn"], ["burnFrom", owner]];
    for (const [name, ...args] of moves)
      expect(await revertOf(token[name](...args, 1)), name).to.equal("EnforcedPause");
    await mined(token.approve(owner, 0));
    await mined(token.unpause());
    await mined(token.transfer(bob, 1));
    expect(await balances()).to.deep.equal([999n, 0n, 1n]);
  });

  describe("permit", () => {
    const domain = () => ({ name: "Rocket", version: "1", chainId: 31337, verifyingContract: token.target });
    const fields = { owner: "address", spender: "address", value: "uint256", nonce: "uint256", deadline: "uint256" };
    const Permit = Object.entries(fields).map(([name, type]) => ({ name, type }));

    async function signedPermit({ signer = owner, deadline = MaxUint256, verifyingContract = token.target } = {}) {
      const message = { owner: owner.address, spender: alice.address, value: 25, nonce: 0, deadline };
      const signature = await signer.signTypedData({ ...domain(), verifyingContract }, { Permit }, message);
      const { v, r, s } = Signature.from(signature);
      return () => token.connect(bob).permit(owner, alice, 25, deadline, v, r, s);
    }

    it("names the diamond in its signing domain", async () => {
      expect(await token.DOMAIN_SEPARATOR()).to.equal(TypedDataEncoder.hashDomain(domain()));
      expect((await token.eip712Domain()).verifyingContract).to.equal(token.target);
    });

    it("approves by signature, once", async () => {
      const submit = await signedPermit();
      await mined(submit());
      expect([await token.allowance(owner, alice), await token.nonces(owner)]).to.deep.equal([25n, 1n]);
      expect(await revertOf(submit())).to.equal("ERC2612InvalidSigner");
    });

    it("refuses a signature that is late, another's, or made for the facet's own address", async () => {
      const refusal = async (options) => revertOf((await signedPermit(options))());
      const facet = await token.facetAddress(token.permit.fragment.selector);
      expect(await refusal({ deadline: 1n })).to.equal("ERC2612ExpiredSignature");
      expect(await refusal({ signer: bob })).to.equal("ERC2612InvalidSigner");
      expect(await refusal({ verifyingContract: facet })).to.equal("ERC2612InvalidSigner");
    });
  });
});
