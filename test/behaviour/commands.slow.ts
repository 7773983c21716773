import { expect } from "chai";
import { id } from "ethers";
import { withStore } from "../storage/support";
import { ChainProject, rules, useChain } from "../support/diamond";

const OWNED = `interface Owned { function owner() external view returns (address); }
abstract contract Guarded { modifier onlyOwner() { require(msg.sender == Owned(address(this)).owner(), "not the owner"); _; } }`;

const shop = (fields: string, functions: string, more = "") =>
  withStore(`${OWNED}
struct Vault { uint256 sold; ${fields} }
contract ShopFacet is Guarded { ${functions} }
${more}`);

const buy = (check = "") => `function buy(uint256 amount) external { ${check} Store.get().sold += amount; }`;
const CAPPED = buy('require(amount <= Store.get().cap, "too much");');
const CAP = `function cap() external view returns (uint256) { return Store.get().cap; }
  function setCap(uint256 to) external onlyOwner { Store.get().cap = to; }`;

describe("behaviour in check, plan and cut", () => {
  const chain = useChain();
  const deploy = async (source: string, manifest = {}) => {
    const app = new ChainProject(chain).build(source, manifest);
    return Object.assign(app, { address: (await app.cut()).address as string });
  };
  const offline = async (app: ChainProject) => (await app.run("check", "--network", "31337", "--json")).json;
  const brief = ({ findings }) => findings.map(({ severity, rule }) => `${severity} ${rule}`);

  it("refuses a dropped guard with nothing sent, and shows who can call in each format", async () => {
    const app = await deploy(shop("uint256 cap;", CAP + buy()));
    app.build(shop("uint256 cap;", CAP.replace("onlyOwner", "") + buy()));
    const block = await chain.provider.send("eth_blockNumber", []);
    const { code, json } = await app.json("cut", "--yes");
    expect([code, rules(json), await chain.provider.send("eth_blockNumber", [])]).to.eql([1, ["access-opened"], block]);
    expect(json.access).to.have.length(1);
    expect(json.access[0]).to.include({ signature: "setCap(uint256)", callers: "anyone", before: "the owner" });
    expect(json.replay.exercised).to.deep.include({
      selector: json.access[0].selector,
      signature: "setCap(uint256)",
      facet: "ShopFacet",
      differs: true,
    });
    expect(await offline(app)).to.deep.include({ findings: json.findings, access: json.access });
    expect((await app.text("plan")).stdout).to.match(/anyone \(before: the owner\) +setCap/);
    expect((await app.text("plan", "--format", "markdown")).stdout).to.include(
      "| anyone (before: the owner) | `setCap` |",
    );

    const allow = [{ rule: "access-opened", at: "ShopFacet.setCap", reason: "open on purpose" }];
    await app.build(shop("uint256 cap;", CAP.replace("onlyOwner", "") + buy()), { allow }).cut();
  });

  it("only warns of an exposed function in a new diamond", async () => {
    const source = shop("uint256 cap;", `${CAP} function raise(uint256 by) external { Store.get().cap += by; }`);
    const { code, json } = await new ChainProject(chain).build(source).json("plan");
    expect([code, brief(json)]).to.eql([0, ["warning access-exposed"]]);
  });

  it("passes once the hint's setting is in the manifest, and not for a setting of zero", async () => {
    const app = await deploy(shop("", buy("require(amount <= 500);")));
    const next = shop("uint256 cap;", CAP + CAPPED);
    const { json } = await app.build(next).json("plan");
    expect(brief(json)).to.eql(["error setup-missing"]);
    const entry = JSON.parse(/`(\{.*\})`/.exec(json.findings[0].hint)![1].replace("…", "500"));
    expect(rules(await offline(app.build(next, { settings: [{ ...entry, value: 0 }] })))).to.eql(["setup-missing"]);
    expect(rules(await offline(app.build(next, { settings: [{ ...entry, value: "${env:UNSET_CAP}" }] })))).to.eql([]);
    await app.build(next, { settings: [entry] }).cut();
    await (await app.at(app.address, ["function buy(uint256)"])).buy(500);
  });

  it("asks the node about a field that the live code can set", async () => {
    const app = await deploy(shop("uint256 cap;", CAP + buy()));
    app.build(shop("uint256 cap;", CAP + CAPPED));
    expect([brief(await offline(app)), brief((await app.json("plan")).json)]).to.eql([[], ["error setup-missing"]]);
    await (await (await app.at(app.address, ["function setCap(uint256)"])).setCap(9)).wait();
    expect(rules((await app.json("plan")).json)).to.eql([]);
  });

  it("takes a field that an earlier init step has set for set", async () => {
    const step = "contract CapInit { function init() external { Store.get().cap = 9; } }";
    const manifest = { init: [{ id: "cap", contract: "CapInit", function: "init" }] };
    const app = await deploy(shop("uint256 cap;", buy(), step), manifest);
    app.build(shop("uint256 cap;", CAP + CAPPED, step), manifest);
    expect([rules(await offline(app)), rules((await app.json("plan")).json)]).to.eql([[], []]);
  });

  it("finds the holders of a new role in the diamond's events", async () => {
    const roles = (guard: string) =>
      shop(
        "mapping(bytes32 => mapping(address => bool)) roles;",
        `event RoleGranted(bytes32 indexed role, address indexed account, address indexed sender);
        function hasRole(bytes32 role, address who) public view returns (bool) { return Store.get().roles[role][who]; }
        function grant(bytes32 role, address to) external onlyOwner { Store.get().roles[role][to] = true; emit RoleGranted(role, to, msg.sender); }
        function reset() external ${guard} Store.get().sold = 1; }`,
      );
    const app = await deploy(roles("onlyOwner {"));
    const diamond = await app.at(app.address, ["function grant(bytes32, address)"]);
    app.build(roles('{ require(hasRole(keccak256("CLERK"), msg.sender));'));
    expect(brief((await app.json("plan")).json)).to.eql(["warning setup-missing"]);
    await (await diamond.grant(id("OTHER"), chain.accounts[2])).wait();
    expect(brief((await app.json("plan")).json)).to.eql(["error setup-missing"]);
    await (await diamond.grant(id("CLERK"), chain.accounts[2])).wait();
    expect(brief((await app.json("plan")).json)).to.eql([]);
  });

  it("looks up whether there is a value under the key zero", async () => {
    const relay = (check: string) =>
      shop(
        "mapping(bytes32 => bytes32) roots; mapping(bytes32 => bool) trusted;",
        `function trust(bytes32 root) external onlyOwner { Store.get().trusted[root] = true; }
        function run(bytes32 message) external { require(${check}); Store.get().sold += 1; }`,
      );
    const app = await deploy(relay("Store.get().roots[message] != 0"));
    app.build(relay("Store.get().trusted[Store.get().roots[message]]"));
    expect(brief((await app.json("plan")).json)).to.eql([]);
    await (await (await app.at(app.address, ["function trust(bytes32)"])).trust(new Uint8Array(32))).wait();
    expect(brief((await app.json("plan")).json)).to.eql(["error access-opened"]);
  });
});
