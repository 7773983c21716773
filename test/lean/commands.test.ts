import { expect } from "chai";
import { id, ZeroAddress } from "ethers";
import { verify } from "../../src/actions/verify/verify";
import { leanCore } from "../../src/cut/cores/lean";
import { saltedAddress } from "../../src/cut/deployments/new-diamond";
import { wide } from "../gas/support";
import { Checkout } from "../governance/support";
import { App, CAP_STEP, selector, VAULT_INIT } from "../history/support";
import { labels, mined, rules, useChain, vault, VAULT_ABI } from "../support/diamond";
import { KEY, MockExplorer } from "../verify/explorer";

const SALTED = "0x7D9F735668C43CD82C698AB5125A10A296217451";
const OLD = "function old() external {}";
const V1 = vault(undefined, OLD) + VAULT_INIT;
const V2 = vault(undefined, "function version() external pure returns (uint256) { return 2; }") + VAULT_INIT;
const ABI = [...VAULT_ABI, "function version() view returns (uint256)"];
const LIB_DIAMOND = 'import {LibDiamond} from "hardhat-deploy/solc_0.8/diamond/libraries/LibDiamond.sol";';

function expectTrueQuotes({ steps, transactions }) {
  for (const [index, { label, gasUsed }] of transactions.entries())
    expect(steps[index].gas / gasUsed, `${label}, of ${gasUsed} gas`).to.be.within(0.85, 1.15);
}

