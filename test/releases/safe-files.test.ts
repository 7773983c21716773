import { expect } from "chai";
import { hexlify, id, toUtf8Bytes, ZeroAddress } from "ethers";
import { Checkout, ownedBy } from "../governance/support";
import { rules, useChain, vault } from "../support/diamond";
import { deploySafe } from "../support/safe";

const V2 = vault(undefined, "function two() external {}");

describe("what signers get from a Safe", () => {
  const chain = useChain("--chain-id", "11155111");
  async function proposed() {
    const safe = await deploySafe(chain, chain.accounts.slice(1, 3), 2);
    const app = new Checkout(chain).build(vault(), ownedBy(`sep:${safe.address}`));
    await app.apply();
    const { proposal, safeFile } = await app.build(V2, ownedBy(safe.address)).prepare();
    const review = (json: object, ...flags: string[]) =>
      app.write("file.json", JSON.stringify(json)).command("review", "file.json", "--json", ...flags);
    /** As the Transaction Service lists it. */
    const queued = (nonce: number, more: object = {}) => ({
      safe: safe.address,
      ...proposal,
      operation: 0,
      gasToken: ZeroAddress,
      safeTxGas: "0",
      baseGas: "0",
      gasPrice: "0",
      refundReceiver: ZeroAddress,
      nonce: String(nonce),
      isExecuted: false,
      origin: "{}",
      confirmationsRequired: 2,
      dataDecoded: { method: "diamondCut", parameters: [{ name: "_calldata", type: "bytes", value: "0x" }] },
      confirmations: [{ owner: chain.accounts[1], signature: "0x01", signatureType: "EOA" }],
      signatures: null,
      ...more,
    });
    return { safe, app, proposal: proposal!, safeFile: safeFile!, review, queued };
  }
  const page = (...results: object[]) => ({
    count: results.length,
    next: null,
    previous: null,
    results,
    countUniqueNonce: 1,
  });

  it("is read from `data` beside an empty method, and refused beside a real one", async () => {
    const { proposal, review } = await proposed();
    const batch = (more: object) => ({
      chainId: "11155111",
      meta: {},
      transactions: [{ ...proposal, contractInputsValues: {}, ...more }],
    });
    const stub = { inputs: [], name: "", payable: false };
    expect((await review(batch({ contractMethod: stub }))).code).to.equal(0);
    expect((await review(batch({ contractMethod: stub, data: null }))).code).to.equal(2);
    expect((await review(batch({ contractMethod: { ...stub, name: "renounceOwnership" } }))).code).to.equal(2);
  });

  it("is read from a page of the queue, one transaction at a time", async () => {
    const { review, queued } = await proposed();
    const theft = { data: id("renounceOwnership()").slice(0, 10) };
    const alone = await review(page(queued(3), queued(2, { ...theft, isExecuted: true })));
    expect([alone.code, alone.json.findings, alone.json.safeHashes[0].nonce]).to.eql([0, [], 3]);
    const { safeTxHash } = alone.json.safeHashes[0];
    expect((await review(page(queued(3, { safeTxHash })))).code).to.equal(0);
    expect(rules((await review(page(queued(4, { safeTxHash })))).json)).to.eql(["proposal-checksum"]);

    const both = page(queued(4, theft), queued(3));
    expect((await review(both)).json.error.hint).to.equal("Pass --nonce with 3 or 4.");
    expect(rules((await review(both, "--nonce", "3")).json)).to.eql(["proposal-unchecked"]);
    expect((await review(both, "--nonce", "4")).code).to.equal(1);
    expect((await review(page(queued(3, theft), queued(3)), "--nonce", "3")).code).to.equal(2);
    expect((await review({ ...both, ...queued(3) })).code).to.equal(1);
    expect((await review(page({ type: "LABEL", label: "Next" }))).json.error.message).to.include(
      "not a Safe's own transactions",
    );
  });

  it("gives hashes for a Safe before 1.3.0 only once its safeTxGas is known", async () => {
    const { safe, app, safeFile, review, queued } = await proposed();
    const singleton = `0x${(await chain.provider.getStorage(safe.address, 0)).slice(-40)}`;
    const [now, old] = ["1.5.0", "1.2.0"].map((version) => hexlify(toUtf8Bytes(version)).slice(2));
    await chain.provider.send("anvil_setCode", [
      singleton,
      (await chain.provider.getCode(singleton)).replaceAll(now, old),
    ]);
    const { approved, safeHashes, notes } = await app.review({ file: safeFile });
    expect([approved, safeHashes, notes!.join().includes("before 1.3.0")]).to.eql([true, undefined, true]);
    expect((await review(page(queued(0, { safeTxGas: 400_000 })))).json.safeHashes).to.have.length(1);
  });

  it("may have this chain's prefix on an address, and no other", async () => {
    const { safe, app, proposal, safeFile } = await proposed();
    const withSafe = (prefix: string) => app.command("review", safeFile, "--safe", prefix + safe.address);
    for (const prefix of ["sep:", "eip155:11155111:"]) expect((await withSafe(prefix)).code).to.equal(0);
    expect((await withSafe("eth:")).output).to.include("--safe has the prefix `eth:`, which stands for chain id 1");
    expect((await withSafe("mars:")).output).to.include("which is not known");
    expect((await app.command("plan", "--address", `arb1:${proposal.to}`)).code).to.equal(2);

    const other = `eth:${safe.address}`;
    const withLink = `${V2} contract LinkFacet { constructor(address, string memory) {} function link() external {} }`;
    const linking = (...args: string[]) => ({
      facets: { VaultFacet: {}, LinkFacet: { args } },
      ...ownedBy(safe.address),
    });
    expect((await app.build(withLink, linking(`sep:${safe.address}`, other)).command("plan")).code).to.equal(0);
    for (const manifest of [ownedBy(other), linking(other, "")]) {
      const { code, output } = await app.build(withLink, manifest).command("plan");
      expect([code, /diamond\.json:\d+.*stands for chain id 1,/s.test(output)], output).to.eql([2, true]);
    }
  });
});
