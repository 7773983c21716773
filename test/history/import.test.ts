import fs from "node:fs";
import { expect } from "chai";
import { ZeroAddress } from "ethers";
import { syncSelectors } from "../../src/actions/sync/index";
import { acquireLock } from "../../src/record/lock";
import { labels, mined, rules, useChain, vault, VAULT_ABI } from "../support/diamond";
import { skipWithout } from "../support/programs";
import { refusal, startProxy } from "../support/proxy";
import { App, CAP_STEP, failure, INSERTED, selector, storing, VAULT_INIT, WITH_FEE } from "./support";

const names = ({ facets }) => facets.map(({ name }) => name);

describe("import", () => {
  const chain = useChain();
  const project = (source, manifest?) => new App(chain).build(source, manifest);
  const withoutManifest = (source) => project(source).remove("diamond.json");

  it("restores a deleted record, which checks storage again and repeats no init step", async () => {
    const app = project(vault() + VAULT_INIT, { init: [CAP_STEP] });
    const { address } = await app.apply();
    await app.build(WITH_FEE + VAULT_INIT, { init: [CAP_STEP] }).apply();
    const diamond = await app.at(address, VAULT_ABI);
    await mined(diamond.set(1000, 2000));
    const [lost, manifest, sent] = [app.record(), app.read("diamond.json"), await chain.sent()];

    const against = project(vault() + VAULT_INIT).dir;
    const { code, json } = await app.remove(".diamond").json("import", "--address", address, "--against", against);
    expect([code, json.findings, json.initRun, json.states]).to.eql([0, [], ["cap-v1"], 2]);
    const essence = ({ states, deployer, createdAt }) => [deployer, createdAt, states.map((one) => one.transactions)];
    expect(essence(app.record())).to.eql(essence(lost));
    expect((await app.apply()).transactions).to.eql([]);
    expect([await chain.sent(), await diamond.cap(), app.read("diamond.json")]).to.eql([sent, 2000n, manifest]);
    expect(rules(await app.build(INSERTED).plan(), "error")).to.eql(["storage-moved"]);
    expect(labels(await app.rollback())).to.eql(["cut"]);
  });

  it("changes nothing the second time, and needs no address then", async () => {
    const { address } = await project(vault() + VAULT_INIT, { init: [CAP_STEP] }).apply();
    const app = withoutManifest(vault() + VAULT_INIT);
    await app.import({ address });
    const [files, manifest] = [app.recordFiles(), app.read("diamond.json")];
    expect(await app.import())
      .to.include({ address, states: 1 })
      .and.not.to.have.property("manifest");
    expect([app.recordFiles(), app.read("diamond.json")]).to.eql([files, manifest]);
  });

  it("writes a manifest whose plan is empty, with arguments read from immutables and no URL", async () => {
    const source = `${vault()}
      library Sums { function add(uint256 a) external pure returns (uint256) { return a + 1; } }
      contract LinkedFacet { function next(uint256 a) external pure returns (uint256) { return Sums.add(a); } }
      contract FeeFacet {
        address public immutable to; uint16 public immutable rate; bytes4 public immutable tag;
        constructor(uint16 a, bytes4 b, address c) { require(a < 100); rate = a; tag = b; to = c; }
      }
      contract HashFacet { bytes32 public immutable hash; constructor(string memory a) { hash = keccak256(bytes(a)); } }
      contract IdleFacet { uint256 public immutable used; constructor(uint256 a, uint256) { used = a; } }`;
    const args = [30, "0x12345678", chain.accounts[3]];
    const facets = {
      VaultFacet: { exclude: ["cap"] },
      LinkedFacet: {},
      FeeFacet: { args },
      HashFacet: { args: ["secret"] },
      IdleFacet: { args: [1, 2] },
    };
    const { address } = await project(source, { facets }).apply();

    const app = withoutManifest(source);
    const { code, stdout } = await app.text("import", "--address", address, "--network", "dev", "--name", "Bank");
    expect([code, stdout.includes("8 of 8 facets identified")]).to.eql([0, true]);
    expect(stdout).to.include("arguments could not be recovered: HashFacet and IdleFacet");
    expect(stdout).to.include("give HashFacet and IdleFacet the constructor's `args`");
    const written = app.manifest();
    const { facets: pinned, ...network } = written.networks.dev;
    expect([network, Object.keys(pinned)]).to.eql([{ chainId: 31337, address }, ["HashFacet", "IdleFacet"]]);
    expect(written.facets).to.have.keys(Object.keys(facets));
    expect(written.facets.VaultFacet).to.eql({ selectors: ["set(uint256,uint256)", "total()"], exclude: ["cap()"] });
    expect(written.facets.LinkedFacet).to.eql({ selectors: ["next(uint256)"] });
    expect(written.facets.FeeFacet.args).to.eql(args);
    expect(written.facets.HashFacet).to.have.keys("selectors");
    expect(pinned.HashFacet).to.include.keys("selectors", "address");
    expect(await app.plan({ network: "dev" })).to.deep.include({ name: "Bank", changes: [], steps: [], findings: [] });
  });

  it("names the facets that it cannot identify, and learns them from another checkout", async () => {
    const old = project(vault());
    const { address } = await old.apply();
    const facet = await (await old.at(address)).facetAddress(selector("cap()"));
    const app = withoutManifest(INSERTED);
    const first = await app.import({ address });
    expect(first.findings.map(({ rule, at }) => [rule, at])).to.eql([["storage-unknown", facet]]);
    expect(first.facets.find((one) => one.address === facet)).to.include({ name: null, identified: false });
    expect((await app.plan()).steps).to.eql([]);

    app.build(INSERTED, { name: first.name });
    expect(rules(await app.plan(), "error")).to.eql(["storage-unknown"]);
    const second = await app.import({ against: old.dir });
    expect([second.findings, names(second).includes("VaultFacet")]).to.eql([[], true]);
    expect(rules(await app.plan(), "error")).to.eql(["storage-moved"]);
  });

  it("gives a facet of the other checkout by its address", async () => {
    const old = project(vault());
    const app = withoutManifest(WITH_FEE);
    await app.import({ address: (await old.apply()).address, against: old.dir });
    expect(app.manifest().networks[31337].facets.VaultFacet).to.include.keys("selectors", "address");
    expect((await syncSelectors(app.options())).updates).to.eql([]);
    expect(await app.plan()).to.deep.include({ steps: [], findings: [] });
  });

  it("keeps the routes that a facet's fallback serves, and says which routes lead nowhere", async () => {
    const { address } = await project(vault()).apply();
    const app = withoutManifest(`${vault()} contract EtherFacet { receive() external payable {} }`);
    const diamond = await app.at(address);
    const facets = [await app.deploy("EtherFacet"), await diamond.facetAddress(selector("cap()"))];
    const cuts = [
      [facets[0], 0, ["0x00000000"]],
      [facets[1], 0, ["0xdeadbeef"]],
    ];
    await mined(diamond.diamondCut(cuts, ZeroAddress, "0x"));
    expect((await app.import({ address })).notes.join()).to.match(/removes 1 route to VaultFacet.*0xdeadbeef/);
    expect((await app.plan()).changes.map((change) => change.selector)).to.eql(["0xdeadbeef"]);
  });

  it("keeps the data of former facets and init contracts reserved, once a build identifies them", async () => {
    const seeding = storing("Seed", "uint256", "example.seed").replace(" view ", " ");
    const first = vault() + storing("SideFacet", "uint256") + seeding;
    const old = project(first, { init: [{ id: "seed", contract: "Seed", function: "getSeed" }] });
    const { address } = await old.apply();
    await old.build(vault()).apply();

    const reusing = vault() + storing("NewFacet", "address") + storing("LateFacet", "bool", "example.seed");
    const app = project(reusing);
    expect(rules(await app.import({ address }))).to.eql(["history-unknown", "history-unknown"]);
    expect(rules(await app.plan(), "error")).to.eql([]);
    expect(rules(await app.import({ against: project(first).dir }))).to.eql([]);
    expect(rules(await app.plan(), "error"))
      .to.have.length(2)
      .and.match(/^(storage-\w+,?)+$/);
    expect(rules(await app.import())).to.eql([]);
    expect(rules(await app.plan(), "error")).to.have.length(2);
  });

  it("accepts drift, as one state for each outside cut", async () => {
    const source = vault() + storing("SideFacet", "uint256") + storing("OtherFacet", "bool", "example.other");
    const app = project(source, { facets: { VaultFacet: {} } });
    const { address } = await app.apply();
    const cuts = [await app.addOutside(address, "SideFacet"), await app.addOutside(address, "OtherFacet")];
    expect(rules(await app.plan(), "error")).to.eql(["drift"]);

    expect((await app.import()).drift.map(({ facet }) => facet)).to.have.members(["SideFacet", "OtherFacet"]);
    const added = app.record().states.slice(1);
    expect(added.map(({ origin, transactions }) => [origin, ...transactions])).to.eql(
      cuts.map(({ hash }) => ["outside", hash]),
    );
    expect(rules(await app.plan(), "error")).to.eql([]);
  });

  it("says so when the node serves no logs, and adds the earlier states when another does", async () => {
    const old = project(vault());
    const { address } = await old.apply();
    await old.build(WITH_FEE).apply();
    const call = (one, forward) => (one.method === "eth_getLogs" ? refusal("pruned history unavailable") : forward());
    const proxy = await startProxy(chain.url, { fault: { call } });
    const app = project(WITH_FEE);
    const blind = await app.import({ address, rpcUrl: proxy.url }).finally(proxy.stop);
    expect([rules(blind), blind.states]).to.eql([["history-incomplete"], 1]);
    expect(blind.findings[0].message).to.include("pruned history unavailable");
    expect((await app.import()).states).to.equal(2);
  });

  it("restores no state that the node's remaining logs tell only in part", async () => {
    const old = project(vault());
    const { address, transactions } = await old.apply();
    await old.build(vault() + storing("SideFacet", "uint256")).apply();
    await old.build(WITH_FEE + storing("SideFacet", "uint256")).apply();
    const call = async (one, forward) => {
      const answer = await forward();
      if (one.method !== "eth_getLogs") return answer;
      return { result: answer.result.filter((log) => Number(log.blockNumber) > transactions.at(-1).block) };
    };
    const proxy = await startProxy(chain.url, { fault: { call } });
    const result = await old.remove(".diamond").import({ address, rpcUrl: proxy.url }).finally(proxy.stop);
    expect([rules(result), result.states]).to.eql([["history-incomplete"], 1]);
    expect(await old.plan()).to.deep.include({ steps: [], findings: [] });
  });

  it("makes the imported diamond the one that the name stands for, and keeps the other's record", async () => {
    const app = project(vault());
    const own = await app.apply();
    const other = await project(vault()).apply();
    await app.import({ address: other.address });
    expect((await app.plan()).address).to.equal(other.address);
    await app.import({ address: own.address });
    expect(fs.readdirSync(app.path(".diamond/31337")).filter((name) => name.endsWith(".json"))).to.have.members([
      "Example.json",
      `Example.${other.address}.json`,
    ]);
  });

  it("starts the record anew where a development chain was reset", async () => {
    const start = await chain.provider.send("evm_snapshot", []);
    const app = project(INSERTED);
    const { address } = await app.apply();
    await chain.provider.send("evm_revert", [start]);
    expect((await project(vault()).apply()).address).to.equal(address);
    expect((await app.build(vault()).import()).states).to.equal(1);
    expect(rules(await app.build(WITH_FEE).plan())).to.eql([]);
  });

  it("warns that the manifest's init steps would run on a diamond that it adopts", async () => {
    const { address } = await project(vault()).apply();
    const { notes } = await project(vault() + VAULT_INIT, { init: [CAP_STEP] }).import({ address });
    expect(notes.join()).to.include("`cap-v1`");
  });

  it("refuses bad input and a diamond that another run holds, and writes nothing", async function () {
    skipWithout(this, "git");
    const { address } = await project(vault()).apply();
    const app = withoutManifest(vault());
    const refused = async (options) => {
      const { kind, message } = await failure(app.import(options));
      expect([kind, fs.existsSync(app.path("diamond.json"))]).to.eql(["input", false]);
      return message;
    };
    expect(await refused({})).to.include("No diamond was given");
    expect(await refused({ address: chain.accounts[1] })).to.include("is not a diamond");
    expect(await refused({ address, name: "../up" })).to.include("file name");
    expect(await refused({ address, against: app.path("contracts") })).to.include("holds no build");
    expect(await refused({ address, deployments: app.path("contracts") })).to.include("holds no deployments");
    expect(await refused({ address, solc: app.path("contracts") })).to.include("is not a Solidity compiler");
    expect(fs.existsSync(app.path(".diamond"))).to.equal(false);

    const lock = acquireLock(app.path(".diamond/31337/Bank.lock"));
    const error = await failure(app.import({ address, name: "Bank" })).finally(() => lock.release());
    expect(error.message).to.match(/another|running|lock/i);
    expect(fs.existsSync(app.path(".diamond/31337/Bank.json"))).to.equal(false);
  });
});
