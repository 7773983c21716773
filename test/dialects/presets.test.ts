import { expect } from "chai";
import { Interface, ZeroAddress } from "ethers";
import { upgradeDiamond } from "../../src/index";
import { failure, selector } from "../history/support";
import { labels, mined, rules, useChain, VAULT_ABI } from "../support/diamond";
import { refusal, startProxy } from "../support/proxy";
import { passTime } from "../support/anvil";
import { exporting, V1, V2 } from "./diamonds";
import { Adopted, CUT, WEEK } from "./support";

describe("a diamond in the dialect of a preset", () => {
  const chain = useChain();

  for (const [shape, dialect, calls] of [
    ["venus", "venus", ["cut"]],
    ["gains", undefined, ["cut"]],
    ["zksync", "zksync", ["call proposeTransparentUpgrade", "cut"]],
    ["erc8153", "erc8153", ["cut"]],
  ] as const) {
    it(`is recognized, upgraded, listed and rolled back, as ${shape}`, async () => {
      const app = await Adopted.of(chain, shape);
      expect(await app.plan()).to.deep.include({ steps: [], findings: [] });
      const result = await app.next().cut();
      expect([result.dialect, labels(result), rules(result)]).to.eql([dialect, ["deploy VaultFacet", ...calls], []]);
      expect(result.rehearsal).to.include({ status: "passed", canCutAgain: true });
      expect([await app.diamond.fee(), await app.diamond.cap()]).to.eql([0n, 2000n]);
      expect(await app.plan()).to.deep.include({ steps: [], findings: [] });

      expect(labels(await app.rollback())).to.eql(calls);
      expect(await app.isUpgraded()).to.equal(false);
      const history = await app.history();
      expect([history.findings, history.cuts.map(({ state }) => state)]).to.eql([[], [1, 2, 3]]);
      expect(history.cuts[2].changes.map(({ action }) => action).sort()).to.eql([
        "remove",
        "replace",
        "replace",
        "replace",
      ]);
    });
  }

  it("lets a facet share a public variable with a router that answers first, but no function that it changes", async () => {
    const shared = "abstract contract Shared { uint256 public oracle; }";
    const sharing = (source: string, own = "") =>
      source
        .replace("contract VaultFacet {", `${shared} contract VaultFacet is Shared { ${own}`)
        .replace("contract LikeVenus is", `${shared} contract LikeVenus is Shared,`);
    const app = await Adopted.of(chain, "venus", { source: sharing(V1) });
    expect(rules(await app.next(sharing(V2)).plan())).to.eql([]);
    const own = "function admin() external view returns (address) { return msg.sender; }";
    expect(rules(await app.next(sharing(V2, own)).plan())).to.eql(["selector-unreachable"]);
  });

  it("refuses an init step that Venus cannot run, before any transaction and offline too", async () => {
    const app = (await Adopted.of(chain, "venus", { upgrade: "venus" })).next().withInit();
    const sent = await chain.sent();
    const run = await app.json("cut", "--yes");
    expect([run.code, rules(run.json), await chain.sent()]).to.eql([1, ["cut-unsupported"], sent]);
    expect(run.json.findings[0].message).to.include("no init call");
    expect(rules((await app.run("check", "--network", "31337", "--json")).json)).to.eql(["cut-unsupported"]);
  });

  for (const shape of ["zksync", "erc8153"] as const) {
    it(`runs an init step once, and shows it in the history, as ${shape}`, async () => {
      const app = (await Adopted.of(chain, shape)).next().withInit();
      expect(rules(await app.cut())).to.eql([]);
      expect([await app.diamond.cap(), labels(await app.cut())]).to.eql([500n, []]);
      expect((await app.history()).cuts.at(-1)!.init.map(({ id }) => id)).to.eql(["cap-v2"]);
    });
  }

  it("keeps zkSync's flag on a replaced facet, and asks for that of a new one", async () => {
    const extra = "contract ExtraFacet { function extra() external {} }";
    const app = (await Adopted.of(chain, "zksync")).next(V2 + extra).edit(({ facets }) => (facets.ExtraFacet = {}));
    expect(rules(await app.plan())).to.eql(["freezable-unset"]);
    await app.edit(({ facets }) => (facets.ExtraFacet.freezable = true)).cut();
    const diamond = await app.at(app.address, ["function isFacetFreezable(address) view returns (bool)"]);
    for (const name of ["fee()", "extra()"])
      expect(await diamond.isFacetFreezable(await diamond.facetAddress(selector(name)))).to.equal(true);
    expect(rules(await app.edit(({ facets }) => (facets.ExtraFacet.freezable = false)).plan())).to.eql([
      "cut-unsupported",
    ]);
  });

  it("refuses to drop the functions that cut, and to freeze a cut function that is no route", async () => {
    const app = (await Adopted.of(chain, "zksync")).edit(({ facets }) => delete facets.ZkSyncFacet);
    expect(rules(await app.plan(), "error")).to.eql(["cut-locked"]);
    const venus = (await Adopted.of(chain, "venus")).edit((manifest) => (manifest.frozen = true));
    expect(rules(await venus.plan())).to.eql(["cut-unsupported"]);
  });

  it("says so if the manifest names a dialect that the diamond lacks", async () => {
    const { findings } = await (await Adopted.of(chain, "gains", { upgrade: "zksync" })).next().plan();
    expect(findings.map(({ rule, message }) => [rule, /executeUpgrade/.test(message)])).to.eql([
      ["cut-impossible", true],
    ]);
  });

  describe("that cuts whole facets", () => {
    const side = (...names: string[]) =>
      `contract SideFacet { ${names.map((name) => `function ${name}() external pure returns (uint256) { return 0; }`).join(" ")} ${exporting(...names)} }`;
    const withSide = (app: Adopted, source: string) => app.next(source).edit(({ facets }) => (facets.SideFacet = {}));

    it("refuses part of a facet, and a facet that exports other functions than the manifest routes", async () => {
      const app = await Adopted.of(chain, "erc8153");
      const refusals = async () => (await app.plan()).findings.map(({ rule, message }) => `${rule}: ${message}`).join();
      app.edit(({ facets }) => (facets.VaultFacet = { exclude: ["cap"] }));
      expect(await refusals()).to.match(/^cut-unsupported: .*only some functions of VaultFacet\.$/);
      app.rebuild(V2);
      expect(await refusals()).to.match(/^cut-unsupported: .*names `cap\(\)`, which the manifest does not route/);
      withSide(app, `${V1} contract SideFacet { function side() external {} }`);
      expect(await refusals()).to.match(/^cut-unsupported: .*SideFacet does not answer/);
    });

    it("adds a facet, moves a function between two that it replaces, and removes one", async () => {
      const app = await Adopted.of(chain, "erc8153");
      await withSide(app, V1 + side("fee", "side")).cut();
      await withSide(app, V2 + side("side")).cut();
      expect(await app.diamond.facetAddress(selector("fee()"))).to.equal(
        await app.diamond.facetAddress(selector("cap()")),
      );
      expect(labels(await app.edit(({ facets }) => delete facets.SideFacet).cut())).to.eql(["cut"]);
      expect((await app.history()).findings).to.eql([]);
    });
  });

  describe("that has a delay", () => {
    it("is rehearsed across it, proposed once, and cut by the same command when it is over", async () => {
      const app = (await Adopted.of(chain, "connext")).next().withInit();
      const first = await app.json("cut", "--yes");
      expect([first.code, rules(first.json)]).to.eql([4, []]);
      expect(labels(first.json)).to.have.members([
        "deploy VaultFacet",
        "deploy VaultInit",
        "deploy InitRunner",
        "call proposeDiamondCut",
      ]);
      expect(first.json.rehearsal).to.deep.include({
        status: "passed",
        canCutAgain: true,
        changed: [{ signature: "cap()", before: "2000", after: "500" }],
      });
      const readyAt = (await chain.provider.getBlock("latest"))!.timestamp + WEEK;
      expect(first.json.waiting).to.deep.include({ calls: ["cut"], readyAt });

      await passTime(chain, WEEK - 100);
      // Neither the order of the manifest nor the record's word decides what was proposed.
      app.edit((manifest) => (manifest.facets.VaultFacet = { selectors: ["fee", "cap", "total", "set"] }));
      app.write(
        `.diamond/31337/${app.manifest().name}.json`,
        JSON.stringify({ ...app.record(app.manifest().name), pending: [] }),
      );
      const sent = await chain.sent();
      const early = await app.text("cut", "--yes");
      expect([early.code, await chain.sent()]).to.eql([4, sent]);
      expect(early.output).to.include(new Date(readyAt * 1000).toISOString().replace(".000", ""));
      const signer = await chain.provider.getSigner(0);
      expect((await failure(upgradeDiamond({ root: app.dir, signer }))).message).to.include("is not finished");

      await passTime(chain, 100);
      expect([labels(await app.cut()), await app.diamond.cap()]).to.eql([["cut"], 500n]);
      expect((await app.json("rollback", "--yes")).code).to.equal(4);
      await passTime(chain, WEEK);
      expect([labels(await app.rollback()), await app.isUpgraded()]).to.eql([["cut"], false]);
      expect(app.record(app.manifest().name).pending).to.eql([]);
    });

    it("is refused before the proposal if the cut would revert after the delay", async () => {
      const failing = 'contract Failing { function init() external pure { revert("no"); } }';
      const app = (await Adopted.of(chain, "connext")).next(V2 + failing);
      const plan = await app
        .edit((manifest) => (manifest.init = [{ id: "x", contract: "Failing", function: "init" }]))
        .plan();
      expect([rules(plan), plan.rehearsal!.reason]).to.eql([["rehearsal-reverted"], "init failed"]);
    });

    it("warns of a proposed cut that the manifest has dropped, and keeps it until it is withdrawn", async () => {
      const app = (await Adopted.of(chain, "connext")).next();
      await app.json("cut", "--yes");
      const plan = await app.next(V1).plan();
      expect([rules(plan), plan.pending![0].made]).to.eql([["proposal-stale"], ["proposeDiamondCut"]]);
      expect((await app.json("cut", "--discard", "stale")).code).to.equal(1);
      const rescind = new Interface([`function rescindDiamondCut(${CUT})`]).getFunction("rescindDiamondCut")!.selector;
      await mined(
        (await chain.provider.getSigner(0)).sendTransaction({
          to: app.address,
          data: rescind + plan.pending![0].calls[0].data.slice(10),
        }),
      );
      expect((await app.json("cut", "--discard", "stale")).json.discarded).to.have.length(1);
    });

    it("says that it was not rehearsed on a node without eth_simulateV1, and is still cut", async () => {
      const call = (one, forward) =>
        one.method === "eth_simulateV1" ? refusal("Method not found", -32601) : forward();
      const proxy = await startProxy(chain.url, { fault: { call } });
      try {
        const app = (await Adopted.of({ ...chain, url: proxy.url }, "connext")).next();
        const first = await app.json("cut", "--yes");
        expect([first.code, rules(first.json)]).to.eql([4, ["rehearsal-incomplete"]]);
        await passTime(chain, WEEK);
        expect([(await app.cut()).rehearsal.compared > 0, await app.isUpgraded()]).to.eql([true, true]);
      } finally {
        proxy.stop();
      }
    });
  });
});

