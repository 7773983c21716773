import { expect } from "chai";
import { id, ZeroAddress } from "ethers";
import { passTime } from "../support/anvil";
import { ChainProject, labels, mined, rules, useChain, vault } from "../support/diamond";
import { isSend, refusal, startProxy } from "../support/proxy";
import { deploySafe } from "../support/safe";
import { DAY, Gem, GEM_ABI, upgradeOf } from "./support";

const namesOf = ({ calls }) => calls.map(({ data }) => GEM_ABI.getFunctionName(data.slice(0, 10)));

describe("a release's progress", () => {
  const chain = useChain();
  const [OWNER, GUARDIAN] = [0, 1];

  for (const kind of ["pausing", "lenient"] as const) {
    it(`goes through three proposals, each reviewed and none forgotten, on a ${kind} diamond without events`, async () => {
      const app = (await Gem.deployed(chain, kind)).checkOut(2);
      for (const step of ["pause", "diamondCut", "unpause"]) {
        const prepared = await app.cut("--prepare");
        expect([namesOf(prepared), rules(prepared)]).to.eql([[step], []]);
        expect((await app.json("review", prepared.safeFile)).code).to.equal(0);
        expect((await app.json("plan", "--exit-code")).code).to.equal(4);
        expect((await app.cut("--prepare")).calls).to.eql(prepared.calls);
        await app.execute(prepared);
      }
      const { code, json } = await app.json("plan", "--exit-code");
      expect([code, json.findings, json.pending, await app.state()]).to.eql([0, [], undefined, 2]);
      expect(JSON.parse(app.read(".diamond/31337/Example.json")).releases).to.equal(undefined);
    });
  }

  async function atVersion3(kind: "pausing" | "lenient") {
    const app = await Gem.deployed(chain, kind);
    for (const version of [2, 3])
      for (const account of [GUARDIAN, OWNER, GUARDIAN]) await app.checkOut(version).as(account, "cut");
    return app;
  }

  it("rolls back one state with two accounts, and says so to a plan in between", async () => {
    const app = await atVersion3("pausing");
    const paused = await app.text("rollback", "--yes", "--from", chain.accounts[GUARDIAN]);
    expect([paused.code, paused.output.includes("is back at")]).to.eql([4, false]);
    const plan = await app.json("plan", "--exit-code");
    expect([plan.code, plan.json.steps, plan.json.release]).to.eql([
      4,
      [],
      { made: ["pause"], left: ["diamondCut", "unpause"], restores: 2 },
    ]);
    const idle = await app.text("cut", "--yes");
    expect([idle.code, idle.output.includes(`\`diamond rollback --rpc-url ${chain.url}\` finishes it`)]).to.eql([
      4,
      true,
    ]);
    expect((await app.as(OWNER, "rollback")).code).to.equal(4);
    expect(labels((await app.as(GUARDIAN, "rollback")).json)).to.eql(["call unpause"]);
    expect(await app.state()).to.equal(2);
    expect((await app.json("rollback", "--dry-run")).json.rollback.to).to.equal(1);
  });

  it("does not go back further when the last step of a rollback was made by hand", async () => {
    const app = await atVersion3("pausing");
    for (const account of [GUARDIAN, OWNER]) await app.as(account, "rollback");
    await mined(app.diamond.connect(await chain.provider.getSigner(GUARDIAN)).unpause());
    const last = await app.as(GUARDIAN, "rollback");
    expect([last.code, labels(last.json), await app.state()]).to.eql([0, [], 2]);
  });

  for (const kind of ["pausing", "lenient"] as const) {
    it(`rolls a bad cut back without unpausing it first, on a ${kind} diamond`, async () => {
      const app = (await Gem.deployed(chain, kind)).checkOut(2);
      for (const account of [GUARDIAN, OWNER]) await app.as(account, "cut");
      expect(labels((await app.as(OWNER, "rollback")).json)).to.eql(["cut"]);
      expect(labels((await app.as(GUARDIAN, "rollback")).json)).to.eql(["call unpause"]);
      expect(await app.state()).to.equal(1);
    });
  }

  it("never undoes a pause that came after a Safe's whole release", async () => {
    const safe = await deploySafe(chain, chain.accounts.slice(3, 5), 2);
    const app = (await Gem.deployed(chain, "lenient", { owner: safe.address, guardian: safe.address })).checkOut(2);
    const prepared = await app.cut("--prepare");
    expect(namesOf(prepared)).to.eql(["pause", "diamondCut", "unpause"]);
    await safe.execute(prepared.calls);
    await safe.execute(prepared.calls.slice(0, 1));
    expect((await app.json("plan")).json.steps).to.eql([]);
  });

  it("keeps a last step that reverts for another reason than being made", async () => {
    const app = (await Gem.deployed(chain, "lenient")).checkOut(2);
    for (const account of [GUARDIAN, OWNER]) await app.as(account, "cut");
    const { code, json } = await app.checkOut(2, { upgrade: upgradeOf("lenient", chain.accounts[5]) }).json("plan");
    expect([code, json.release.left]).to.eql([1, ["unpause"]]);
    expect((await app.checkOut(2).as(GUARDIAN, "cut")).code).to.equal(0);
  });

  it("finishes the diamond of `--new` however often its handover fails", async () => {
    const refuses = (call) =>
      isSend(call) && call.params[0].data.startsWith(id("transferOwnership(address)").slice(0, 10));
    const proxy = await startProxy(chain.url, {
      fault: { call: (call, forward) => (refuses(call) ? refusal("declined") : forward()) },
    });
    try {
      const app = new ChainProject({ ...chain, url: proxy.url }).build(vault(), {
        networks: { main: { owner: chain.accounts[4] } },
      });
      const run = () => app.json("cut", "--new", "--yes", "--network", "main");
      for (const attempt of [1, 2, 3]) expect((await run()).code, `attempt ${attempt}`).to.equal(3);
      proxy.fault = {};
      expect(labels((await run()).json)).to.eql([`transfer ownership to ${chain.accounts[4]}`]);
      expect(labels((await run()).json)).to.include("deploy Diamond");
    } finally {
      proxy.stop();
    }
  });

  describe("with an approval by hash", () => {
    it("is rehearsed before the approval, and shown in the comment", async () => {
      const app = (await Gem.deployed(chain, "approved")).checkOut(2);
      const { json } = await app.json("plan");
      expect([json.findings, json.rehearsal.status, json.rehearsal.canCutAgain]).to.eql([[], "passed", true]);
      expect((await app.text("plan", "--format", "markdown")).stdout).to.include(
        `call approveCut, from ${chain.accounts[1]}`,
      );
    });

    it("sees an approval that was given elsewhere, and asks again for one that has expired", async () => {
      const app = (await Gem.deployed(chain, "approved")).checkOut(2);
      const before = app.read(".diamond/31337/Example.json");
      const approval = await app.cut("--prepare");
      await app.execute(approval);
      app.write(".diamond/31337/Example.json", before);
      expect(namesOf(await app.cut("--prepare"))).to.eql(["diamondCut"]);
      await passTime(chain, 31 * DAY);
      const again = await app.cut("--prepare");
      expect(again.calls).to.eql(approval.calls);
      await app.execute(again);
      expect([labels(await app.cut()), await app.state()]).to.eql([["cut"], 2]);
    });

    it("refuses the approval of another hash", async () => {
      const app = (await Gem.deployed(chain, "approved")).checkOut(2);
      const { proposal } = await app.cut("--prepare");
      const review = async (data: string) => rules((await app.json("review", "--calldata", data)).json, "error");
      expect(await review(proposal.data)).to.eql([]);
      expect(await review(GEM_ABI.encodeFunctionData("approveCut", [id("another cut")]))).to.eql(["proposal-differs"]);
    });

    it("names a view that the diamond lacks, or that takes more than the cut", async () => {
      const app = await Gem.deployed(chain, "approved");
      for (const [from, to, message] of [
        ["idOf(", "hashOf(", "which the diamond does not answer"],
        ['initData)"}', 'initData, uint256 nonce)"}', "may take the cut, and nothing else"],
      ]) {
        const upgrade = JSON.parse(JSON.stringify(upgradeOf("approved", chain.accounts[1])).replace(from, to));
        const { code, output } = await app.checkOut(2, { upgrade }).text("plan");
        expect([code, output.includes(message), /diamond\.json:\d+/.test(output)], output).to.eql([2, true, true]);
      }
    });
  });

  describe("on a diamond without owner()", () => {
    const named = (owner: string) =>
      `${vault()} contract InfoFacet { function owner() external pure returns (address) { return ${owner}; } }`;
    async function hidden() {
      const app = new ChainProject(chain).build(vault(), { networks: { main: {} } });
      const diamond = await app.at((await app.cut("--network", "main")).address);
      await mined(diamond.diamondCut([[ZeroAddress, 2, [id("owner()").slice(0, 10)]]], ZeroAddress, "0x"));
      await mined(diamond.transferOwnership(chain.accounts[2]));
      await app
        .remove(".diamond")
        .json("import", "--network", "main", "--address", diamond.target as string, "--no-explorers");
      return { app, run: (...args: [string, ...string[]]) => app.json(...args, "--network", "main") };
    }

    it("finds who cuts, hands nothing to that account, and approves its rollback", async () => {
      const { app, run } = await hidden();
      const boss = chain.accounts[2];
      const undeclared = (await app.build(named(boss), { networks: { main: {} } }), await run("plan")).json;
      expect([undeclared.findings, undeclared.rehearsal.status]).to.eql([[], "passed"]);
      const networks = { main: { owner: boss } };
      app.build(named(boss), { networks });
      expect((await app.run("check", "--network", "main", "--json")).json.ownership).to.equal(undefined);
      const { calls, governance } = (await run("cut", "--prepare", "--yes")).json;
      expect([calls.length, governance.address]).to.eql([1, boss]);
      await mined((await chain.provider.getSigner(boss)).sendTransaction({ to: calls[0].to, data: calls[0].data }));
      const { safeFile } = (await run("rollback", "--prepare", "--yes")).json;
      app.build(vault(), { networks });
      expect((await run("review", safeFile)).code).to.equal(0);
    });

    it("still hands the diamond over to another declared owner", async () => {
      const { app, run } = await hidden();
      const owning =
        'import {LibDiamond} from "hardhat-deploy/solc_0.8/diamond/libraries/LibDiamond.sol"; contract InfoFacet { function owner() external view returns (address) { return LibDiamond.contractOwner(); } }';
      app.build(vault() + owning, { networks: { main: { owner: chain.accounts[3] } } });
      expect((await run("plan")).json.ownership).to.eql({
        from: chain.accounts[2],
        to: chain.accounts[3],
        step: "transfer",
      });
    });

    it("refuses a proposal that removes owner() and goes back to no earlier state", async () => {
      const app = new ChainProject(chain).build(vault());
      const diamond = await app.at((await app.cut()).address);
      const data = diamond.interface.encodeFunctionData("diamondCut", [
        [[ZeroAddress, 2, [id("owner()").slice(0, 10)]]],
        ZeroAddress,
        "0x",
      ]);
      expect(rules((await app.json("review", "--calldata", data)).json, "error")).to.include("proposal-differs");
    });

    it("asks who cuts where the chain does not show it", async () => {
      const { app } = await hidden();
      const call = (one, forward) => (one.method === "eth_getLogs" ? refusal("no logs") : forward());
      const proxy = await startProxy(chain.url, { fault: { call } });
      try {
        app.build(named(chain.accounts[2]), { networks: { main: {} } });
        const { code, json } = await app.run("plan", "--network", "main", "--rpc-url", proxy.url, "--json");
        expect([code, json.findings[0].hint.includes("network's `owner`")]).to.eql([1, true]);
      } finally {
        proxy.stop();
      }
    });
  });
});
