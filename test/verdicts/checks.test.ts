import fs from "node:fs";
import { expect } from "chai";
import { Interface } from "ethers";
import { cut } from "../../src/index";
import { failure } from "../history/support";
import { rules, useChain, vault } from "../support/diamond";
import { TestProject } from "../support/project";
import { compile, PREAMBLE } from "../support/solc";
import { App, only, places } from "./support";

describe("an offline check that compared nothing", () => {
  const chain = useChain();
  const PROD = { networks: { prod: { chainId: 31337 } } };
  const check = (app: App, ...args: string[]) => app.run("check", "--network", "prod", "--json", ...args);

  it("warns where a network has no record, and refuses where half of one is left", async () => {
    const app = new App(chain).build(vault(), PROD);
    expect(places((await check(app)).json)).to.deep.equal(["warning record-missing Example"]);
    await app.cut("--network", "prod");
    expect(places((await check(app)).json)).to.deep.equal([]);
    const { code, json } = await check(app.remove(".diamond/prod/Example.json"));
    expect([code, places(json)]).to.deep.equal([1, ["error record-missing Example"]]);
  });

  it("compares every diamond of a fleet, and names one that has no record", async () => {
    const side = (type: string) =>
      `contract SideFacet layout at 900 { ${type} value; function side() external view returns (${type}) { return value; } }`;
    const app = new App(chain).build(vault(), PROD);
    const create = async (salt: string) =>
      (await app.json("create", salt, "--network", "prod", "--yes")).json.diamonds[0].address;
    await create("first");
    app.build(vault() + side("uint256"), PROD);
    const second = await create("second");
    const stranger = `0x${"77".repeat(20)}`;
    app.build(vault() + side("address"), { networks: { prod: { chainId: 31337, diamonds: [stranger] } } });
    const { code, json } = await check(app);
    expect([code, json.compared.length, only(json, "record-missing").at]).to.deep.equal([1, 2, stranger]);
    expect(only(json, "storage-retyped").message).to.include(`On ${second}:`);
  });

  it("refuses its own folder as --against, under any name", async () => {
    const app = new TestProject().build(vault());
    const shared = new TestProject();
    fs.symlinkSync(app.path("artifacts"), shared.path("artifacts"));
    for (const folder of [".", app.dir, shared.dir]) {
      const { code, stderr } = await app.run("check", "--against", folder);
      expect([code, stderr.includes("compared with itself")], folder).to.deep.equal([2, true]);
    }
  });
});

describe("--strict", () => {
  const chain = useChain();
  const WARNS =
    "contract CallFacet { function run(address to) external { (bool ok,) = to.delegatecall(''); require(ok); } }";

  it("refuses on a warning, in every command and in the library, and sends nothing", async () => {
    const app = new App(chain).build(WARNS);
    expect((await app.run("check")).code).to.equal(0);
    for (const run of [
      await app.run("check", "--strict", "--json"),
      await app.json("plan", "--strict"),
      await app.json("cut", "--yes", "--strict"),
      await app.json("create", "a", "--yes", "--strict"),
    ])
      expect([run.code, rules(run.json, "warning"), run.json.error.message.includes("--strict")]).to.deep.equal([
        1,
        ["delegatecall"],
        true,
      ]);
    expect((await failure(cut(app.options({ strict: true })))).kind).to.equal("refused");
    expect(await chain.sent()).to.equal(0);
  });

  it("accepts a warning that is waived", async () => {
    const app = new App(chain).build(WARNS, {
      allow: [{ rule: "delegatecall", at: "CallFacet.run", reason: "tested" }],
    });
    expect((await app.json("cut", "--yes", "--strict")).code).to.equal(0);
  });
});

describe("an event in two forms", () => {
  const SOURCE = `contract CoinFacet { event Moved(address indexed to, uint256 amount); function a() external { emit Moved(msg.sender, 1); } }
    contract DeedFacet { event Moved(address indexed to, uint256 indexed id); function b() external { emit Moved(msg.sender, 1); } }`;

  it("keeps both in the ABI and in the Solidity interface, with a warning", async () => {
    const app = new TestProject().build(SOURCE);
    const { json } = await app.run("abi", "--json");
    const forms = json.abi.filter(({ name }) => name === "Moved").map(({ inputs }) => inputs[1].indexed);
    expect([forms, places(json)]).to.deep.equal([[false, true], ["warning abi-ambiguous Moved(address,uint256)"]]);
    expect(new Interface(json.abi).getEvent("Moved")).not.to.equal(null);
    const { stdout } = await app.run("abi", "--format", "solidity");
    const declared = Object.values<any>(compile({ "I.sol": stdout }).output.contracts["I.sol"]).flatMap(
      ({ abi }) => abi,
    );
    expect(declared.filter(({ name }) => name === "Moved")).to.have.length(2);
  });
});

