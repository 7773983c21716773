import { expect } from "chai";
import fs from "node:fs";
import { withStore } from "../storage/support";
import { ChainProject, rules, useChain } from "../support/diamond";

/** Balances that are stored times `scale`. */
const ledger = (scale: string, more = "") =>
  withStore(`
struct Vault { address owner; mapping(address => uint256) balances; }
contract LedgerFacet {
    function credit(address to, uint256 amount) external {
        require(msg.sender == Store.get().owner);
        Store.get().balances[to] += amount * ${scale};
    }
    function balanceOf(address who) external view returns (uint256) { return Store.get().balances[who] / ${scale}; }
    function recover(bytes32 secret) external { require(uint256(keccak256(abi.encode(secret))) < 1e20); Store.get().balances[msg.sender] = ${scale}; }
}
${more}`);

describe("the replay in check, plan and cut", () => {
  const chain = useChain();
  const deploy = async (source = ledger("1"), manifest = {}) => {
    const app = new ChainProject(chain).build(source, manifest);
    await app.cut();
    return app;
  };
  const checkOffline = async (app: ChainProject) => (await app.run("check", "--network", "31337", "--json")).json;

  it("refuses a change of format with nothing sent, and says what it exercised", async () => {
    const app = (await deploy()).build(ledger("1e12"));
    const block = await chain.provider.send("eth_blockNumber", []);
    const { code, json } = await app.json("cut", "--yes");
    expect([code, rules(json), await chain.provider.send("eth_blockNumber", [])]).to.eql([
      1,
      ["storage-misread"],
      block,
    ]);
    expect(json.findings[0].message).to.match(
      /`credit\(.*\)` before the cut, `balanceOf\(.*\)` returns 3 .* but returns 0/,
    );
    expect(json.replay.exercised.map(({ signature }) => signature)).to.have.members([
      "credit(address,uint256)",
      "balanceOf(address)",
    ]);
    expect(json.replay.notExercised).to.have.length(1);
    expect(json.replay.notExercised[0]).to.include({ facet: "LedgerFacet", reason: "reverted" });

    for (const format of ["text", "markdown"]) {
      const { stdout } = await app.text("plan", "--format", format);
      expect(stdout).to.include("2 of 3 replaced functions").and.include("`recover(bytes32)`");
    }
  });

  it("gives the same findings offline from the record, every time", async () => {
    const app = (await deploy()).build(ledger("1e12"));
    const { findings, replay } = (await app.json("plan")).json;
    expect(await checkOffline(app)).to.deep.include({ findings, replay });
    expect(await checkOffline(app)).to.deep.include({ findings, replay });
  });

  it("says what a record without code could not replay, until import adds the code", async () => {
    const app = await deploy();
    for (const name of fs.readdirSync(app.path(".diamond/31337/contracts"))) {
      const file = `.diamond/31337/contracts/${name}`;
      app.write(file, JSON.stringify({ ...JSON.parse(app.read(file)), code: undefined }));
    }
    const { findings, replay } = await checkOffline(app.build(ledger("1e12")));
    expect(rules({ findings }, "warning")).to.eql(["replay-incomplete"]);
    expect(replay.notExercised.map(({ reason }) => reason)).to.eql(["no-code", "no-code", "no-code"]);
    expect(rules((await app.json("plan")).json)).to.eql(["storage-misread"]);

    expect((await app.json("import")).code).to.equal(0);
    expect(rules(await checkOffline(app))).to.eql(["storage-misread"]);
  });

  it("lets a waiver abandon the data", async () => {
    const allow = [{ rule: "storage-misread", at: "Vault.balances", reason: "Nobody has a balance yet." }];
    const { waived } = await (await deploy()).build(ledger("1e12"), { allow }).cut();
    expect(waived.map(({ rule }) => rule)).to.eql(["storage-misread"]);
  });

  it("passes an init step that converts the accounts that it is given, unless it converts them wrongly", async () => {
    const app = await deploy();
    const init = [{ id: "scale", contract: "ScaleInit", function: "init", args: [chain.accounts.slice(1, 3)] }];
    const converting = (factor: string) =>
      `contract ScaleInit { function init(address[] calldata all) external { for (uint256 i; i < all.length; ++i) Store.get().balances[all[i]] *= ${factor}; } }`;
    expect(rules((await app.build(ledger("1e12", converting("1e12")), { init }).json("plan")).json)).to.eql([]);
    expect(rules(await checkOffline(app))).to.eql([]);
    const wrong = await app.build(ledger("1e12", converting("1e6")), { init }).json("plan");
    expect(rules(wrong.json, "error")).to.eql(["storage-misread"]);
  });

  it("runs linked libraries", async () => {
    const linked = (scale: string) =>
      ledger(
        "Units.scale()",
        `library Units { function scale() external pure returns (uint256) { return ${scale}; } }`,
      );
    const app = (await deploy(linked("1"))).build(linked("1e12"));
    expect(rules((await app.json("plan")).json)).to.eql(["storage-misread"]);
    expect(rules(await checkOffline(app))).to.eql(["storage-misread"]);
  });

  it("gives immutables the values of the constructor's arguments", async () => {
    const source = (more = "") =>
      ledger("SCALE").replace(
        "contract LedgerFacet {",
        `$& uint256 immutable SCALE; constructor(uint256 scale) { SCALE = scale; } ${more}`,
      );
    const scaled = (scale: number) => ({ facets: { LedgerFacet: { selectors: "*", args: [scale] } } });
    const app = await deploy(source(), scaled(10));
    for (const [scale, found] of [
      [10, []],
      [1000, ["storage-misread"]],
    ] as const) {
      app.build(source("function added() external {}"), scaled(scale));
      expect(rules((await app.json("plan")).json)).to.eql(found);
      expect(rules(await checkOffline(app))).to.eql(found);
    }
  });

  it("is left out where no function is replaced", async () => {
    const app = (await deploy()).build(ledger("1", "contract ExtraFacet { function extra() external {} }"));
    expect((await app.json("plan")).json).to.not.have.property("replay");
  });
});