describe('"core": "lean"', () => {
  const chain = useChain();
  const project = (source = V1, more = {}) => new App(chain).build(source, { core: "lean", init: [CAP_STEP], ...more });
  const salted = { networks: { local: { salt: "one" } } };

  it("deploys, upgrades and rolls back within the quotes, and says that it has had no audit", async () => {
    const app = project();
    expect((await app.run("check", "--json")).json.findings).to.eql([]);
    expect((await app.text("plan")).output).to.include("lean core, which has had no audit");
    const first = await app.apply();
    expect([first.findings, first.rehearsal!.status, first.rehearsal!.canCutAgain]).to.eql([[], "passed", true]);
    const diamond = await app.at(first.address!, ABI);
    const state = [await diamond.cap(), await diamond.owner(), await diamond.supportsInterface("0x48e2b093")];
    expect(state).to.eql([500n, chain.accounts[0], true]);
    expect((await app.plan()).steps).to.eql([]);

    const before = await diamond.cap.estimateGas();
    const second = await app.rebuild(V2).apply();
    expect([second.findings, await diamond.version()]).to.eql([[], 2n]);
    // The new facet has taken over the slot of the old one, although `old()` was removed after the rest was replaced.
    expect(await diamond.cap.estimateGas()).to.be.closeTo(before, 200n);
    const third = await app.rollback();
    expect([await diamond.facetAddress(selector("version()")), await diamond.cap()]).to.eql([ZeroAddress, 500n]);
    [first, second, third].forEach(expectTrueQuotes);
  });

  it("keeps its salted address for ever, whatever its facets", async () => {
    const core = leanCore(undefined!, undefined!);
    expect(await saltedAddress(core, id("one"), chain.accounts[0]!)).to.equal(SALTED);
    const { address } = await project(V2, salted).plan({ network: "local" });
    const app = project(V1, salted);
    const result = await app.apply({ network: "local" });
    expect([address, result.address]).to.eql([SALTED, SALTED]);
    expectTrueQuotes(result);
    const again = await app.remove(".diamond").plan({ network: "local" });
    expect([again.isNew, again.steps]).to.eql([false, []]);
  });

  it("is imported as lean, with its deployer, and verified", async () => {
    const app = project(V1, salted);
    const { address } = await app.apply({ network: "local" });
    const explorer = await new MockExplorer(chain).start();
    try {
      const settings = { network: "local", urls: explorer.urls, rateLimit: 1000, pollingInterval: 1 };
      const { contracts, failed } = await verify(app.write(".env", `ETHERSCAN_API_KEY=${KEY}`).options(settings));
      expect([contracts[0]!.name, contracts[0]!.results.map(({ status }) => status), failed]).to.eql([
        "LeanDiamond",
        ["verified", "verified"],
        0,
      ]);
    } finally {
      explorer.stop();
    }
    const other = project().remove("diamond.json");
    expect((await other.import({ address, name: "Example" })).findings).to.eql([]);
    expect([other.manifest().core, other.record().deployer]).to.eql(["lean", chain.accounts[0]]);
    expect((await other.plan()).steps).to.eql([]);
  });

  it("has a proposal reviewed", async () => {
    const manifest = { core: "lean", networks: { live: { owner: chain.accounts[1], salt: "one" } } };
    const proposer = new Checkout(chain).build(V1, manifest);
    await proposer.apply();
    const signer = proposer.build(V2, manifest).clone();
    const result = await signer.review({ calldata: (await proposer.prepare()).proposal!.data });
    expect([result.approved, result.findings, result.rehearsal!.status]).to.eql([true, [], "passed"]);
  });

  it("is created by a factory, which is not confused with the reference's", async () => {
    const app = project();
    const predicted = (await app.json("create", "a,b", "--predict")).json.diamonds.map(({ address }) => address);
    const { code, json, output } = await app.json("create", "a,b", "--yes", "--owner", chain.accounts[1]!);
    expect([code, json.diamonds.map(({ address }) => address)], output).to.eql([0, predicted]);
    const diamond = await app.at(predicted[1], ABI);
    expect([await diamond.cap(), await diamond.owner()]).to.eql([500n, chain.accounts[1]]);
    expect((await app.json("create", "c", "--yes")).code).to.equal(0);
    expect((await app.text("create", "e", "--predict")).stdout).to.include(`with the owner ${chain.accounts[0]}`);
    const upgrade = await app.rebuild(V2).json("plan");
    expect(upgrade.json.diamonds.length, upgrade.output).to.equal(3);

    const refused = await app.build(V1).text("create", "d", "--yes");
    expect(refused.code).to.equal(2);
    expect(refused.output).to.include("creates diamonds on the lean core");
  });

  it("lets a facet serve receive(), and use the owner and the interfaces of LibDiamond", async () => {
    const source = `${LIB_DIAMOND} contract TillFacet {
      event Paid(uint256 value);
      receive() external payable { emit Paid(msg.value); }
      function declare() external {
        LibDiamond.enforceIsContractOwner();
        LibDiamond.diamondStorage().supportedInterfaces[0x12345678] = true;
      }
    }`;
    const app = project(source, { init: [], facets: { TillFacet: { selectors: ["declare", "0x00000000"] } } });
    const { address, findings } = await app.apply();
    const diamond = await app.at(address!, ["function declare()"]);
    await mined(diamond.declare());
    const { logs } = await mined(diamond.runner.sendTransaction({ to: address, value: 5 }));
    expect([findings, BigInt(logs[0].data), await diamond.supportsInterface("0x12345678")]).to.eql([[], 5n, true]);
  });

  it("takes the ready facet for two-step ownership", async () => {
    const source = `import "diamond-facet-manager/facets/Ownable2StepFacet.sol"; ${V1}`;
    const step = { id: "two", contract: "Ownable2StepInit", function: "initOwnable2Step" };
    const app = project(source, { facets: { VaultFacet: {}, Ownable2StepFacet: {} }, init: [step] });
    const { address, findings } = await app.apply();
    await mined((await app.at(address!)).transferOwnership(chain.accounts[1]));
    const diamond = await app.at(address!, ["function acceptOwnership()"], 1);
    await mined(diamond.acceptOwnership());
    expect([findings, await diamond.owner()]).to.eql([[], chain.accounts[1]]);
  });

  it("refuses code that needs the reference's selector table, a beacon and a migration", async () => {
    const source = `${LIB_DIAMOND} contract PeekFacet {
      function peek() external view returns (uint256) { return LibDiamond.diamondStorage().facetAddresses.length; }
    }`;
    const app = project(source, { init: [] });
    for (const { code, json } of [await app.run("check", "--json"), await app.json("cut", "--yes")])
      expect([code, rules(json)]).to.eql([1, ["core-mismatch"]]);
    const beacon = await project(V1, { beacon: true }).text("cut", "--yes");
    expect(beacon.output).to.include("cannot be combined with `beacon`");
    const migration = await project().text("migrate", "--yes", "--address", chain.accounts[1]!);
    expect(migration.output).to.include("cannot use the manifest's `core`");
    expect([beacon.code, migration.code, await chain.sent()]).to.eql([2, 2, 0]);
  });

  describe("where transactions have little gas", () => {
    const small = useChain("--gas-limit", "3000000");
    it("rehearses the last part of a split cut on the routes of the earlier parts", async () => {
      const app = new App(small).build(V1, { core: "lean" });
      await app.apply();
      const result = await app.build(V2 + wide(4), { core: "lean", init: [CAP_STEP] }).apply({ allowSplit: true });
      expect(labels(result).filter((label) => label.startsWith("cut")).length).to.be.above(1);
      expect([rules(result), result.rehearsal!.status]).to.eql([["cut-too-large"], "passed"]);
      expectTrueQuotes(result);
      expect((await app.plan()).steps).to.eql([]);
    });
  });
});