describe("a waiver", () => {
  const part = (name: string, type: string, read = "l.total") => `library ${name}Storage {
      struct Layout { ${type} total; }
      function layout() internal pure returns (Layout storage l) { bytes32 s = keccak256("x.${name}"); assembly { l.slot := s } }
    }
    contract ${name}Facet {
      function set${name}(${type} x) external { ${name}Storage.layout().total = x; }
      function get${name}() external view returns (bytes memory) { ${name}Storage.Layout storage l = ${name}Storage.layout(); return abi.encode(${read}); }
    }`;
  const old = new TestProject();
  before(() => old.build(part("Game", "uint256") + part("Vault", "uint256")));
  const check = async (source, rule: string, at?: string, against = old) =>
    (
      await new TestProject()
        .build(source, { allow: at ? [{ rule, at, reason: "unused" }] : [] })
        .run("check", "--against", against.dir, "--json")
    ).json;

  it("is offered under a name that fits one place, and the short name still works for one finding", async () => {
    const source = part("Game", "address") + part("Vault", "uint256");
    expect(only(await check(source, "storage-retyped"), "storage-retyped").at).to.equal("GameStorage.Layout.total");
    expect(rules(await check(source, "storage-retyped", "Layout.total"))).to.deep.equal([]);
  });

  it("waives neither of two places, and says how to name each", async () => {
    const source = part("Game", "address") + part("Vault", "address");
    const both = await check(source, "storage-retyped", "Layout.total");
    expect([rules(both, "error").length, both.waived]).to.deep.equal([2, []]);
    expect(only(both, "allow-ambiguous").hint).to.include("`GameStorage.Layout.total` or `VaultStorage.Layout.total`");
    expect(places(await check(source, "storage-retyped", "GameStorage.Layout.total"))).to.deep.equal([
      "error storage-retyped VaultStorage.Layout.total",
    ]);
  });

  it("tells two structs of one name apart by their files", async () => {
    const file = (name: string, type: string) => `${PREAMBLE}struct Layout { ${type} total; }
      contract ${name}Facet { function set${name}(${type} x) external { Layout storage l; bytes32 s = keccak256("x.${name}"); assembly { l.slot := s } l.total = x; } }`;
    const files = (type: string) => ({ "contracts/A.sol": file("A", type), "contracts/B.sol": file("B", type) });
    const before = new TestProject().build(files("uint256"));
    expect(rules(await check(files("address"), "storage-retyped", "Layout.total", before), "error")).to.have.length(2);
    expect(
      places(await check(files("address"), "storage-retyped", "contracts/A.sol:Layout.total", before)),
    ).to.deep.equal(["error storage-retyped contracts/B.sol:Layout.total"]);
  });

  it("of one library's layout does not hide what the replay finds in another's", async () => {
    const source =
      part("Game", "address") + part("Vault", "uint256", "l.total >> 8").replace("total = x", "total = x << 8");
    expect(places(await check(source, "storage-retyped", "GameStorage.Layout.total"))).to.deep.equal([
      "error storage-misread VaultStorage.Layout.total",
    ]);
  });

  it("at a facet still covers all of its functions, and at an overloaded name none", async () => {
    const source =
      "contract TwoFacet { function f() external {} function f(uint256) external {} function g() external {} }";
    const run = async (at: string) => {
      const manifest = {
        facets: { TwoFacet: { selectors: ["g"] } },
        allow: [{ rule: "selector-unlisted", at, reason: "later" }],
      };
      return rules((await new TestProject().build(source, manifest).run("check", "--json")).json);
    };
    expect(await run("TwoFacet")).to.deep.equal([]);
    expect(await run("TwoFacet.f")).to.deep.equal(["selector-unlisted", "selector-unlisted", "allow-ambiguous"]);
  });
});
