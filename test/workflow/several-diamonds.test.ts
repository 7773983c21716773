import { expect } from "chai";
import { ChainProject, rules, useChain } from "../support/diamond";
import { runDiamond, TestProject } from "../support/project";
import { PREAMBLE } from "../support/solc";

const SOURCES = Object.fromEntries(
  Object.entries({
    "contracts/game/facets/Play.sol": `import "diamond-facet-manager/facets/PausableFacet.sol";
      contract FacetBase { function version() external {} }
      contract PlayFacet is FacetBase { function play() external {} function fee() external {} }
      contract ShopFacet is FacetBase { function buy() external {} function fee() external {} }`,
    "contracts/coin/facets/Coin.sol": `contract CoinFacet { uint immutable n; constructor(uint cap) { n = cap; } function mint() external {} }
      contract SlotFacet { bytes32 immutable p; constructor(bytes32 at) { p = at; }
        function get() external view returns (uint v) { bytes32 s = p; assembly { v := sload(s) } } }`,
  }).map(([file, text]) => [file, PREAMBLE + text]),
);
const manifest = (name: string, facets: object, more = {}) => JSON.stringify({ name, facets, ...more }, null, 2);

describe("init in a repository of several diamonds", () => {
  const project = () => new TestProject().build(SOURCES).remove("diamond.json");

  it("does not merge them, and says how to write a manifest for each", async () => {
    const app = project();
    const { code, stderr } = await app.run("init");
    expect(code).to.equal(2);
    const { json } = await app.run(.../`diamond (init .*?)`/.exec(stderr)![1].split(" "), "--json");
    expect([json.name, json.facets.map(({ name }) => name)]).to.eql(["Coin", ["CoinFacet", "SlotFacet"]]);
  });

  it("leaves out a base, and leaves a function with two implementations to the user", async () => {
    const app = project();
    const { json } = await app.run("init", "--facets", "contracts/game/**", "--json");
    expect(json.undecided).to.eql([{ signature: "fee()", facets: ["PlayFacet", "ShopFacet"] }]);
    expect(JSON.parse(app.read("diamond.json")).facets).to.eql({
      PlayFacet: { selectors: ["fee()", "play()", "version()"] },
      ShopFacet: { selectors: ["buy()", "fee()"], exclude: ["version()"] },
    });
    expect(rules((await app.run("check", "--json")).json)).to.eql(["selector-duplicate"]);
  });

  it("takes names, globs and a package's facets, and refuses an entry that matches nothing", async () => {
    const app = project();
    expect((await app.run("init", "--facets", "CoinFacet,contracts/nowhere/*")).stderr).to.include("matches no facet");
    const { json } = await app.run(
      "init",
      "--facets",
      "S*Facet, !SlotFacet, diamond-facet-manager/facets/Pausable*",
      "--json",
    );
    expect(json.facets.map(({ name }) => name)).to.eql(["ShopFacet", "PausableFacet"]);
  });
});

describe("an offline check without constructor arguments", () => {
  it("passes with a note, unless a storage slot comes from them", async () => {
    const check = (facets: object) => new TestProject().build(SOURCES, { facets }).run("check", "--json");
    const [free, bound] = [await check({ CoinFacet: {} }), await check({ SlotFacet: {} })];
    expect([free.code, bound.code]).to.eql([0, 2]);
    expect(free.json.notes.join()).to.include("`args` for CoinFacet");
    expect(bound.json.error.message).to.include("takes a storage slot from its constructor's arguments");
  });
});

describe("--all-manifests", () => {
  const chain = useChain();
  const project = () =>
    new TestProject()
      .build(SOURCES, { facets: { PlayFacet: {} } })
      .write("a/diamond.json", "{ broken")
      .write("diamonds/shop.json", manifest("Shop", { ShopFacet: { selectors: ["buy", "fee"] } }))
      .write("deployments/log.json", manifest("Log", { PlayFacet: "0x1" }))
      .write("node_modules/other/diamond.json", manifest("Other", {}));

  it("checks each manifest, goes on after a failure and exits with the worst code", async () => {
    const { code, json } = await project().run("check", "--all-manifests", "--json");
    expect([code, json.manifests.map((one) => [one.manifest, one.exitCode])]).to.eql([
      2,
      [
        ["a/diamond.json", 2],
        ["diamond.json", 0],
        ["diamonds/shop.json", 1],
      ],
    ]);
    expect(json.findings.map((one) => [one.manifest, one.rule])).to.eql([["diamonds/shop.json", "selector-unlisted"]]);
  });

  it("does not compare a new manifest with another diamond of the earlier checkout", async () => {
    const first = { facets: { PlayFacet: {}, CoinFacet: {} } };
    const app = new TestProject().build(SOURCES, first).write("mint.json", manifest("Mint", { CoinFacet: {} }));
    const earlier = new TestProject().build(SOURCES, first);
    const { code, json } = await app.run("check", "--all-manifests", "--against", earlier.dir, "--json");
    expect([code, json.manifests.map(({ changes }) => changes)]).to.eql([0, [[], []]]);
  });

  it("gives one comment, and annotates each manifest's own file", async () => {
    const args = ["check", "--all-manifests", "--format", "markdown"];
    const { stdout, stderr } = await runDiamond(project().dir, args, { GITHUB_ACTIONS: "true" });
    expect(stdout)
      .to.match(/^## ❌ 3 manifests: 1 not checked, 1 refused, 1 passed/)
      .and.include("selector-unlisted");
    expect(stderr)
      .to.match(/^::error .*file=a\/diamond.json/m)
      .and.match(/^::error .*file=diamonds\/shop.json/m);
  });

  it("plans every network of each, and exits with 4 while one has something to send", async () => {
    const networks = { dev: { url: chain.url } };
    const app = new ChainProject(chain).build(SOURCES, { facets: { PlayFacet: {} }, networks });
    app.write("shop.json", manifest("Shop", { ShopFacet: {} }, { networks }));
    await app.cut("--network", "dev");
    const { code, json } = await app.run("plan", "--all-manifests", "--all-networks", "--exit-code", "--json");
    expect([code, json.manifests.map((one) => one.networks[0].state)]).to.eql([4, ["current", "undeployed"]]);
  });
});
