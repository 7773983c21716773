import { expect } from "chai";
import { ZeroAddress } from "ethers";
import { review } from "../../src/actions/review/review";
import { planRollback } from "../../src/actions/rollback";
import { changeList, labels, mined, rules, useChain, vault, VAULT_ABI } from "../support/diamond";
import { isSend, startProxy } from "../support/proxy";
import { deploySafe } from "../support/safe";
import { App, CAP_STEP, failure, selector, storing, VAULT_INIT, WITH_FEE } from "./support";

const version = (number) =>
  `contract VersionFacet { function version() external pure returns (uint256) { return ${number}; } }`;

describe("rollback", () => {
  const chain = useChain();
  const project = (source, manifest?) => new App(chain).build(source, manifest);

  async function afterThreeVersions() {
    const app = project(version(1));
    const { address } = await app.apply();
    for (const number of [2, 3]) await app.build(version(number)).apply();
    const diamond = await app.at(address, ["function version() view returns (uint256)"]);
    return { app, diamond, current: async () => Number(await diamond.version()) };
  }

  it("cuts back over an appended field with the deployed facets, without a build, and keeps the field reserved", async () => {
    const app = project(vault());
    const { address } = await app.apply();
    const diamond = await app.at(address, VAULT_ABI);
    const facet = await diamond.facetAddress(selector("cap()"));
    const allow = [{ rule: "storage-renamed", at: "Vault.old", reason: "for an earlier cut" }];
    await app.build(WITH_FEE + VAULT_INIT, { init: [CAP_STEP], allow }).apply();
    await mined(diamond.set(1000, 2000));
    app.remove("artifacts").write("contracts/Case.sol", "does not compile");

    const sent = await chain.sent();
    const { json } = await app.json("rollback", "--dry-run");
    expect(changeList(json)).to.eql(["- setFee(uint256)", "~ cap()", "~ set(uint256,uint256)", "~ total()"]);
    expect([rules(json), json.rehearsal.status]).to.eql([["storage-retired", "rollback-init"], "passed"]);
    expect(json.rollback).to.eql({ to: 1, initNotUndone: ["cap-v1"] });
    expect([(await app.text("rollback")).code, await chain.sent()]).to.eql([2, sent]);

    const { code, stdout } = await app.text("rollback", "--yes");
    expect([code, await chain.sent()]).to.eql([0, sent + 1]);
    expect(stdout).to.include("init steps are not undone").and.include("whether the manifest describes that state");
    expect([await diamond.facetAddress(selector("cap()")), await diamond.cap()]).to.eql([facet, 2000n]);

    const reusing = vault(
      "uint256 total; uint256 cap; address fee;",
      "function f() external { delete Store.get().fee; }",
    );
    expect(rules(await app.build(reusing).plan(), "error").join()).to.match(/^storage-\w+$/);
    const forward = await app.build(WITH_FEE + VAULT_INIT, { init: [CAP_STEP] }).apply();
    expect([labels(forward), forward.init, forward.findings]).to.eql([["cut"], [], []]);
  });

  it("goes further back each time, and to any state with --to", async () => {
    const { app, current } = await afterThreeVersions();
    const back = async (options = {}) => [(await app.rollback(options)).rollback.to, await current()];
    expect([await back(), await back()]).to.eql([
      [2, 2],
      [1, 1],
    ]);
    expect((await failure(app.rollback())).message).to.include("no earlier state");
    expect([await back({ to: 3 }), await back()]).to.eql([
      [3, 3],
      [2, 2],
    ]);
    expect((await app.rollback({ to: 2 })).transactions).to.eql([]);
    expect((await failure(app.rollback({ to: 99 }))).message).to.include("no state 99");
    expect((await app.history()).cuts.map(({ restores }) => restores).slice(-5)).to.eql([null, 2, 1, 3, 2]);
  });

  it("undoes an ordinary cut that returned to earlier routes", async () => {
    const { app, current } = await afterThreeVersions();
    await app.build(version(1)).apply();
    await app.rollback();
    expect(await current()).to.equal(3);
  });

  it("takes no second step when it is run again after a crash", async () => {
    const { app, current } = await afterThreeVersions();
    const proxy = await startProxy(chain.url);
    const run = app.spawn("rollback", "--yes", "--rpc-url", proxy.url);
    proxy.fault.trip = async ({ calls }, forward) => {
      const answer = await forward();
      if (calls.some(isSend)) run.child.kill("SIGKILL");
      return answer;
    };
    expect((await run.finally(proxy.stop)).code).to.equal("SIGKILL");
    expect([(await app.rollback()).transactions, await current()]).to.eql([[], 2]);
  });

  it("is refused by the storage check as any cut is", async () => {
    const app = project(vault() + storing("SideFacet", "uint256"));
    await app.apply();
    await app.build(vault()).apply();
    const allowEverywhere = { "storage-collision": "never written", "storage-retyped": "never written" };
    await app.build(vault() + storing("NewFacet", "address")).apply({ allowEverywhere });
    const result = await app.rollback({ to: 1 });
    expect(rules(result, "error").join()).to.match(/^storage-\w+$/);
    expect(result.findings[0].hint).to.include("waive it for this rollback");
    expect(result.transactions).to.eql([]);
  });

  it("does not overwrite an outside cut until it is imported, and then undoes it", async () => {
    const { app, diamond, current } = await afterThreeVersions();
    await mined(diamond.diamondCut([[ZeroAddress, 2, [selector("version()")]]], ZeroAddress, "0x"));
    expect(rules(await app.rollback(), "error")).to.eql(["drift"]);
    await app.import();
    await app.rollback();
    expect(await current()).to.equal(3);
  });

  it("is prepared for a Safe, and recorded as a rollback once the Safe has executed it", async () => {
    const { app, diamond, current } = await afterThreeVersions();
    const safe = await deploySafe(chain, [chain.accounts[1]], 1);
    await mined(diamond.transferOwnership(safe.address));
    const { code, json } = await app.json("rollback", "--prepare", "--yes");
    expect([code, json.rollback.to, json.transactions, await current()]).to.eql([0, 2, [], 3]);
    expect((await app.plan()).pending[0]).to.include({ status: "current", restores: 2 });
    const reviewed = () => review(app.options({ file: json.safeFile }));
    expect(rules(await reviewed(), "error"))
      .to.include("proposal-differs")
      .and.not.include("rehearsal-reverted");
    app.build(version(2));
    expect((await reviewed()).approved).to.equal(true);

    await safe.execute([json.proposal]);
    expect((await app.history()).cuts.at(-1)).to.include({ via: safe.address, outside: false, state: 4, restores: 2 });
    expect([await current(), (await planRollback(app.options())).rollback.to]).to.eql([2, 1]);
  });

  it("keeps the loupe when it goes back to a state that had none", async () => {
    const app = project(version(1));
    const diamond = await app.at((await app.apply()).address);
    const loupe = [selector("facetAddresses()")];
    const facet = await diamond.facetAddress(loupe[0]);
    await mined(diamond.diamondCut([[ZeroAddress, 2, loupe]], ZeroAddress, "0x"));
    await app.import();
    await app.build(version(2)).apply();
    await mined(diamond.diamondCut([[facet, 0, loupe]], ZeroAddress, "0x"));
    await app.import();
    expect(changeList(await app.rollback({ to: 2 }))).to.eql(["~ version()"]);
  });

  it("passes over a probe of a function that neither state has", async () => {
    const { app, current } = await afterThreeVersions();
    await app.build(version(3), { probes: ["newer"] }).rollback();
    expect(await current()).to.equal(2);
  });

  it("refuses without a record, and a state whose facet has lost its code", async () => {
    expect((await failure(project(version(1)).rollback())).hint).to.include("diamond import");
    const { app } = await afterThreeVersions();
    await chain.provider.send("anvil_setCode", [app.record().states[1].cuts[0].address, "0x"]);
    await chain.provider.send("evm_mine", []);
    expect((await failure(app.rollback())).message).to.include("no code any more");
  });
});
