import { expect } from "chai";
import { changeList, rules, useChain, vault } from "../support/diamond";
import { scratch } from "../support/project";
import { refusal, startProxy } from "../support/proxy";
import { App, CAP_STEP, failure, storing, VAULT_INIT, WITH_FEE } from "./support";

const SIDE = storing("SideFacet", "uint256");

describe("history", () => {
  const chain = useChain();

  /** A deployment with an init step, an upgrade, and a cut made by other means. */
  async function eventful() {
    const manifest = { facets: { VaultFacet: {} }, init: [CAP_STEP] };
    const app = new App(chain).build(vault() + VAULT_INIT, manifest);
    const { address } = await app.apply();
    const upgrade = await app.build(WITH_FEE + VAULT_INIT + SIDE, manifest).apply();
    return { app, address, upgrade: upgrade.transactions.at(-1), outside: await app.addOutside(address, "SideFacet") };
  }

  it("lists each cut with its block, time, sender, changes, init steps and state", async () => {
    const { app, upgrade, outside } = await eventful();
    const { cuts, state, findings } = await app.history();
    expect(cuts.map((cut) => [cut.state, cut.outside])).to.eql([
      [1, false],
      [1, false],
      [2, false],
      [null, true],
    ]);
    expect([state, findings]).to.eql([null, []]);
    expect(cuts[1].init).to.have.length(1);
    expect(cuts[1].init[0]).to.deep.include({
      id: "cap-v1",
      contract: "VaultInit",
      signature: "init(uint256)",
      args: ["500"],
    });
    expect(cuts[2]).to.include({ block: upgrade.block, transaction: upgrade.hash, sender: chain.accounts[0] });
    expect(Date.parse(cuts[2].time) / 1000).to.equal((await chain.provider.getBlock(upgrade.block)).timestamp);
    expect(changeList(cuts[2])).to.eql(["+ setFee(uint256)", "~ cap()", "~ set(uint256,uint256)", "~ total()"]);
    expect(cuts[3].changes[0]).to.include({ facet: "SideFacet", address: outside.facet, signature: "getSideFacet()" });

    const { code, stdout } = await app.text("history");
    expect(code).to.equal(0);
    expect(stdout).to.include("cap-v1: VaultInit.init(500)").and.include("made outside this tool");
  });

  it("finds the cut behind a state that was recorded only afterwards", async () => {
    const { app, outside } = await eventful();
    await app.build(WITH_FEE + VAULT_INIT + SIDE).apply();
    const { cuts, state } = await app.history();
    expect([cuts.length, state]).to.eql([4, 3]);
    expect(cuts[3]).to.include({ transaction: outside.hash, state: 3, outside: true });
  });

  it("works in a folder without a project", async () => {
    const { address } = await eventful();
    const { json } = await new App(chain).json("history", "--address", address);
    expect(json.cuts.map((cut) => [cut.state, cut.outside])).to.eql(Array(4).fill([null, null]));
    expect(changeList(json.cuts[0])).to.include("+ facets()");
    expect(json.cuts[1].init[0]).to.include({ id: "cap-v1", signature: null });
  });

  it("falls back on the record where the node serves no logs, and fails without one", async () => {
    const { app, address } = await eventful();
    const call = (one, forward) => (one.method === "eth_getLogs" ? refusal("Method not found", -32601) : forward());
    const proxy = await startProxy(chain.url, { fault: { call } });
    try {
      const result = await app.history({ rpcUrl: proxy.url });
      expect([rules(result), result.cuts.map((cut) => cut.state)]).to.eql([["history-incomplete"], [1, 2]]);
      const error = await failure(app.history({ rpcUrl: proxy.url, root: scratch(), address }));
      expect(error.kind).to.equal("environment");
    } finally {
      proxy.stop();
    }
  });
});
