import { expect } from "chai";
import { id } from "ethers";
import { FACTORY, FACTORY_CODE } from "../../src/chain/create2";
import { startAnvil } from "../support/anvil";
import { ChainProject, labels, mined, rules, useChain, vault } from "../support/diamond";

const COUNTER = `
struct Counter { uint256 runs; address sender; string log; }
function counter() pure returns (Counter storage c) { bytes32 p = keccak256("example.counter"); assembly { c.slot := p } }
contract CounterFacet { function state() external view returns (uint256, address, string memory) { Counter storage c = counter(); return (c.runs, c.sender, c.log); } }
contract CounterInit {
    error TooLate(uint256 runs);
    function init(string calldata mark, address sender) external { Counter storage c = counter(); c.runs++; c.sender = sender; c.log = string.concat(c.log, mark); }
    function fail() external view { revert TooLate(counter().runs); }
}`;
const step = (name) => ({ id: name, contract: "CounterInit", function: "init", args: [name, "${owner}"] });
const STATE = ["function state() view returns (uint256, address, string)"];

describe("a first deployment", () => {
  const chain = useChain();
  const project = (source, manifest?) => new ChainProject(chain).build(source, manifest);

  it("runs each init step once and in order, even when the record is lost", async () => {
    const app = project(COUNTER, { init: [step("a"), step("b")] });
    const { address } = await app.cut();
    const diamond = await app.at(address, STATE);
    expect([...(await diamond.state())]).to.eql([2n, chain.accounts[0], "ab"]);

    app.remove(".diamond").build(COUNTER, { init: [step("a"), step("b"), step("c")] });
    expect(labels(await app.cut("--address", address))).to.eql(["cut"]);
    expect(labels(await app.cut())).to.eql([]);
    expect([...(await diamond.state())]).to.eql([3n, chain.accounts[0], "abc"]);
  });

  it("refuses a reverting init step with its reason and no transaction", async () => {
    const app = project(COUNTER, { init: [step("a"), { id: "late", contract: "CounterInit", function: "fail" }] });
    const { code, json } = await app.json("cut", "--yes");
    expect([code, rules(json), await chain.sent()]).to.eql([1, ["rehearsal-reverted"], 0]);
    expect(json.rehearsal.reason).to.include('"late"').and.include("TooLate(1)");
  });

  it("goes where the plan said, for about the gas that it said", async () => {
    const app = project(COUNTER + vault(), { init: [step("a")] });
    const plan = await app.json("plan", "--exit-code");
    expect([plan.code, await chain.sent()]).to.eql([4, 0]);
    const result = await app.cut();
    const used = result.transactions.reduce((sum, { gasUsed }) => sum + gasUsed, 0);
    expect(result.address).to.equal(plan.json.address);
    expect(plan.json.gas.total).to.be.within(used * 0.97, used * 1.05);
  });

  it("puts a salted diamond at one address on every chain, whatever its facets", async () => {
    const other = await startAnvil("--chain-id", "1337");
    try {
      await mined((await other.provider.getSigner()).sendTransaction({ to: other.accounts[1] }));
      const manifest = { networks: { dev: { salt: "example" } } };
      const app = project(vault(), manifest);
      const here = await app.cut("--network", "dev");
      const there = await new ChainProject(other).build(COUNTER, manifest).cut("--network", "dev");
      // Users rely on this address, so no release may change the reference core's bytecode.
      expect([here.address, there.address]).to.eql(Array(2).fill("0x3CA357C0648d98e5957B7800DA1F6842a7AC8061"));
      expect(labels(await app.remove(".diamond").cut("--network", "dev"))).to.eql([]);
      const byAnother = await app.remove(".diamond").json("plan", "--network", "dev", "--from", chain.accounts[1]);
      expect(rules(byAnother.json)).to.eql(["diamond-exists"]);
    } finally {
      other.stop();
    }
  });

  it("uses CREATE where the chain has no factory, and refuses a salt there", async () => {
    expect(await chain.provider.getCode(FACTORY)).to.equal(FACTORY_CODE);
    await chain.provider.send("anvil_setCode", [FACTORY, "0x"]);
    const app = project(vault(), { networks: { salted: { salt: "example" } } });
    const salted = await app.json("cut", "--yes", "--network", "salted");
    expect([salted.code, await chain.sent()]).to.eql([2, 0]);
    expect(salted.json.error.message).to.include("needs the CREATE2 factory");
    await app.cut();
    expect(labels(await app.cut())).to.eql([]);
  });

  it("warns of a constructor that keeps the factory as its sender, and uses CREATE when asked", async () => {
    const source = "contract AdminFacet { address public immutable admin = msg.sender; }";
    const app = project(source);
    const first = await app.cut();
    const diamond = await app.at(first.address, ["function admin() view returns (address)"]);
    expect([rules(first), await diamond.admin()]).to.eql([["constructor-sender"], FACTORY]);
    await app.build(source, { facets: { AdminFacet: { deploy: "create" } } }).cut();
    expect(await diamond.admin()).to.equal(chain.accounts[0]);
  });

  it("gives a constructor the address of a diamond that does not exist yet", async () => {
    const source =
      "contract HomeFacet { address public immutable home; constructor(address diamond) { home = diamond; } }";
    const app = project(source, { facets: { HomeFacet: { args: ["${diamond}"] } } });
    const { address } = await app.cut();
    expect(await (await app.at(address, ["function home() view returns (address)"])).home()).to.equal(address);
  });

  it("finds a reverting constructor and an oversized facet before any transaction", async () => {
    const blob = Array.from({ length: 800 }, (_, index) => id(String(index)).slice(2)).join("");
    const app = project(`contract FussyFacet { constructor() { revert("not today"); } function fussy() external {} }
      contract HugeFacet { function blob() external pure returns (bytes memory) { return hex"${blob}"; } }`);
    const { code, json } = await app.json("cut", "--yes");
    expect([code, rules(json).sort(), await chain.sent()]).to.eql([1, ["constructor-reverted", "facet-too-large"], 0]);
    expect(JSON.stringify(json.findings)).to.include("not today");
  });

  it("hands the diamond to its declared owner last", async () => {
    const owner = chain.accounts[3];
    const app = project(COUNTER, { init: [step("a")], networks: { dev: { owner } } });
    const result = await app.cut("--network", "dev");
    const diamond = await app.at(result.address, STATE);
    expect([rules(result), labels(result).at(-1)]).to.eql([["owner-change"], `transfer ownership to ${owner}`]);
    expect([await diamond.owner(), (await diamond.state())[1]]).to.eql([owner, owner]);
    expect(labels(await app.cut("--network", "dev"))).to.eql([]);
  });

  it("deploys anew, and says so, on a development chain that was reset", async () => {
    const empty = await chain.provider.send("evm_snapshot", []);
    const app = project(vault());
    await app.cut();
    await chain.provider.send("evm_revert", [empty]);
    expect(rules(await app.cut())).to.eql(["record-stale"]);
    expect(rules(await app.cut())).to.eql([]);
  });
});

