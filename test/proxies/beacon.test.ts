import { expect } from "chai";
import { id, ZeroAddress } from "ethers";
import { cut } from "../../src/actions/cut/cut";
import { plan } from "../../src/actions/cut/plan";
import { createDiamonds, predictDiamonds } from "../../src/actions/fleet/create";
import { prepareCut } from "../../src/actions/governance/prepare";
import { loupe } from "../../src/actions/inspect/loupe";
import { review } from "../../src/actions/review/review";
import { labels, mined, rules, useChain, vault } from "../support/diamond";
import { MARKET_ABI, OPEN, RAISE, salts, V1, V2 } from "./market";
import { failure, finding, Project, shipped } from "./support";

describe("a beacon diamond", () => {
  const chain = useChain();
  const signer = (index: number) => chain.provider.getSigner(index);

  async function deployed(count: number, options = {}) {
    const app = new Project(chain).build(V1, { beacon: true, init: [OPEN] });
    const { address: beacon, findings } = await cut(app.options());
    expect(findings).to.deep.equal([]);
    const { diamonds, factory } = await createDiamonds(app.options({ salts: salts(count), ...options }));
    const instances = await Promise.all(diamonds.map(({ address }) => app.at(address, MARKET_ABI)));
    const upgrade = (...init) => app.build(V2, { beacon: true, init: [OPEN, ...init] });
    return { app, beacon, factory, instances, upgrade };
  }
  const read = (instances, name: string) => Promise.all(instances.map((instance) => instance[name]()));

  it("upgrades 50 instances with one cut, and each keeps its own state", async () => {
    const { app, instances, upgrade } = await deployed(50);
    await mined(instances[7].set(5, 6));
    const result = await cut(upgrade().options());
    expect(labels(result)).to.deep.equal(["deploy VaultFacet", "cut"]);
    expect(result.instances).to.have.length(50);
    expect(result.rehearsal).to.deep.include({ status: "passed", changed: [], canCutAgain: true });
    expect(await read(instances, "version")).to.deep.equal(Array(50).fill(2n));
    expect(await read(instances, "cap")).to.deep.equal(Array(50).fill(100n).with(7, 6n));

    expect(labels(await cut(upgrade(RAISE).options()))).to.deep.equal(["cut", "run the init steps of 50 instances"]);
    expect(await read(instances, "cap")).to.deep.equal(Array(50).fill(101n).with(7, 7n));
    expect(await plan(app.options())).to.deep.include({ steps: [], findings: [] });
  });

  it("answers the loupe in each instance, which has an owner of its own and cannot be cut", async () => {
    const { app, beacon, instances } = await deployed(1, { owner: chain.accounts[3] });
    const [ofBeacon, ofInstance] = await Promise.all(
      [undefined, instances[0].target].map((address) => loupe(app.options({ address }))),
    );
    expect(ofBeacon).to.include({ kind: "diamond-beacon", owner: chain.accounts[0] });
    expect(ofInstance).to.include({ kind: "beacon-diamond", beacon, owner: chain.accounts[3], routesFrom: "facets" });
    expect(ofInstance.facets.map(({ selectors }) => selectors)).to.deep.equal(
      ofBeacon.facets.map(({ selectors }) => selectors),
    );
    expect(ofInstance.interfaces).to.include("IDiamondLoupe");
    expect(await failure(plan(app.options({ address: instances[0].target })))).to.include(`Cut its beacon, ${beacon}`);
  });

  it("shows the harm of a shifted layout in an instance, and refuses it", async () => {
    const { app } = await deployed(1);
    const result = await cut(app.build(vault("uint256 total; uint256 fee; uint256 cap;"), { beacon: true }).options());
    expect(rules(result, "error")).to.deep.equal(["storage-moved"]);
    expect(result.rehearsal.changed).to.deep.equal([{ signature: "cap()", before: "100", after: "0" }]);
  });

  it("refuses a cut that leaves its instances without their owner", async () => {
    const { app, instances } = await deployed(2);
    await mined((await app.at(instances[0].target as string)).transferOwnership(ZeroAddress));
    const ownOwner = "contract OwnerFacet { address public owner; }";
    const result = await plan(app.build(V1 + ownOwner, { beacon: true, init: [OPEN] }).options());
    // The instances' init step needs an owner, so the transactions that created them would now revert.
    expect(rules(result)).to.deep.equal(["owner-lost", "traffic-reverts"]);
    expect(result.findings[0].message).to.include(instances[1].target).and.not.include(instances[0].target);
  });

  it("halts an instance until it has run a later step, which anyone can set off, once", async () => {
    const { app, beacon, instances, upgrade } = await deployed(2);
    await mined((await app.at(beacon)).transferOwnership(chain.accounts[1]));
    const prepared = await prepareCut(upgrade(RAISE).options());
    expect(finding(prepared, "init-deferred").message).to.include("cannot run in all instances at once");
    expect(prepared.calls).to.have.length(1);
    const reviewed = await review(app.options({ calldata: prepared.proposal.data }));
    expect(reviewed.approved, JSON.stringify(reviewed.findings)).to.equal(true);
    await mined((await signer(1)).sendTransaction(prepared.proposal));

    expect(await failure(instances[0].cap())).to.include(id("InitStepsAwaited(address)").slice(0, 10));
    expect(await instances[0].facets()).to.not.have.length(0);
    const byStranger = shipped("DiamondBeacon", beacon, await signer(5));
    await mined(byStranger.catchUp([instances[0].target, instances[0].target]));
    expect((await plan(app.options())).instances.map(({ awaits }) => awaits)).to.deep.equal([[], ["raise"]]);
    expect(labels(await cut(app.options()))).to.deep.equal(["run the init steps of 1 instance"]);

    const [late] = (await createDiamonds(app.options({ salts: ["late"] }))).diamonds;
    instances.push(await app.at(late.address, MARKET_ABI));
    await mined(byStranger.catchUp(instances.map(({ target }) => target)));
    expect(await read(instances, "cap")).to.deep.equal([101n, 101n, 101n]);
  });

  it("gives an instance whose creation was overtaken by a cut the step of that cut", async () => {
    const { app, upgrade } = await deployed(0);
    const [{ address, creation }] = (await predictDiamonds(app.options({ salts: ["slow"] }))).diamonds;
    await cut(upgrade(RAISE).options());
    await mined((await signer(0)).sendTransaction(creation));
    expect(await (await app.at(address, MARKET_ABI)).cap()).to.equal(101n);
  });

  it("refuses a step that would halt one instance; waived, the owner can free that instance", async () => {
    const { app, beacon, instances, upgrade } = await deployed(3);
    const stuck = instances[0].target;
    await mined(instances[0].set(13, 100));
    const refused = await cut(upgrade(RAISE).options());
    expect(refused.transactions).to.deep.equal([]);
    expect(rules(refused, "error")).to.deep.equal(["instance-halted"]);
    expect(finding(refused, "instance-halted").message).to.include(stuck).and.include("unlucky");

    await cut(app.options({ allow: [{ rule: "instance-halted", at: stuck, reason: "closed" }] }));
    expect(finding(await plan(app.options()), "instance-halted")).to.include({ severity: "warning", at: stuck });
    await mined(shipped("DiamondBeacon", beacon, await signer(0)).skipSteps(stuck, 1));
    expect(await read(instances, "cap")).to.deep.equal([100n, 101n, 101n]);
  });

  it("refuses a later step whose arguments would have to differ by instance", async () => {
    const { upgrade } = await deployed(1);
    const result = await plan(upgrade({ ...OPEN, id: "again" }).options());
    expect(finding(result, "init-per-instance")).to.include({ severity: "error", at: "again" });
  });

  it("creates no instance while the beacon lags behind the manifest", async () => {
    const { upgrade } = await deployed(0);
    expect(await failure(createDiamonds(upgrade().options({ salts: ["a"] })))).to.include("Run `diamond cut` first");
  });

  it("lets neither a stranger nor an instance's owner initialize, cut or take over anything", async () => {
    const { app, beacon, factory, instances } = await deployed(1, { owner: chain.accounts[3] });
    const instance = instances[0].target;
    const dispatcher = await shipped("DiamondBeacon", beacon, await signer(0)).implementation();
    for (const account of [3, 5]) {
      const [from, thief] = [await signer(account), chain.accounts[account]];
      const refusal = (name, address, method, ...args) =>
        failure(shipped(name, address, from)[method].staticCall(...args));
      for (const address of [instance, dispatcher]) {
        expect(await refusal("BeaconDiamond", address, "reserveInstance")).to.include("NotUnderConstruction");
        expect(await refusal("BeaconDiamond", address, "initializeInstance", thief, [], 0)).to.include("NotTheCreator");
        expect(await refusal("BeaconDiamond", address, "runQueuedSteps", 1)).to.match(/NotTheBeacon|NotAnInstance/);
      }
      for (const address of [beacon, instance])
        expect(await refusal("DiamondBeacon", address, "diamondCut", [], ZeroAddress, "0x")).to.include(
          "Must be contract owner",
        );
      expect(await refusal("DiamondBeacon", beacon, "transferOwnership", thief)).to.include("Must be contract owner");
      expect(await refusal("DiamondBeacon", beacon, "skipSteps", instance, 0)).to.include("Must be contract owner");
      expect(await refusal("DiamondFactory", factory, "createInstance", id("x"), thief, beacon, [], 0)).to.include(
        "OwnableUnauthorizedAccount",
      );
    }
    expect(await failure((await app.at(instance, [], 5)).transferOwnership.staticCall(chain.accounts[5]))).to.include(
      "Must be contract owner",
    );
    // The beacon's own owner cannot cut through an instance either, and no facet runs on the beacon or the dispatcher.
    await failure(instances[0].diamondCut.staticCall([], ZeroAddress, "0x"));
    for (const address of [beacon, dispatcher]) await failure((await app.at(address, MARKET_ABI)).set.staticCall(1, 2));

    await mined((await app.at(instance, [], 3)).transferOwnership(chain.accounts[4]));
    expect(await read([instances[0], await app.at(beacon)], "owner")).to.deep.equal([
      chain.accounts[4],
      chain.accounts[0],
    ]);
  });
});
