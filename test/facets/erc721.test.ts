import { expect } from "chai";
import { ZeroAddress } from "ethers";
import { deploy, FacetProject, INIT, mined, revertOf, useChain } from "./support";

describe("ERC721Facet", () => {
  const chain = useChain();
  let nft, owner, alice, bob;

  before(async () => {
    ({ owner, alice, bob } = chain);
    const facets = ["PausableFacet", "ERC721Facet", "AccessControlFacet"];
    nft = await new FacetProject(chain).add(facets, [INIT.pause, INIT.erc721, INIT.roles]).cut();
    await mined(nft.safeMint(alice, 7));
  });

  it("reports ERC-721 and its metadata through the core's ERC-165", async () => {
    const ids = ["0x01ffc9a7", "0x80ac58cd", "0x5b5e139f", "0x780e9d63", "0xffffffff"];
    expect(await Promise.all(ids.map((id) => nft.supportsInterface(id)))).to.deep.equal([
      true,
      true,
      true,
      false,
      false,
    ]);
  });

  it("serves the metadata of its init step, and lets only an admin move the URIs", async () => {
    expect([await nft.name(), await nft.symbol()]).to.deep.equal(["Planets", "PLN"]);
    expect(await nft.tokenURI(7)).to.equal("ipfs://planets/7");
    expect(await revertOf(nft.connect(alice).setBaseURI("x/"))).to.equal("AccessControlUnauthorizedAccount");
    expect(await mined(nft.setBaseURI("ar://"))).to.deep.equal([["BaseURIChanged", "ar://"]]);
    expect(await nft.tokenURI(7)).to.equal("ar://7");
  });

  it("throws for a token that does not exist, and for the zero address", async () => {
    for (const read of ["ownerOf", "tokenURI", "getApproved"]) {
      expect(await revertOf(nft[read](8)), read).to.equal("ERC721NonexistentToken");
    }
    expect(await revertOf(nft.balanceOf(ZeroAddress))).to.equal("ERC721InvalidOwner");
    expect(await revertOf(nft.connect(alice).transferFrom(alice, ZeroAddress, 7))).to.equal("ERC721InvalidReceiver");
  });

  it("mints each id once, and only for a minter", async () => {
    expect(await mined(nft.safeMint(bob, 8))).to.deep.equal([["Transfer", ZeroAddress, bob.address, 8n]]);
    expect(await revertOf(nft.safeMint(bob, 7))).to.equal("ERC721InvalidSender");
    expect(await revertOf(nft.connect(alice).safeMint(alice, 9))).to.equal("AccessControlUnauthorizedAccount");
  });

  it("gives the diamond's owner no power over a holder's token", async () => {
    expect(await revertOf(nft.transferFrom(alice, owner, 7))).to.equal("ERC721InsufficientApproval");
    expect(await revertOf(nft.burn(7))).to.equal("ERC721InsufficientApproval");
    expect(await revertOf(nft.approve(owner, 7))).to.equal("ERC721InvalidApprover");
  });

  it("lets an approved account transfer, and clears the approval", async () => {
    const approval = await mined(nft.connect(alice).approve(bob, 7));
    expect(approval).to.deep.equal([["Approval", alice.address, bob.address, 7n]]);
    const transfer = await mined(nft.connect(bob).transferFrom(alice, owner, 7));
    expect(transfer).to.deep.equal([["Transfer", alice.address, owner.address, 7n]]);
    expect([await nft.ownerOf(7), await nft.getApproved(7)]).to.deep.equal([owner.address, ZeroAddress]);
    expect([await nft.balanceOf(alice), await nft.balanceOf(owner)]).to.deep.equal([0n, 1n]);
  });

  it("lets an operator burn", async () => {
    await mined(nft.connect(alice).setApprovalForAll(bob, true));
    expect(await nft.isApprovedForAll(alice, bob)).to.equal(true);
    expect(await mined(nft.connect(bob).burn(7))).to.deep.equal([["Transfer", alice.address, ZeroAddress, 7n]]);
    expect(await nft.balanceOf(alice)).to.equal(0n);
  });

  it("sends safely only to a contract that accepts tokens", async () => {
    const [receiver, unaware] = [await deploy("Receiver", owner), await deploy("OwnInit", owner)];
    const send = nft.connect(alice)["safeTransferFrom(address,address,uint256)"];
    expect(await revertOf(send(alice, unaware, 7))).to.equal("ERC721InvalidReceiver");
    expect(await revertOf(nft.safeMint(unaware, 8))).to.equal("ERC721InvalidReceiver");
    await mined(send(alice, receiver, 7));
    expect(await nft.ownerOf(7)).to.equal(receiver.target);
  });

  it("moves nothing while the diamond is paused", async () => {
    await mined(nft.pause());
    expect(await revertOf(nft.connect(alice).transferFrom(alice, bob, 7))).to.equal("EnforcedPause");
    expect(await revertOf(nft.connect(alice).burn(7))).to.equal("EnforcedPause");
    expect(await revertOf(nft.safeMint(bob, 8))).to.equal("EnforcedPause");
  });
});
