import { expect } from "chai";
import { check } from "../../src/actions/check/check";
import { changeList, rules, vault } from "../support/diamond";
import { runDiamond, scratch, TestProject } from "../support/project";
import { PREAMBLE } from "../support/solc";

const build = (source, manifest?) => new TestProject().build(source, manifest);
const checked = (project, against?) => check({ root: project.dir, against: against?.dir });

const OVERLOADS =
  "contract PayFacet { function pay(uint256) external {} function pay(uint256, address) external {} function fee() external {} }";
const TOKEN = `contract TokenFacet {
    function totalSupply() external view returns (uint256) {} function balanceOf(address) external view returns (uint256) {}
    function transfer(address, uint256) external returns (bool) {} function transferFrom(address, address, uint256) external returns (bool) {}
    function approve(address, uint256) external returns (bool) {} function allowance(address, address) external view returns (uint256) {}
    function extra() external {} }`;

describe("the selector rules", () => {
  it("refuses a function that an explicit list forgets", async () => {
    const plan = await checked(
      build(OVERLOADS, { facets: { PayFacet: { selectors: ["pay(uint)"], exclude: ["fee"] } } }),
    );
    expect(plan.findings).to.have.length(1);
    expect(plan.findings[0]).to.include({
      rule: "selector-unlisted",
      severity: "error",
      at: "PayFacet.pay(uint256,address)",
      line: 4,
    });
  });

  it("asks which overload a bare name means", async () => {
    const { code, stderr } = await build(OVERLOADS, { facets: { PayFacet: { selectors: ["pay", "fee"] } } }).run(
      "check",
    );
    expect(code).to.equal(2);
    expect(stderr).to.include("pay(uint256)").and.include("pay(uint256,address)");
  });

  it("refuses two facets that inherit one function, and lets no waiver hide it", async () => {
    const source = `abstract contract Base { function supportsInterface(bytes4) external pure returns (bool) {} }
      contract AFacet is Base { function a() external {} } contract BFacet is Base { function b() external {} }`;
    const allow = [{ rule: "selector-duplicate", at: "BFacet.supportsInterface(bytes4)", reason: "tried" }];
    expect(rules(await checked(build(source, { allow })))).to.eql(["selector-duplicate", "allow-unused"]);

    const plan = await checked(build(source, { facets: { AFacet: {}, BFacet: { exclude: ["supportsInterface"] } } }));
    expect(plan.findings).to.eql([]);
    expect(plan.changes.find(({ signature }) => signature === "supportsInterface(bytes4)").facet).to.equal("AFacet");
  });

  it("refuses two functions with one selector", async () => {
    const plan = await checked(
      build(
        "contract AFacet { function burn(uint256) external {} } contract BFacet { function collate_propagate_storage(bytes16) external {} }",
      ),
    );
    expect(rules(plan)).to.eql(["selector-collision"]);
    expect(plan.findings[0].message).to.include("0x42966c68").and.include("burn(uint256)");
  });

  it("warns when a cut leaves part of a standard, but not when it takes all", async () => {
    const before = build(TOKEN);
    const partial = await checked(build(TOKEN, { facets: { TokenFacet: { exclude: ["approve"] } } }), before);
    expect([rules(partial, "warning"), changeList(partial)]).to.eql([
      ["interface-partial"],
      ["- approve(address,uint256)"],
    ]);
    expect(rules(await checked(build("contract TokenFacet { function extra() external {} }"), before))).to.eql([]);
  });

  it("warns when a selector stays and its return type or mutability changes", async () => {
    const facet = (a, b, c) =>
      `contract AFacet { function a() external pure returns (${a}) {} function b() external ${b} {} function c() external ${c} returns (bool) {} }`;
    const plan = await checked(build(facet("uint128", "", "view")), build(facet("uint256", "payable", "pure")));
    expect(plan.findings.map(({ rule, at }) => `${rule} ${at}`)).to.have.members([
      "abi-changed AFacet.a()",
      "abi-changed AFacet.b()",
    ]);
  });

  it("warns of an unguarded initializer even where the cut runs it", async () => {
    const source = "contract AFacet { address admin; function initialize(address to) external { admin = to; } }";
    const init = [{ id: "a", contract: "AFacet", function: "initialize", args: ["${owner}"] }];
    expect(rules(await checked(build(source, { init })))).to.eql(["initializer-unguarded"]);
  });

  it("checks each of two facets that have one name", async () => {
    const project = build(
      {
        "A.sol": `${PREAMBLE}contract X { function a() external {} }`,
        "B.sol": `${PREAMBLE}contract X { uint256 public fee = 5; }`,
      },
      { facets: { "A.sol:X": {}, "B.sol:X": {} } },
    );
    expect(rules(await checked(project))).to.eql(["constructor-state"]);
  });

  it("says that a dropped facet goes on serving an implied function", async () => {
    const source =
      "contract AFacet { function a() external {} } contract OwnFacet { function b() external {} function transferOwnership(address) external {} }";
    const plan = await checked(build(source, { facets: { AFacet: {} } }), build(source));
    expect([rules(plan), changeList(plan)]).to.eql([["selector-kept"], ["- b()"]]);
  });

  it("says that it could not check the code at a facet's new address", async () => {
    const pinned = build(vault(), { facets: { VaultFacet: { address: `0x${"12".repeat(20)}` } } });
    expect(rules(await checked(pinned, build(vault())))).to.eql(["address-unchecked"]);
    expect(
      rules(await checked(pinned, build(vault(), { facets: { VaultFacet: { address: `0x${"12".repeat(20)}` } } }))),
    ).to.eql([]);
  });

  it("takes paths with spaces and backslashes", async () => {
    const root = scratch();
    new TestProject(`${root}/old one`).build(vault());
    new TestProject(`${root}/new one`).build(vault("uint256 cap; uint256 total;"));
    const args = ["check", "--json", "--manifest", "new one\\diamond.json", "--against", ".\\old one"];
    expect(rules((await runDiamond(root, args)).json)).to.eql(["storage-moved"]);
  });

  it("compares with a checkout that has no manifest", async () => {
    const before = build(vault()).remove("diamond.json");
    expect(rules(await checked(build(vault("uint256 cap; uint256 total;")), before), "error")).to.eql([
      "storage-moved",
    ]);
  });

  it("checks a pull request that has none of the variables", async () => {
    const source = "contract KeyFacet { address public immutable key; constructor(address given) { key = given; } }";
    const manifest = { facets: { KeyFacet: { args: ["${ORACLE}"] } }, networks: { main: { url: "${RPC_URL}" } } };
    expect((await build(source, manifest).run("check", "--network", "main")).code).to.equal(0);
  });
});
