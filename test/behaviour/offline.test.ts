import { expect } from "chai";
import { check } from "../../src/actions/check/check";
import { brief, withStore } from "../storage/support";
import { TestProject } from "../support/project";

const compare = (before: string, after: string, manifest = {}, earlier = {}) => {
  const folder = (source: string, more: object) => new TestProject().build(withStore(source), more).dir;
  return check({ root: folder(after, manifest), against: folder(before, earlier) });
};

describe("what the replay lists as behaving differently", () => {
  const pool = (body: string) => `interface Pool { function push(uint256) external; }
    struct Vault { uint256 count; bool on; }
    contract MainFacet { event Done(uint256); function turn() external { Store.get().on = true; }
      function run(uint256 x) external { ${body} } }`;
  const differs = async (before: string, after: string) =>
    (await compare(pool(before), pool(after))).replay!.exercised.find(({ signature }) => signature === "run(uint256)")!
      .differs;

  it("is a change of a call's target, of an event, or of what has to be stored first", async () => {
    expect(await differs("Pool(address(0xAAAA)).push(x);", "Pool(address(0xBBBB)).push(x);")).to.equal(true);
    expect(await differs("emit Done(x);", "emit Done(x + 1);")).to.equal(true);
    expect(await differs("Store.get().count = x;", "require(Store.get().on); Store.get().count = x;")).to.equal(true);
    expect(await differs("require(Store.get().on); Store.get().count = x;", "Store.get().count = x;")).to.equal(true);
  });

  it("is not a refactoring", async () => {
    expect(
      await differs(
        "Store.get().count += x; emit Done(x);",
        "emit Done(x); Store.get().count = x + Store.get().count;",
      ),
    ).to.equal(false);
  });
});

describe("changes of the ABI", () => {
  const facet = (body: string) => `contract AFacet { ${body} }`;
  const returning = (fields: string, suffix = "") =>
    facet(`struct Row { ${fields} } function a() external pure returns (Row${suffix} memory) {}`);
  const found = async (before: string, after: string) => brief((await compare(before, after)).findings);

  it("lists a last field in a result, and reports one that shifts the elements of an array", async () => {
    const { findings, changes } = await compare(returning("uint256 x;"), returning("uint256 x; uint256 y;"));
    expect([findings, changes[0].compatible]).to.eql([[], "`AFacet.Row` gains `uint256 y`"]);
    expect(await found(returning("string x;", "[]"), returning("string x; uint256 y;", "[]"))).to.eql([]);
    for (const [was, is, suffix] of [
      ["uint256 x;", "uint256 x; uint256 y;", "[]"],
      ["uint256 x;", "uint256 x; string y;", ""],
      ["uint256 x;", "uint256 y; uint256 x;", ""],
    ])
      expect(await found(returning(was, suffix), returning(is, suffix))).to.eql(["warning abi-changed AFacet.a()"]);
  });

  it("reports values and an enum's members that change places", async () => {
    const pair = (names: string) =>
      facet(`function a(${names}) external pure returns (uint256) { return low * 2 + high; }`);
    expect(await found(pair("uint256 low, uint256 high"), pair("uint256 high, uint256 low"))).to.eql([
      "warning abi-changed AFacet.a(uint256,uint256)",
    ]);
    const side = (members: string) =>
      facet(`enum Side { ${members} } function a() external pure returns (Side) { return Side.Buy; }`);
    expect(await found(side("Buy, Sell"), side("Sell, Buy"))).to.eql(["warning abi-changed AFacet.a()"]);
    expect(await found(side("Buy, Sell"), side("Buy, Sell, Hold"))).to.eql([]);
  });

  it("reports an event that changes under its name, unless the old one stays beside it", async () => {
    const events = (...lists: string[]) =>
      facet(`${lists.map((list) => `event Sold(${list});`).join(" ")} function a() external {}`);
    const SOLD = ["warning abi-changed AFacet.Sold"];
    expect(await found(events("uint256 id"), events("uint256 id, uint256 price"))).to.eql(SOLD);
    expect(await found(events("uint256 id"), events("uint256 indexed id"))).to.eql(SOLD);
    expect(await found(events("uint256 id, uint256 price"), events("uint256 price, uint256 id"))).to.eql(SOLD);
    expect(await found(events("uint256 id"), events("uint256 id", "uint256 id, uint256 price"))).to.eql([]);
  });
});

