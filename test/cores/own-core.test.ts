import { expect } from "chai";
import { ZeroAddress } from "ethers";
import { verify } from "../../src/actions/verify/verify";
import { createSandbox } from "../../src/index";
import { App } from "../history/support";
import { labels, rules, useChain, VAULT_ABI } from "../support/diamond";
import { KEY, MockExplorer } from "../verify/explorer";
import { FACETS, INIT, ON_SOLIDSTATE, STRUCT, TEAM, V1, V2 } from "./sources";

const ABI = [...VAULT_ABI, "function version() view returns (uint256)", "function pointee() view returns (address)"];

describe("a project's own core", () => {
  const chain = useChain();
  const project = (core: unknown, more = {}) => new App(chain).build(V1, { core, facets: FACETS, init: INIT, ...more });
  const check = async (app: App, ...args: string[]) => (await app.run("check", "--json", ...args)).json;
  const local = (settings: object) => ({ networks: { local: settings } });

  async function upgradesAndRollsBack(app: App, change: () => void) {
    expect((await check(app)).findings).to.eql([]);
    const first = await app.apply();
    expect([first.findings, first.rehearsal!.status, first.rehearsal!.canCutAgain]).to.eql([[], "passed", true]);
    const diamond = await app.at(first.address!, ABI);
    expect([await diamond.cap(), await diamond.owner()]).to.eql([500n, chain.accounts[0]]);
    expect((await app.plan()).steps).to.eql([]);
    change();
    expect((await app.apply()).findings).to.eql([]);
    expect(await diamond.version()).to.equal(2n);
    await app.rollback();
    expect([await diamond.facetAddress("0x54fd4d50"), await diamond.cap()]).to.eql([ZeroAddress, 500n]);
    return first;
  }

  it("deploys, upgrades and rolls back in the style of diamond-2, within the quote", async () => {
    const app = project(TEAM);
    const first = await upgradesAndRollsBack(app, () => app.rebuild(V2));
    expect(labels(first).slice(0, 2)).to.eql(["deploy CutFacet", "deploy TeamDiamond"]);
    expect(first.steps[1]!.gas / first.transactions[1]!.gasUsed).to.be.within(1, 1.1);
  });

  it("deploys, upgrades and rolls back on Solidstate's", async () => {
    const manifest = (facets: object) => ({ core: "SolidDiamond", facets, init: INIT });
    const app = new App(chain).build(ON_SOLIDSTATE, manifest({ VaultFacet: {} }));
    await upgradesAndRollsBack(app, () => app.build(ON_SOLIDSTATE, manifest({ VaultFacet: {}, Second: {} })));
  });

  it("refuses a salt for a core that takes msg.sender as its owner", async () => {
    const app = new App(chain).build(ON_SOLIDSTATE, { core: "SolidDiamond", ...local({ salt: "one" }) });
    const { code, json } = await app.json("cut", "--yes", "--network", "local");
    expect([code, rules(json), await chain.sent()]).to.eql([1, ["core-owner"], 0]);
    expect(json.findings[0].hint).to.include("Remove the network's `salt`");
  });

  it("gives a salted address that no application facet affects, and hands the diamond over", async () => {
    const settings = local({ salt: "one", owner: chain.accounts[1] });
    const app = project(STRUCT, settings);
    const { address } = await project(STRUCT, {
      ...settings,
      facets: { ...FACETS, VaultFacet: undefined },
      init: [],
    }).plan({ network: "local" });
    const result = await app.apply({ network: "local" });
    expect([result.address, rules(result)]).to.eql([address, ["owner-change"]]);
    expect(await (await app.at(address!)).owner()).to.equal(chain.accounts[1]);
    expect((await app.remove(".diamond").plan({ network: "local" })).steps).to.eql([]);
  });

  it("fills a cut entry that has further fields, inside a struct", async () => {
    const core = (chainId: number) => ({
      contract: "FreezableDiamond",
      args: [chainId, ["${cuts}", ZeroAddress, "0x"]],
    });
    const { findings } = await project(core(1)).plan();
    expect(findings.map(({ message }) => message).join()).to.match(
      /^The constructor of Freezable\w+ reverts: .*wrong chain/,
    );
    const app = project(core(31337));
    expect(rules(await check(app))).to.eql(["core-unchecked"]);
    expect(await (await app.at((await app.apply()).address!, ABI)).cap()).to.equal(500n);
  });

  it("keeps and records the facets that the constructor creates", async () => {
    const app = project({ contract: "DiamondProxy", args: ["${owner}"] });
    const result = await app.apply();
    expect([labels(result).includes("deploy CutFacet"), result.findings]).to.eql([false, []]);
    const { changes, findings } = await check(app, "--network", "31337");
    expect([changes, findings]).to.eql([[], []]);
  });

  it("is verified with the arguments that it was given", async () => {
    const app = project(STRUCT);
    await app.apply();
    const explorer = await new MockExplorer(chain).start();
    try {
      const settings = { urls: explorer.urls, rateLimit: 1000, pollingInterval: 1 };
      const { contracts, failed } = await verify(app.write(".env", `ETHERSCAN_API_KEY=${KEY}`).options(settings));
      const { name, results } = contracts[0]!;
      expect([name, results.map(({ status }) => status), failed]).to.eql([
        "StructDiamond",
        ["verified", "verified"],
        0,
      ]);
    } finally {
      explorer.stop();
    }
  });

  it("has sync list the functions of its ownership facet", async () => {
    const app = project(TEAM, { facets: { ...FACETS, OwnerFacet: { selectors: [] } } });
    await app.run("sync");
    expect(app.manifest().facets.OwnerFacet).to.eql({ selectors: ["owner()", "transferOwnership(address)"] });
  });

  it("finishes a deployment whose constructor routes everything", async () => {
    const app = project(STRUCT, { init: [], facets: { LoupeFacet: {}, VaultFacet: {} } });
    const result = await app.apply();
    expect([labels(result).at(-1), app.record().deploying]).to.eql(["deploy StructDiamond", undefined]);
    expect((await app.plan()).steps).to.eql([]);
  });

  it("resumes a deployment that stopped before the loupe was routed", async () => {
    const app = project(TEAM);
    const stopping = {
      request: ({ method, params }) =>
        method === "eth_sendTransaction" && params[0].data.startsWith("0x1f931c1c")
          ? Promise.reject(Object.assign(new Error("User rejected the request."), { code: 4001 }))
          : chain.provider.send(method, params ?? []),
    };
    const error = await app.apply({ rpcUrl: undefined, provider: stopping }).catch((thrown) => thrown);
    expect(labels(error)).to.include("deploy TeamDiamond");
    const result = await app.apply();
    expect([labels(result), result.findings, app.record().states.length]).to.eql([["cut"], [], 1]);
  });

  it("is what a sandbox deploys, unless the network has another", async () => {
    const app = project(
      TEAM,
      local({ core: "reference", facets: { CutFacet: null, LoupeFacet: null, OwnerFacet: null } }),
    );
    const diamond = await createSandbox({ root: app.dir, rpcUrl: chain.url }).deployDiamond<any>();
    expect(await chain.provider.getCode(diamond.target)).to.equal(
      `0x${app.compiled("TeamDiamond").evm.deployedBytecode.object}`,
    );
    expect((await app.plan({ network: "local" })).steps.map(({ contract }) => contract)).to.include("Diamond");
  });

  it("refuses a cut facet that keeps its table at another slot than the core", async () => {
    const stray = { facets: { ...FACETS, CutFacet: undefined, StrayCut: {} } };
    const app = project(STRUCT, stray);
    for (const result of [await check(app), await app.plan(), await check(project(undefined, stray))])
      expect(result.findings.map(({ rule, at }) => [rule, at])).to.eql([["core-mismatch", "StrayCut"]]);
  });

  it("says what it could not check, and what would leave the diamond without a first cut", async () => {
    const withOwner = (owner: string) => project({ ...TEAM, args: [owner, "${facet:CutFacet}"] });
    expect(rules(await check(withOwner("${UNSET_OWNER}")))).to.eql(["core-unchecked"]);
    const bare = project(TEAM.contract);
    expect(rules(await check(bare))).to.include("core-unchecked");
    expect((await bare.text("plan")).code).to.equal(2);
    const given = project({ ...STRUCT, args: ["${cuts}", [chain.accounts[1], ZeroAddress, "0x"]] });
    expect(rules(await given.plan())).to.eql(["core-owner"]);
    const uncut = project(STRUCT, { facets: { LoupeFacet: {}, VaultFacet: {} } });
    expect([rules(await check(uncut)), rules(await uncut.plan())]).to.eql([["cut-impossible"], ["cut-impossible"]]);
  });

  it("gives a facet's address to another facet and to an init step", async () => {
    const init = [
      { id: "link", contract: "VaultInit", function: "link", args: ["${diamond}", "${owner}", "${facet:Pointer}"] },
    ];
    const app = project(undefined, { facets: { Pointer: { args: ["${facet:VaultFacet}"] }, VaultFacet: {} }, init });
    expect(rules(await check(app))).to.eql([]);
    const diamond = await app.at((await app.apply()).address!, ABI);
    const facetOf = (name: string) => diamond.facetAddress(diamond.interface.getFunction(name).selector);
    expect([await diamond.pointee(), await diamond.total()]).to.eql([
      await facetOf("cap"),
      BigInt(await facetOf("pointee")),
    ]);
    expect((await app.plan()).steps).to.eql([]);
  });

  it("explains bad input, and sends nothing", async () => {
    const cases: [App, string[], string][] = [
      [project("Missing"), ["cut"], "Missing"],
      [project("TeamDiamond"), ["cut"], "takes 2 arguments"],
      [project({ ...TEAM, args: ["${owner}", "${cuts}"] }), ["cut"], "cannot take `${cuts}`"],
      [project({ ...TEAM, args: ["${owner}", "${facet:CutFace}"] }), ["cut"], "Did you mean `CutFacet`"],
      [project({ ...TEAM, args: ["${diamond}", "${facet:CutFacet}"] }), ["cut"], "not known until TeamDiamond"],
      [
        project(TEAM, { facets: { ...FACETS, Pointer: { args: ["${facet:Pointer}"] } } }),
        ["cut"],
        "Pointer needs Pointer",
      ],
      [project(TEAM, { facets: { ...FACETS, Pointer: { args: ["${cuts}"] } } }), ["cut"], "whole argument of `core`"],
      [project(TEAM, { beacon: true }), ["cut"], "cannot be combined with `beacon`"],
      [project(TEAM), ["create", "one"], "cannot use the manifest's `core`"],
      [project(TEAM), ["migrate", "--address", chain.accounts[1]!], "cannot use the manifest's `core`"],
    ];
    for (const [app, [command, ...args], text] of cases) {
      const { code, output } = await app.text(command!, "--yes", ...args);
      expect(code, output).to.equal(2);
      expect(output).to.include(text);
    }
    expect(await chain.sent()).to.equal(0);
  });
});