describe("a deployment on a public chain", () => {
  const chain = useChain("--chain-id", "11155111");

  it("leaves the record alone when it is tried on a fork", async () => {
    const app = new ChainProject(chain).build(vault());
    await app.cut("--network", "sepolia");
    const record = app.read(".diamond/sepolia/Example.json");
    const fork = await startAnvil("--fork-url", chain.url, "--no-storage-caching");
    try {
      app.build(vault(undefined, "function more() external {}"));
      const { json } = await app.run("cut", "--yes", "--json", "--network", "sepolia", "--rpc-url", fork.url);
      expect([labels(json), app.read(".diamond/sepolia/Example.json")]).to.eql([["deploy VaultFacet", "cut"], record]);
    } finally {
      fork.stop();
    }
  });

  it("does not make a second diamond because the record was lost", async () => {
    const app = new ChainProject(chain).build(vault());
    const first = await app.cut();
    expect(rules(first)).to.eql(["owner-single-key"]);
    const sent = await chain.sent();
    const { code, json } = await app.remove(".diamond").json("cut", "--yes");
    expect([code, rules(json, "error"), await chain.sent()]).to.eql([1, ["diamond-exists"], sent]);
    expect(json.findings[0].hint).to.include(first.address);
    expect((await app.cut("--new")).address).not.to.equal(first.address);
  });
});