describe("findings that running the code settles", () => {
  it("takes an initializer for used up only if the step's call of it has that effect", async () => {
    const before = "struct Vault { bool ready; } contract KeepFacet { function keep() external {} }";
    const after = (guard: string) => `${before}
      contract SetupFacet { function initialize() external { ${guard} Store.get().ready = true; } }
      contract SetupInit { function init() external { SetupFacet(address(this)).initialize(); } }`;
    const init = [{ id: "setup", contract: "SetupInit", function: "init" }];
    expect(brief((await compare(before, after("require(!Store.get().ready);"), { init })).findings)).to.eql([]);
    expect(brief((await compare(before, after(""), { init })).findings)).to.eql([
      "warning initializer-exposed SetupFacet.initialize",
    ]);
  });

  it("reports a misread field beside a waived error in the same struct", async () => {
    const bank = (fields: string, sum: string) => `struct Vault { ${fields} }
      contract MainFacet { function mark(uint8 x) external { Store.get().mark = x; }
        function add(uint256 x) external { Store.get().${sum} += x; }
        function total() external view returns (uint256) { return Store.get().${sum}; } }`;
    const allow = [{ rule: "storage-retyped", at: "Vault.mark", reason: "every mark fits" }];
    const next = bank("uint128 mark; uint256[1] __deprecated; uint256 sum;", "sum");
    const { findings } = await compare(bank("uint256 mark; uint256 total;", "total"), next, { allow });
    expect(brief(findings)).to.include("error storage-misread Vault.total");
  });

  it("refuses new code behind a function pointer that an earlier init step stored", async () => {
    const source = (more: string) => `struct Vault { function(uint256) internal pure returns (uint256) curve; }
      contract CurveFacet { ${more} function flat(uint256 x) internal pure returns (uint256) { return x; }
        function setUp() external { Store.get().curve = flat; }
        function price(uint256 x) external view returns (uint256) { return Store.get().curve(x); } }`;
    const manifest = {
      facets: { CurveFacet: { selectors: "*", exclude: ["setUp"] } },
      init: [{ id: "curve", contract: "CurveFacet", function: "setUp" }],
    };
    const { findings } = await compare(source(""), source("function other() external {}"), manifest, manifest);
    expect(brief(findings)).to.include("error storage-retyped Vault.curve");
  });

  it("passes a delegatecall through the diamond's own table, and not through another", async () => {
    const batch = (slot: string, target = "routes().facets[bytes4(data)].facet") => `
      struct Route { address facet; uint96 position; }
      struct Routes { mapping(bytes4 => Route) facets; }
      function routes() pure returns (Routes storage r) { bytes32 p = keccak256("${slot}"); assembly { r.slot := p } }
      contract BatchFacet {
        function batch(bytes calldata data, address other) external { (bool ok, ) = (${target}).delegatecall(data); require(ok && other != address(1)); } }`;
    const ownTable = "diamond.standard.diamond.storage";
    const warns = async (source: string) =>
      (await compare(source, source + " contract MoreFacet { function more() external {} }")).findings.some(
        ({ rule }) => rule === "delegatecall",
      );
    expect(await warns(batch(ownTable))).to.equal(false);
    expect(await warns(batch("example.plugins"))).to.equal(true);
    expect(await warns(batch(ownTable, "other == address(0) ? routes().facets[bytes4(data)].facet : other"))).to.equal(
      true,
    );
  });
});
