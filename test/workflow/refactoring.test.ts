import { expect } from "chai";
import { ChainProject, changeList, rules, useChain } from "../support/diamond";
import { TestProject } from "../support/project";

const contract = (head: string, functions: string, more = "") =>
  `contract ${head} { ${more} ${functions.replace(/\w+/g, "function $&() external {}")} }\n`;
const TAKES = "uint immutable n; constructor(uint size) { n = size; }";
const SPLIT =
  contract("BoxFacet", "put", TAKES) + contract("ViewFacet", "get peek", TAKES) + contract("MockViewFacet", "get peek");
const WHOLE = contract("CrateFacet", "put get peek", TAKES);
const LIST = ["put()", "get()", "peek()"];
const ADDRESS = `0x${"1".repeat(40)}`;

const manifestOf = (app: TestProject) => JSON.parse(app.read("diamond.json"));

async function synced(source: string, manifest: object, ...args: string[]) {
  const app = new TestProject().build(source, manifest);
  const run = await app.run("sync", ...args);
  expect(run.code, run.output).to.equal(0);
  expect((await app.run("sync", "--exit-code")).code, "a second sync").to.equal(0);
  return { ...manifestOf(app), app, said: run.stdout };
}

describe("sync after a refactoring", () => {
  it("follows a split with its arguments, exclusions, init steps and waivers, and passes over a mock", async () => {
    const { facets, init, allow, said } = await synced(SPLIT, {
      facets: { BoxFacet: { selectors: ["put", "get"], exclude: ["peek"], args: [7] } },
      init: [{ id: "a", contract: "BoxFacet", function: "get" }],
      allow: [{ rule: "abi-changed", at: "BoxFacet.get()", reason: "r" }],
    });
    expect(facets).to.eql({
      BoxFacet: { selectors: ["put"], exclude: [], args: [7] },
      ViewFacet: { selectors: ["get()"], exclude: ["peek()"], args: [7] },
    });
    expect([init[0].contract, allow[0].at]).to.eql(["ViewFacet", "ViewFacet.get()"]);
    expect(said).to.match(/get\(\) +from BoxFacet to ViewFacet/);
  });

  it("leaves each network with the functions that it had", async () => {
    const overrides = {
      off: null,
      fewer: { exclude: ["get()"] },
      big: { args: [9] },
      old: { address: ADDRESS },
      same: {},
    };
    const { networks } = await synced(SPLIT, {
      facets: { BoxFacet: { selectors: LIST, args: [7] } },
      networks: Object.fromEntries(
        Object.entries(overrides).map(([name, BoxFacet]) => [name, { facets: { BoxFacet } }]),
      ),
    });
    expect(Object.values<any>(networks).map(({ facets }) => facets.ViewFacet)).to.eql([
      null,
      { exclude: ["get()"] },
      { args: [9] },
      null,
      undefined,
    ]);
    expect(networks.old.facets.BoxFacet.selectors).to.eql(LIST);
  });

  it("renames a facet wherever the manifest names it, and changes nothing else", async () => {
    const text = `{ "name": "Example", // a comment
      "facets": { "BoxFacet": { "selectors": ["put", "get"], "exclude": ["peek"], "args": [1e30] } },
      "init": [{ "id": "a", "contract": "BoxFacet", "function": "put", "args": ["\${facet:BoxFacet}"] }],
      "allow": [{ "rule": "delegatecall", "at": "BoxFacet", "reason": "r" }],
      "networks": { "main": { "facets": { "BoxFacet": { "args": [2] } } } } }`;
    const app = new TestProject().build(WHOLE).write("diamond.json", text);
    expect([(await app.run("sync", "--exit-code")).code, app.read("diamond.json")]).to.eql([4, text]);
    await app.run("sync");
    expect(app.read("diamond.json")).to.equal(text.replaceAll("BoxFacet", "CrateFacet"));
  });

  it("follows a merge, and keeps the functions from a network that lacked their facet", async () => {
    const { facets, networks } = await synced(WHOLE, {
      facets: { CrateFacet: { selectors: ["put()"] }, FaucetFacet: { selectors: ["get()"], exclude: ["peek()"] } },
      networks: { main: { facets: { FaucetFacet: null } } },
    });
    expect(facets).to.eql({ CrateFacet: { selectors: ["put()", "get()"], exclude: ["peek()"] } });
    expect(networks.main.facets).to.eql({ CrateFacet: { exclude: ["get()", "peek()"] } });
  });

  it("routes what a facet excluded in favour of one that it has absorbed, and asks if it absorbed nothing", async () => {
    const manifest = (selectors: string[], own: string[]) => ({
      facets: { CrateFacet: { selectors: own, exclude: ["peek()"] }, OldFacet: { selectors } },
    });
    const { facets } = await synced(WHOLE, manifest(["get()", "peek()"], ["put()"]));
    expect(facets).to.eql({ CrateFacet: { selectors: LIST, exclude: [] } });
    const { code, stderr } = await new TestProject().build(WHOLE, manifest(["peek()"], ["put()", "get()"])).run("sync");
    expect(code).to.equal(2);
    expect(stderr).to.include("`peek()`, which CrateFacet has");
  });

  it("writes nothing where two facets have the function, until --add chooses", async () => {
    const app = new TestProject().build(SPLIT + contract("LensFacet", "get peek"), {
      facets: { BoxFacet: { selectors: LIST } },
    });
    const before = app.read("diamond.json");
    const { code, stderr } = await app.run("sync");
    expect([code, app.read("diamond.json")]).to.eql([2, before]);
    expect(stderr).to.include("sync --add LensFacet").and.include("sync --add ViewFacet");
    const { json } = await app.run("sync", "--add", "LensFacet", "--json");
    expect([manifestOf(app).facets.LensFacet, json.unlisted]).to.eql([
      { selectors: ["get()", "peek()"] },
      ["ViewFacet"],
    ]);
  });

  it("does not bring a deleted function back from an older version of its facet", async () => {
    const app = new TestProject().build(WHOLE + contract("BoxFacet", "put"), {
      facets: { BoxFacet: { selectors: LIST } },
    });
    const { code, stderr } = await app.run("sync");
    expect(code).to.equal(2);
    expect(stderr).to.include("delete them from the `selectors` of BoxFacet");
  });

  it("names the facets that no manifest lists, and lists one with --add", async () => {
    const { app, said } = await synced(SPLIT, { facets: { BoxFacet: {} } });
    expect(said).to.include("No manifest lists ViewFacet.");
    app.write("diamonds/other.json", JSON.stringify({ name: "Other", facets: { ViewFacet: {} } }));
    expect((await app.run("sync", "--json")).json.unlisted).to.eql([]);
    await app.run("sync", "--add", "View*");
    expect(manifestOf(app).facets).to.eql({ BoxFacet: {}, ViewFacet: { selectors: ["get()", "peek()"] } });
  });

  it("keeps the selectors that a facet's fallback or receive serves", async () => {
    const { facets } = await synced(
      contract("AnyFacet", "a", "fallback() external {}") + contract("PayFacet", "b", "receive() external payable {}"),
      {
        facets: {
          AnyFacet: { selectors: ["a", "0x12345678"] },
          PayFacet: { selectors: ["b", "0x00000000", "0x87654321"] },
        },
      },
    );
    expect([facets.AnyFacet.selectors, facets.PayFacet.selectors]).to.eql([
      ["a", "0x12345678"],
      ["b", "0x00000000"],
    ]);
  });
});

describe('a refactoring of a live facet that is listed as "*"', () => {
  const chain = useChain();
  const manifest = { facets: { BoxFacet: { args: [7] } } };
  const live = async () => {
    const app = new ChainProject(chain).build(WHOLE.replace("Crate", "Box"), manifest);
    await app.cut();
    return app;
  };

  it("is a warning in the plan until sync has followed it by the record", async () => {
    const app = (await live()).build(SPLIT, manifest);
    const { json } = await app.json("plan");
    expect(json.findings.find(({ rule }) => rule === "selector-moved").hint).to.include("sync --add ViewFacet");
    await app.run("sync");
    const { json: after } = await app.json("plan");
    expect([rules(after), changeList(after)]).to.eql([[], ["~ get()", "~ peek()", "~ put()"]]);
  });

  it("is followed through a rename, and is no warning where a facet is dropped on purpose", async () => {
    const app = (await live()).build(WHOLE, manifest);
    await app.run("sync");
    expect(manifestOf(app).facets).to.eql({ CrateFacet: { args: [7] } });
    app.build(WHOLE.replace("Crate", "Box"), { facets: {} });
    expect(rules((await app.json("plan")).json)).to.not.include("selector-moved");
  });
});
