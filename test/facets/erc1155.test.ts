import { expect } from "chai";
import { ZeroAddress } from "ethers";
import { deploy, FacetProject, INIT, mined, revertOf, useChain } from "./support";

describe("ERC1155Facet", () => {
  const chain = useChain();
  const IDS = [1n, 2n];
  let items, asAlice, owner, alice, bob;

  before(async () => {
    ({ owner, alice, bob } = chain);
    const facets = ["AccessControlFacet", "PausableFacet", "ERC1155Facet"];
    items = await new FacetProject(chain).add(facets, [INIT.roles, INIT.pause, INIT.erc1155]).cut();
    asAlice = items.connect(alice);
    await mined(items.mintBatch(alice, IDS, [10, 20], "0x"));
  });

  const holdings = async (account) => [...(await items.balanceOfBatch([account, account], IDS))];

  it("reports ERC-1155 and its URI extension through the core's ERC-165", async () => {
    for (const id of ["0xd9b67a26", "0x0e89341c"]) expect(await items.supportsInterface(id), id).to.equal(true);
  });

  it("serves the URI of its init step, and lets only an admin change it", async () => {
    expect(await items.uri(1)).to.equal("ipfs://items/{id}");
    expect(await revertOf(asAlice.setURI("x"))).to.equal("AccessControlUnauthorizedAccount");
    await mined(items.setURI("ar://{id}"));
    expect(await items.uri(2)).to.equal("ar://{id}");
  });

  it("mints only for a minter", async () => {
    const events = await mined(items.mint(bob, 2, 5, "0x"));
    expect(events).to.deep.equal([["TransferSingle", owner.address, ZeroAddress, bob.address, 2n, 5n]]);
    expect(await items.balanceOf(bob, 2)).to.equal(5n);
    expect(await revertOf(asAlice.mint(alice, 1, 1, "0x"))).to.equal("AccessControlUnauthorizedAccount");
    expect(await revertOf(asAlice.mintBatch(alice, IDS, IDS, "0x"))).to.equal("AccessControlUnauthorizedAccount");
  });

  it("transfers singly and in batches", async () => {
    await mined(asAlice.safeTransferFrom(alice, bob, 1, 3, "0x"));
    const events = await mined(asAlice.safeBatchTransferFrom(alice, bob, IDS, [1, 5], "0x"));
    expect(events).to.deep.equal([["TransferBatch", alice.address, alice.address, bob.address, IDS, [1n, 5n]]]);
    expect(await holdings(alice)).to.deep.equal([6n, 15n]);
    expect(await holdings(bob)).to.deep.equal([4n, 5n]);
  });

  it("refuses an overdraft, uneven lists and the zero address", async () => {
    const batch = (to, values) => revertOf(asAlice.safeBatchTransferFrom(alice, to, IDS, values, "0x"));
    expect(await batch(bob, [1, 21])).to.equal("ERC1155InsufficientBalance");
    expect(await batch(bob, [1])).to.equal("ERC1155InvalidArrayLength");
    expect(await batch(ZeroAddress, [1, 1])).to.equal("ERC1155InvalidReceiver");
  });

  it("lets only the holder and its operators move or burn", async () => {
    expect(await revertOf(items.safeTransferFrom(alice, bob, 1, 1, "0x"))).to.equal("ERC1155MissingApprovalForAll");
    expect(await revertOf(items.burn(alice, 1, 1))).to.equal("ERC1155MissingApprovalForAll");
    const events = await mined(asAlice.setApprovalForAll(owner, true));
    expect(events).to.deep.equal([["ApprovalForAll", alice.address, owner.address, true]]);
    await mined(items.safeTransferFrom(alice, bob, 1, 1, "0x"));
    await mined(items.burnBatch(alice, IDS, [2, 2]));
    expect(await holdings(alice)).to.deep.equal([7n, 18n]);
  });

  it("sends only to a contract that accepts tokens", async () => {
    const [receiver, unaware] = [await deploy("Receiver", owner), await deploy("OwnInit", owner)];
    expect(await revertOf(asAlice.safeTransferFrom(alice, unaware, 1, 1, "0x"))).to.equal("ERC1155InvalidReceiver");
    await mined(asAlice.safeBatchTransferFrom(alice, receiver, IDS, [1, 2], "0x"));
    expect(await holdings(receiver)).to.deep.equal([1n, 2n]);
  });

  it("moves nothing while the diamond is paused", async () => {
    await mined(items.pause());
    expect(await revertOf(asAlice.safeTransferFrom(alice, bob, 1, 1, "0x"))).to.equal("EnforcedPause");
    expect(await revertOf(asAlice.burnBatch(alice, IDS, [1, 1]))).to.equal("EnforcedPause");
    expect(await revertOf(items.mint(bob, 1, 1, "0x"))).to.equal("EnforcedPause");
  });
});