describe("two-step ownership", () => {
  const chain = useChain();

  for (const shape of ["beanstalk", "lifi"] as const) {
    it(`is offered once and then accepted, as ${shape}`, async () => {
      const [, heir] = chain.accounts;
      const app = await Adopted.of(chain, shape);
      const ownedBy = (owner: string) =>
        app.edit((manifest) => (manifest.networks = { local: { address: app.address, owner } }));
      const cut = (...args: string[]) => app.cut("--network", "local", ...args);
      ownedBy(heir);
      expect((await cut()).ownership.step).to.equal("offer");
      const waiting = await cut();
      expect([labels(waiting), rules(waiting)]).to.eql([[], ["owner-pending"]]);
      ownedBy(chain.accounts[0]);
      expect(rules(await cut())).to.eql(["owner-pending"]);
      ownedBy(heir);
      expect([labels(await cut("--from", heir)), await app.diamond.owner()]).to.eql([["accept ownership"], heir]);
    });
  }
});

describe("a project's own core in another dialect", () => {
  const chain = useChain();

  it("is deployed and initialized through its steps, with the flags of the manifest", async () => {
    const core = { contract: "LikeZkSync", args: ["${owner}", ["${cuts}", ZeroAddress, "0x"]] };
    const facets = { LoupeFacet: {}, ZkSyncFacet: {}, VaultFacet: { freezable: true, exclude: ["exportSelectors"] } };
    const app = new Adopted(chain).build(V1, { core, facets }).withInit();
    const result = await app.cut();
    expect([rules(result), labels(result).slice(-2), result.rehearsal.status]).to.eql([
      [],
      ["call proposeTransparentUpgrade", "cut"],
      "passed",
    ]);
    const diamond = await app.at(result.address, [
      ...VAULT_ABI,
      "function isFacetFreezable(address) view returns (bool)",
    ]);
    expect([await diamond.cap(), await diamond.isFacetFreezable(await diamond.facetAddress(selector("cap()")))]).to.eql(
      [500n, true],
    );
    expect(await app.plan()).to.deep.include({ steps: [], findings: [] });
  });
});
