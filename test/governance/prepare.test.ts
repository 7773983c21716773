import { expect } from "chai";
import { id } from "ethers";
import { discardProposals } from "../../src/actions/governance/discard";
import { planText } from "../../src/report/text/plan";
import { proposalText } from "../../src/report/text/proposal";
import { passTime } from "../support/anvil";
import { labels, mined, rules, useChain, vault, VAULT_ABI } from "../support/diamond";
import { refusal, startProxy } from "../support/proxy";
import { deploySafe, deployTimelock } from "../support/safe";
import { Checkout, errorsOf, failure, ownedBy, readJson, V1, V2, v2Manifest } from "./support";

const DAY = 86_400;
const ABI = [...VAULT_ABI, "function fee() view returns (uint256)", "function rate() view returns (uint256)"];

describe("cut --prepare", () => {
  const chain = useChain();
  const twoOfThree = () => deploySafe(chain, chain.accounts.slice(1, 4), 2);
  const send = async ({ to, data }, from = 5) =>
    mined((await chain.provider.getSigner(from)).sendTransaction({ to, data }));
  const discard = (app, which) => discardProposals(which, { root: app.dir, rpcUrl: chain.url, network: "live" });

  /** A diamond at V1 that `owner` owns, with V2 checked out. */
  async function awaitingUpgrade(owner: string) {
    const app = new Checkout(chain).build(V1, ownedBy(owner));
    const diamond = await app.at((await app.apply()).address, ABI);
    return { app: app.build(V2, v2Manifest(ownedBy(owner))), diamond };
  }

  describe("for a Safe", () => {
    it("goes from prepare through review and execution to an empty plan", async () => {
      const safe = await twoOfThree();
      const { app, diamond } = await awaitingUpgrade(safe.address);
      await mined(diamond.set(1000, 2000));
      const signer = app.clone();
      const before = await diamond.facets();

      const { code, json } = await app.command("cut", "--prepare", "--yes", "--json", "--from", chain.accounts[6]);
      expect(code).to.equal(0);
      expect(labels(json).filter((label) => !label.startsWith("deploy "))).to.eql([]);
      expect(await diamond.facets()).to.eql(before);
      expect(json.proposal).to.have.keys("to", "value", "data").and.to.include({ to: diamond.target, value: "0" });
      expect(json.governance).to.include({ kind: "safe", address: safe.address, threshold: 2 });
      const file = readJson(json.safeFile);
      expect(file.meta).to.include({ name: "Upgrade Example", createdFromSafeAddress: safe.address });
      expect(file.meta.description).to.include("remove 1 function of OldFacet");

      const reviewed = await signer.command("review", json.safeFile);
      expect(reviewed.code, reviewed.output).to.equal(0);
      expect(reviewed.stdout).to.include("2-of-3 Safe").and.include("FeeInit.init(30)").and.include("Passed");

      await safe.execute(file.transactions);
      const after = await app.command("plan", "--exit-code", "--json");
      expect([after.code, after.json.changes, after.json.findings, after.json.pending]).to.eql([0, [], [], undefined]);
      expect([await diamond.cap(), await diamond.fee(), await diamond.rate()]).to.eql([2000n, 30n, 14n]);
      expect(app.record()).to.deep.include({ pending: [], init: ["fee"] });
      expect(app.record().states.at(-1).origin).to.equal("proposal");

      const again = await signer.command("review", "--calldata", json.proposal.data, "--json");
      expect([again.code, rules(again.json)]).to.eql([1, ["proposal-stale"]]);
    });

    it("deploys nothing twice, lists one proposal and leaves its file alone", async () => {
      const { app } = await awaitingUpgrade((await twoOfThree()).address);
      const first = await app.prepare();
      const [sent, file] = [await chain.sent(), readJson(first.safeFile)];
      await passTime(chain, 60);
      const second = await app.prepare();
      expect([await chain.sent(), second.proposal, readJson(second.safeFile)]).to.eql([sent, first.proposal, file]);
      const pending = [{ id: first.proposalId, status: "current", calls: [first.proposal], timelock: undefined }];
      expect((await app.plan()).pending).to.eql(pending);
    });

    it("shows a proposal as stale once the manifest moves on, until it is discarded", async () => {
      const { address } = await twoOfThree();
      const { app } = await awaitingUpgrade(address);
      const { proposalId } = await app.prepare();
      const { facets } = v2Manifest();
      app.build(V2, v2Manifest({ ...ownedBy(address), facets: Object.fromEntries(Object.entries(facets).reverse()) }));
      expect((await app.plan()).pending[0].status).to.equal("current");

      const newer = await app.build(V2, v2Manifest({ ...ownedBy(address), fee: 31 })).prepare();
      expect(newer.pending.map(({ status }) => status)).to.eql(["stale", "current"]);
      expect(planText(await app.plan())).to.match(new RegExp(`${proposalId.slice(0, 10)} +stale`));
      expect(await failure(discard(app, "0xffff0000"))).to.include("No pending proposal");
      expect((await app.command("cut", "--discard", "stale", "--json")).json.discarded).to.eql([proposalId]);
      expect(app.record().pending.map((cut) => cut.id)).to.eql([newer.proposalId]);
    });

    it("records an executed proposal in a checkout that never heard of it", async () => {
      const safe = await twoOfThree();
      const { app } = await awaitingUpgrade(safe.address);
      const [colleague, behind] = [app.clone(), app.clone().build(V1, ownedBy(safe.address))];
      await safe.execute((await app.prepare()).calls);

      const noticed = await colleague.plan();
      expect([noticed.changes, noticed.drift, rules(noticed)]).to.eql([[], undefined, ["drift"]]);
      expect((await colleague.plan()).findings).to.eql([]);
      expect(colleague.record().init).to.eql(["fee"]);
      const shifted = await colleague
        .build(vault("uint256 total; uint256 cap; address fee;"), ownedBy(safe.address))
        .plan();
      expect(rules(shifted)).not.to.include("storage-unknown").and.not.to.include("drift");

      const record = behind.record();
      expect(rules(await behind.plan(), "error")).to.include("drift");
      expect(behind.record()).to.eql(record);
    });

    it("has nothing to propose for an empty plan, and sends nothing for a refused one", async () => {
      const { address } = await twoOfThree();
      const { app } = await awaitingUpgrade(address);
      const sent = await chain.sent();
      const empty = await app.build(V1, ownedBy(address)).prepare();
      expect([empty.proposal, empty.findings]).to.eql([undefined, []]);
      const refused = await app.build(V2, v2Manifest({ ...ownedBy(address), fee: 5000 })).prepare();
      expect(errorsOf(refused)).to.include("fee too high");
      expect([refused.proposal, app.record().pending, await chain.sent()]).to.eql([undefined, [], sent]);
    });

    it("refuses a diamond that does not exist, and wrong flags, before any deployment", async () => {
      const { app } = await awaitingUpgrade((await twoOfThree()).address);
      const [sent, manifest] = [await chain.sent(), app.read("diamond.json")];
      expect(await failure(app.prepare({ safeFile: app.path("diamond.json") }))).to.include("left as it is");
      expect(await failure(app.prepare({ proposer: chain.accounts[1] }))).to.include("applies only to a timelock");
      expect(await failure(app.prepare({ executor: chain.accounts[1] }))).to.include("does not let");
      expect((await app.command("cut", "--yes", "--safe-file", "x.json")).code).to.equal(2);
      expect(await failure(app.remove(".diamond").prepare())).to.match(/^input: There is no diamond.*`diamond cut`/);
      expect([await chain.sent(), app.read("diamond.json")]).to.eql([sent, manifest]);
    });

    it("simulates the cut once the facets are deployed, on a node without state overrides", async () => {
      const { address } = await twoOfThree();
      const { app } = await awaitingUpgrade(address);
      const call = (request, forward) =>
        request.method === "eth_call" && request.params.length > 2 ? refusal("too many arguments", -32602) : forward();
      const proxy = await startProxy(chain.url, { fault: { call } });
      try {
        const bad = await app.build(V2, v2Manifest({ ...ownedBy(address), fee: 5000 })).prepare({ rpcUrl: proxy.url });
        expect([bad.proposal, app.record().pending]).to.eql([undefined, []]);
        expect(proposalText(bad)).to.include("fee too high");

        const good = await app.build(V2, v2Manifest(ownedBy(address))).prepare({ rpcUrl: proxy.url });
        expect([good.rehearsal.status, rules(good)]).to.eql(["partial", ["rehearsal-incomplete"]]);
        const reviewed = await app.review({ file: good.safeFile, rpcUrl: proxy.url });
        expect([reviewed.approved, rules(reviewed)]).to.eql([true, ["rehearsal-incomplete"]]);
      } finally {
        proxy.stop();
      }
    });
  });

  describe("for a Safe in front of a timelock", () => {
    for (const version of [4, 5]) {
      it(`goes from prepare through review, the delay and execution to an empty plan, on OpenZeppelin ${version}`, async () => {
        const safe = await twoOfThree();
        const timelock = await deployTimelock(chain, 2 * DAY, [safe.address], { version, executors: [safe.address] });
        const { app, diamond } = await awaitingUpgrade(timelock.target);
        const signer = app.clone();
        const prepared = await app.prepare({ safeFile: app.path("for signers/fees.json"), title: "Fees" });
        expect(prepared.governance).to.eql({ kind: "timelock", address: timelock.target, delay: 2 * DAY });
        expect(prepared.proposal.to).to.equal(diamond.target);
        expect(proposalText(prepared)).to.include("will be ready 2 days after it is scheduled");
        const schedule = readJson(app.path("for signers/fees.json"));
        expect(schedule.meta).to.include({ name: "Schedule: Fees", createdFromSafeAddress: safe.address });
        expect((await signer.review({ file: prepared.safeFile })).findings).to.eql([]);

        const state = async () => (await app.plan()).pending[0].timelock;
        expect((await state()).state).to.equal("unscheduled");
        const { timestamp } = await (await safe.execute(schedule.transactions)).getBlock();
        expect(await state()).to.include({ state: "waiting", readyAt: timestamp + 2 * DAY });
        expect((await app.prepare()).timelock).to.include({ operation: prepared.timelock.operation, state: "waiting" });
        await passTime(chain, 2 * DAY);
        expect(planText(await app.plan())).to.include("ready to execute since");

        expect((await signer.review({ file: prepared.timelock.executeFile })).findings).to.eql([]);
        await safe.execute(readJson(prepared.timelock.executeFile).transactions);
        expect(await app.plan()).to.deep.include({ steps: [], findings: [] });
        expect([await diamond.fee(), app.record().pending]).to.eql([30n, []]);
        expect(rules(await signer.review({ file: prepared.safeFile }))).to.eql(["proposal-stale"]);
      });
    }

    it("can propose the same cut again after it was undone", async () => {
      const timelock = await deployTimelock(chain, 0, [chain.accounts[5]]);
      const app = new Checkout(chain).build(V1, ownedBy(timelock.target));
      await app.apply();
      const without = { VaultFacet: { selectors: "*" }, OtherFacet: { selectors: "*" } };
      const runs = [];
      for (const manifest of [{ facets: without }, {}, { facets: without }]) {
        const prepared = await app.build(V1, { ...manifest, ...ownedBy(timelock.target) }).prepare();
        await send(prepared.timelock.schedule);
        await send(prepared.timelock.execute);
        runs.push(prepared);
      }
      expect(runs[2].proposal).to.eql(runs[0].proposal);
      expect(runs[2].timelock.salt).not.to.equal(runs[0].timelock.salt);
      expect(await app.plan()).to.deep.include({ steps: [], findings: [] });
    });

    it("warns of a stale proposal that is still scheduled, and keeps it until it is cancelled", async () => {
      const timelock = await deployTimelock(chain, DAY, [chain.accounts[5]]);
      const { app } = await awaitingUpgrade(timelock.target);
      const prepared = await app.prepare();
      await send(prepared.timelock.schedule);
      expect(rules(await app.build(V1, ownedBy(timelock.target)).plan())).to.eql(["proposal-stale"]);
      expect(await failure(discard(app, "stale"))).to.include(`cancel(${prepared.timelock.operation})`);
      await mined(timelock.connect(await chain.provider.getSigner(5)).cancel(prepared.timelock.operation));
      await discard(app, prepared.proposalId.slice(0, 10));
      expect(app.record().pending).to.eql([]);
    });

    it("takes the proposer from a flag where the node gives no logs", async () => {
      const safe = await twoOfThree();
      const { app } = await awaitingUpgrade((await deployTimelock(chain, DAY, [safe.address])).target);
      expect(await failure(app.prepare({ proposer: chain.accounts[1] }))).to.include("is not a proposer");
      await app.prepare();
      const call = (request, forward) => (request.method === "eth_getLogs" ? refusal("range too large") : forward());
      const proxy = await startProxy(chain.url, { fault: { call } });
      try {
        expect((await app.prepare({ rpcUrl: proxy.url })).timelock.proposers).to.eql([]);
        const { safeFile } = await app.prepare({ rpcUrl: proxy.url, proposer: safe.address });
        expect(readJson(safeFile).meta.createdFromSafeAddress).to.equal(safe.address);
      } finally {
        proxy.stop();
      }
    });
  });

  describe("for a diamond that has roles and no owner()", () => {
    const GATE = `
import {LibDiamond} from "hardhat-deploy/solc_0.8/diamond/libraries/LibDiamond.sol";
import {IDiamondCut} from "hardhat-deploy/solc_0.8/diamond/interfaces/IDiamondCut.sol";
contract Gate {
    event RoleGranted(bytes32 indexed role, address indexed account, address indexed sender);
    address immutable CUTTER;
    constructor(address cutter) { CUTTER = cutter; }
    function announce() external { emit RoleGranted(keccak256("CUT_ROLE"), CUTTER, msg.sender); }
    function diamondCut(IDiamondCut.FacetCut[] calldata cuts, address init, bytes calldata data) external {
        require(msg.sender == CUTTER, "no role");
        LibDiamond.diamondCut(cuts, init, data);
    }
}`;

    it("finds who may cut by a flag, the manifest or role events, and says so when it cannot", async () => {
      const safe = await twoOfThree();
      const Gate = { selectors: "*", args: [safe.address] };
      const allow = [{ rule: "cut-locked", at: "Example", reason: "the Safe cuts from now on" }];
      const app = new Checkout(chain).build(V1 + GATE, { facets: { Gate }, allow, networks: { live: {} } });
      const deployed = await app.apply();
      expect(errorsOf(deployed)).to.equal("");
      const diamond = await app.at(deployed.address, ["function announce()", "function other() view returns (uint)"]);
      const ownership = ["owner()", "transferOwnership(address)"].map((signature) => id(signature).slice(0, 10));
      const removal = [[[`0x${"0".repeat(40)}`, 2, ownership]], `0x${"0".repeat(40)}`, "0x"];
      await safe.execute([{ to: diamond.target, data: diamond.interface.encodeFunctionData("diamondCut", removal) }]);
      const upgrade = (live) =>
        app.build(V1 + GATE, { facets: { Gate, OtherFacet: { selectors: "*" } }, networks: { live } });

      const blind = await upgrade({}).prepare();
      expect([blind.governance, errorsOf(blind)]).to.eql([{ kind: "none" }, ""]);
      expect(rules(blind)).to.include("rehearsal-incomplete");
      expect(errorsOf(await app.review({ calldata: blind.proposal.data }))).to.include("no role");
      expect((await app.review({ calldata: blind.proposal.data, executor: safe.address })).approved).to.equal(true);

      const asSafe = ({ governance, rehearsal }) =>
        expect([governance.address, rehearsal.status]).to.eql([safe.address, "passed"]);
      asSafe(await app.prepare({ executor: safe.address }));
      asSafe(await upgrade({ owner: safe.address }).prepare());
      await mined(diamond.announce());
      const prepared = await upgrade({}).prepare();
      asSafe(prepared);
      asSafe(await app.review({ file: prepared.safeFile }));
      await safe.execute(prepared.calls);
      expect([await diamond.other(), (await app.plan()).steps]).to.eql([1n, []]);
    });
  });
});
