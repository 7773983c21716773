import fs from "node:fs";
import { expect } from "chai";
import { id, ZeroAddress } from "ethers";
import { check } from "../../src/actions/check/check";
import { ChainProject, changeList, labels, mined, rules, useChain, vault, VAULT_ABI } from "../support/diamond";

const selector = (signature) => id(signature).slice(0, 10);
const facet = (name, ...functions) =>
  `contract ${name} { ${functions.map((one) => `function ${one}() external pure returns (string memory) { return "${name}"; }`).join(" ")} }\n`;

function recordFiles(project) {
  const names = fs
    .readdirSync(project.path(".diamond"), { recursive: true, encoding: "utf8" })
    .filter((name) => /\.\w+$/.test(name));
  return Object.fromEntries(names.sort().map((name) => [name, project.read(`.diamond/${name}`)]));
}

describe("cut", () => {
  const chain = useChain();
  const project = (source, manifest?) => new ChainProject(chain).build(source, manifest);

  it("deploys, then upgrades in one transaction with the stored values intact", async () => {
    const app = project(vault());
    const { address } = await app.cut();
    const diamond = await app.at(address, [...VAULT_ABI, "function fee() view returns (uint256)"]);
    await mined(diamond.set(1000, 2000));

    app.build(
      vault(
        "uint256 total; uint256 cap; uint256 fee;",
        "function fee() external view returns (uint256) { return Store.get().fee; }",
      ),
    );
    const upgrade = await app.cut();
    expect(labels(upgrade)).to.eql(["deploy VaultFacet", "cut"]);
    expect(changeList(upgrade)).to.eql(["+ fee()", "~ cap()", "~ set(uint256,uint256)", "~ total()"]);
    expect(upgrade.address).to.equal(address);
    expect([await diamond.total(), await diamond.cap(), await diamond.fee()]).to.eql([1000n, 2000n, 0n]);
  });

  it("sends nothing and leaves the record alone on a second cut, and after a change of comments", async () => {
    const app = project(vault());
    await app.cut();
    const [sent, record] = [await chain.sent(), recordFiles(app)];
    expect((await app.cut()).changes).to.eql([]);
    expect((await app.build(`// A comment.\n\n${vault()}`).cut()).changes).to.eql([]);
    expect((await app.json("plan", "--exit-code")).code).to.equal(0);
    expect(await chain.sent()).to.equal(sent);
    expect(recordFiles(app)).to.eql(record);
    expect(JSON.stringify(record)).not.to.include(app.dir).and.not.to.include(chain.url);
  });

  it("refuses an inserted field before any transaction, and shows the harm", async () => {
    const app = project(vault());
    await mined((await app.at((await app.cut()).address, VAULT_ABI)).set(1000, 2000));
    const sent = await chain.sent();
    const { code, json } = await app.build(vault("uint256 total; uint256 fee; uint256 cap;")).json("cut", "--yes");
    expect([code, rules(json, "error"), json.transactions]).to.eql([1, ["storage-moved"], []]);
    expect(json.rehearsal.changed).to.eql([{ signature: "cap()", before: "2000", after: "0" }]);
    expect(await chain.sent()).to.equal(sent);
  });

  it("removes all ten functions of a removed facet, and a function that was deleted", async () => {
    const ten = [..."abcdefghij"];
    const app = project(facet("TenFacet", ...ten) + facet("OtherFacet", "stays", "goes"));
    const diamond = await app.at((await app.cut()).address);
    const upgrade = await app.build(facet("OtherFacet", "stays")).cut();
    const gone = [...ten, "goes"].map((name) => `${name}()`);
    expect(changeList(upgrade)).to.have.members([...gone.map((one) => `- ${one}`), "~ stays()"]);
    for (const signature of gone) expect(await diamond.facetAddress(selector(signature))).to.equal(ZeroAddress);
  });

  it("moves a selector between facets with one replace and no deployment", async () => {
    const source = facet("AFacet", "a", "shared") + facet("BFacet", "b", "shared");
    const app = project(source, { facets: { AFacet: {}, BFacet: { exclude: ["shared"] } } });
    const diamond = await app.at((await app.cut()).address, ["function shared() view returns (string)"]);
    const upgrade = await app.build(source, { facets: { AFacet: { exclude: ["shared"] }, BFacet: {} } }).cut();
    expect([changeList(upgrade), labels(upgrade), await diamond.shared()]).to.eql([["~ shared()"], ["cut"], "BFacet"]);
  });

  it("replaces every facet that inlines a changed library, and no other", async () => {
    const source = (rate) => `library Rate { function get() internal pure returns (uint256) { return ${rate}; } }
      contract AFacet { function a() external pure returns (uint256) { return Rate.get(); } }
      contract BFacet { function b() external pure returns (uint256) { return Rate.get() + 1; } } ${facet("CFacet", "c")}`;
    const app = project(source(5));
    await app.cut();
    expect(changeList(await app.build(source(6)).cut())).to.eql(["~ a()", "~ b()"]);
  });

  for (const deploy of ["create2", "create"]) {
    it(`links libraries, and redeploys for a changed library or argument (${deploy})`, async () => {
      const source = (inner, comment = "") => `${comment}
        library Inner { function get() external pure returns (uint256) { return ${inner}; } }
        library Outer { function get() external pure returns (uint256) { return Inner.get() * 10; } }
        contract LinkedFacet { function linked() external pure returns (uint256) { return Outer.get(); } }
        contract FixedFacet { uint256 public immutable fixedValue; constructor(uint256 value) { fixedValue = value; } }`;
      const manifest = (value) => ({
        facets: { LinkedFacet: {}, FixedFacet: { args: [value] } },
        networks: { dev: { deploy } },
      });
      const app = project(source(1), manifest(7));
      const cut = () => app.cut("--network", "dev");
      const diamond = await app.at((await cut()).address, [
        "function linked() view returns (uint256)",
        "function fixedValue() view returns (uint256)",
      ]);
      expect([await diamond.linked(), await diamond.fixedValue()]).to.eql([10n, 7n]);

      app.build(source(1, "// A comment."), manifest(7));
      expect(labels(await cut())).to.eql([]);
      app.build(source(2), manifest(7));
      expect(labels(await cut())).to.eql(["deploy Inner", "deploy Outer", "deploy LinkedFacet", "cut"]);
      app.build(source(2), manifest(8));
      const upgrade = await cut();
      expect(upgrade.rehearsal.changed).to.eql([{ signature: "fixedValue()", before: "7", after: "8" }]);
      expect([labels(upgrade), await diamond.linked(), await diamond.fixedValue()]).to.eql([
        ["deploy FixedFacet", "cut"],
        20n,
        8n,
      ]);

      // Without the record, the code on the chain tells the same.
      app.remove(".diamond");
      const plan = () => app.json("plan", "--network", "dev", "--address", upgrade.address);
      expect((await plan()).json.changes).to.eql([]);
      app.build(source(2), manifest(9));
      expect(changeList((await plan()).json)).to.eql(["~ fixedValue()"]);
    });
  }

  it("keeps the cut and the loupe unless the manifest says frozen", async () => {
    const app = project(vault());
    const diamond = await app.at((await app.cut()).address);
    expect(changeList(await app.build(facet("AFacet", "a")).cut())).to.eql([
      "+ a()",
      "- cap()",
      "- set(uint256,uint256)",
      "- total()",
    ]);
    expect(changeList(await app.build(facet("AFacet", "a"), { frozen: true }).cut())).to.eql([
      "- diamondCut((address,uint8,bytes4[])[],address,bytes)",
    ]);
    expect(await diamond.supportsInterface("0x1f931c1c")).to.equal(false);
    const { code, json } = await app.build(facet("AFacet", "a", "b"), { frozen: true }).json("cut", "--yes");
    expect([code, rules(json, "error")]).to.eql([1, ["cut-impossible"]]);
    expect(rules(await check({ root: app.dir, network: "31337" }), "error")).to.eql(["cut-impossible"]);
  });

  it("keeps ERC-165 true to what is routed", async () => {
    const source = `${facet("AFacet", "a")} contract RoyaltyFacet { function royaltyInfo(uint256, uint256) external pure returns (address, uint256) { return (address(0), 0); } }`;
    const app = project(source);
    const diamond = await app.at((await app.cut()).address);
    const answers = () =>
      Promise.all(
        ["0x01ffc9a7", "0x48e2b093", "0x7f5828d0", "0x2a55205a", "0xffffffff"].map((one) =>
          diamond.supportsInterface(one),
        ),
      );
    expect(await answers()).to.eql([true, true, true, true, false]);
    await app.build(source, { facets: { AFacet: {} } }).cut();
    expect(await answers()).to.eql([true, true, true, false, false]);
  });

  it("keeps a removed facet's data reserved through later cuts", async () => {
    const app = project(vault() + facet("AFacet", "a"));
    await app.cut();
    expect(rules(await app.build(facet("AFacet", "a")).cut())).to.eql(["storage-retired"]);
    expect(rules(await app.build(facet("AFacet", "a", "b")).cut())).to.eql([]);
    const squatter = `struct Admin { address admin; } contract AdminFacet { function claim() external { Admin storage s; bytes32 p = keccak256("example.vault"); assembly { s.slot := p } s.admin = msg.sender; } }`;
    app.build(squatter + facet("AFacet", "a", "b"));
    for (const run of [await app.json("plan"), await app.run("check", "--network", "31337", "--json")]) {
      expect([run.code, rules(run.json, "error")]).to.eql([1, ["storage-collision"]]);
    }
  });

  it("reports a waived rename once, and then the waiver", async () => {
    const renamed = vault().replaceAll(/\bcap\b/g, "limit");
    const allow = [{ rule: "storage-renamed", at: "Vault.cap", reason: "same meaning" }];
    const app = project(vault());
    await app.cut();
    expect(rules((await app.build(renamed).json("plan")).json)).to.eql(["storage-renamed"]);
    expect((await app.build(renamed, { allow }).cut()).waived[0]).to.include({
      rule: "storage-renamed",
      reason: "same meaning",
    });
    expect(rules((await app.json("plan")).json)).to.eql(["allow-unused"]);
  });

  it("names a cut made outside the tool, and does not overwrite it", async () => {
    const app = project(vault());
    const diamond = await app.at((await app.cut()).address);
    await mined(diamond.diamondCut([[ZeroAddress, 2, [selector("cap()")]]], ZeroAddress, "0x"));
    const sent = await chain.sent();
    const { code, json } = await app.json("cut", "--yes");
    expect([code, rules(json), changeList({ changes: json.drift }), await chain.sent()]).to.eql([
      1,
      ["drift"],
      ["- cap()"],
      sent,
    ]);

    app.build(vault(), { facets: { VaultFacet: { exclude: ["cap"] } } });
    expect(rules(await app.cut(), "warning")).to.include("drift");
    expect(rules((await app.json("plan")).json)).to.eql([]);

    await mined(diamond.diamondCut([[ZeroAddress, 2, [selector("facets()")]]], ZeroAddress, "0x"));
    await mined(diamond.transferOwnership(chain.accounts[1]));
    expect(rules((await app.json("plan")).json)).to.eql(["drift", "owner-drift", "loupe-partial"]);
  });

  it("checks against a record that was made before the network had a name, and notices a changed name", async () => {
    const app = project(vault());
    await app.cut();
    app.build(vault("uint256 cap; uint256 total;"), { networks: { dev: { chainId: 31337 } } });
    expect(rules(await check({ root: app.dir, network: "dev" }))).to.eql(["storage-moved"]);
    app.build(vault(), { name: "Renamed" });
    expect(rules(await check({ root: app.dir, network: "31337" }))).to.eql(["record-missing"]);
  });

  it("refuses to cut over a facet whose layout it does not know, until a build describes it", async () => {
    const old = project(vault());
    const { address } = await old.cut();
    const app = project(
      vault(
        "uint256 total; uint256 cap; uint256 fee;",
        "function fee() external view returns (uint256) { return Store.get().fee; }",
      ),
    );
    const refused = await app.json("cut", "--yes", "--address", address);
    expect([refused.code, rules(refused.json)]).to.eql([1, ["storage-unknown"]]);
    expect(rules(await app.cut("--address", address, "--against", old.dir))).to.eql([]);
    expect((await app.json("plan")).json).to.include({ address, isNew: false });
  });
});
