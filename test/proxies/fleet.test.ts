import { expect } from "chai";
import { id, ZeroAddress } from "ethers";
import fs from "node:fs";
import { cut } from "../../src/actions/cut/cut";
import { plan } from "../../src/actions/cut/plan";
import { createDiamonds, predictDiamonds } from "../../src/actions/fleet/create";
import { cutFleet, planFleet, prepareFleet } from "../../src/actions/fleet/fleet";
import { importDiamond } from "../../src/actions/import/index";
import { loupe } from "../../src/actions/inspect/loupe";
import { rollback } from "../../src/actions/rollback";
import { labels, mined, rules, useChain } from "../support/diamond";
import { MARKET_ABI, OPEN, RAISE, salts, V1, V2 } from "./market";
import { failure, finding, Project, shipped } from "./support";

describe("independent diamonds of one manifest", () => {
  const chain = useChain();
  const statuses = ({ diamonds }) => diamonds.map(({ status }) => status);
  const project = () => new Project(chain).build(V1, { init: [OPEN] });
  const upgraded = (app: Project, manifest = {}) => app.build(V2, { init: [OPEN, RAISE], ...manifest });
  const caps = (app: Project, addresses) =>
    Promise.all(addresses.map(async (one) => (await app.at(one, MARKET_ABI)).cap()));

  async function created(count: number) {
    const app = project();
    const { diamonds, factory } = await createDiamonds(app.options({ salts: salts(count) }));
    return { app, factory, addresses: diamonds.map(({ address }) => address) };
  }

  it("are created where they were predicted, initialized, with the facets deployed once", async () => {
    const app = project();
    const owner = chain.accounts[2];
    const predicted = await app.json("create", "a,b", "--predict");
    expect(predicted.code, predicted.output).to.equal(0);
    expect(await chain.sent()).to.equal(0);
    const addresses = predicted.json.diamonds.map(({ address }) => address);

    // Neither the facets, the owner nor the arguments have a bearing on the address.
    app.build(V2, { init: [OPEN] });
    const run = await app.text("create", "a,b", "--yes", "--owner", owner, "--args", '{"open": [7, "${diamond}"]}');
    expect(run.code, run.output).to.equal(0);
    expect(run.stdout.match(/deploy VaultFacet/g)).to.have.length(1);
    expect(run.stdout).to.include(`Created\n  a  ${addresses[0]}`);
    expect(await caps(app, addresses)).to.deep.equal([7n, 7n]);
    expect(await loupe(app.options({ address: addresses[1] }))).to.include({ kind: "diamond", name: "Example", owner });
    expect(await planFleet(app.options())).to.deep.include({ steps: [], findings: [] });

    const again = await createDiamonds(app.options({ salts: ["b", "c"] }));
    expect(statuses(again)).to.deep.equal(["exists", "new"]);
    expect(again.transactions).to.have.length(1);
  });

  it("finish on the rerun when a run over 50 is killed half way", async () => {
    const { app, addresses } = await created(50);
    const start = await chain.sent();
    const killed = upgraded(app).spawn("cut", "--rpc-url", chain.url, "--json", "--yes", "--timeout", "30");
    let cuts = 0;
    killed.child.stderr.on("data", (text) => {
      cuts += String(text).match(/^cut 0x/gm)?.length ?? 0;
      if (cuts > 20) killed.child.kill("SIGKILL");
    });
    expect((await killed).code).to.equal("SIGKILL");
    expect((await chain.sent()) - start).to.be.within(10, 40);

    const rerun = await app.json("cut", "--yes", "--timeout", "30");
    expect(rerun.code, rerun.output).to.equal(0);
    expect(statuses(rerun.json)).to.include.members(["current", "lagging"]);
    expect(await chain.sent()).to.equal(start + 51);
    expect(await caps(app, addresses)).to.deep.equal(Array(50).fill(101n));
    const records = fs.readdirSync(app.path(".diamond/31337")).filter((name) => /^Example(\.0x\w+)?\.json$/.test(name));
    const origins = records.map((name) =>
      JSON.parse(app.read(`.diamond/31337/${name}`)).states.map(({ origin }) => origin),
    );
    expect(origins).to.deep.equal(Array(50).fill(["deployment", "cut"]));
    expect((await app.json("plan", "--exit-code")).code).to.equal(0);
  });

  it("are each reported, and one that cannot be upgraded does not stop the others", async () => {
    const { app, addresses } = await created(4);
    await mined((await app.at(addresses[0], MARKET_ABI)).set(13, 100));
    await mined((await app.at(addresses[1])).transferOwnership(chain.accounts[1]));
    await cut(upgraded(app).options({ address: addresses[2] }));
    const list = [...addresses, chain.accounts[9]].join(",");

    const shown = await app.text("plan", "--diamonds", list);
    expect(shown.stdout)
      .to.include(`${addresses[2]}  up to date`)
      .and.include(`${addresses[3]}  out of date: 1 to add`);
    const comment = await app.text("plan", "--diamonds", list, "--format", "markdown");
    expect(comment.stdout).to.include("4 of 5 diamonds").and.include("unlucky");
    const run = await app.json("cut", "--yes", "--diamonds", list);
    expect(run.code).to.equal(1);
    expect(statuses(run.json)).to.deep.equal(["refused", "refused", "current", "lagging", "refused"]);
    expect(rules(run.json, "error")).to.deep.equal(["rehearsal-reverted", "owner-other", "diamond-unreadable"]);
    expect(await caps(app, addresses)).to.deep.equal([100n, 100n, 101n, 101n]);
  });

  it("are found by a factory's events when the records are lost", async () => {
    const { app, factory, addresses } = await created(2);
    expect(await failure(cut(app.options()))).to.include("has many diamonds");
    expect(await failure(rollback(app.options()))).to.include("has many diamonds");
    const said = [];
    await loupe(app.options({ onProgress: (line) => said.push(line) }));
    expect(said.join()).to.include(`This is ${addresses[0]}`);

    app.remove(".diamond");
    expect(finding(await plan(app.options()), "diamond-exists").at).to.equal(factory);
    await importDiamond(app.options({ address: addresses[0] }));
    expect(finding(await plan(app.options()), "factory-unrecorded").at).to.equal(factory);
    const result = await cutFleet(app.options({ factory }));
    expect((await planFleet(app.options())).factory).to.equal(factory);
    expect(result).to.deep.include({ transactions: [], findings: [] });
    expect(result.diamonds.map(({ address }) => address)).to.deep.equal(addresses);
  });

  it("can be listed in the manifest, and share one facet without the CREATE2 factory too", async () => {
    const app = project();
    const diamonds = [];
    while (diamonds.length < 2) diamonds.push((await cut(app.options({ new: true, ignoreRecord: true }))).address);
    upgraded(app, { networks: { 31337: { diamonds, deploy: "create" } } });
    const options = app.options({ network: "31337" });
    expect(await failure(plan(options))).to.include("has many diamonds");
    expect(labels(await cutFleet(options))).to.deep.equal([
      "deploy VaultFacet",
      ...diamonds.map((one) => `cut ${one}`),
    ]);
  });

  it("each get a proposal for their own owner", async () => {
    const { app, addresses } = await created(2);
    for (const index of [0, 1])
      await mined((await app.at(addresses[index])).transferOwnership(chain.accounts[index + 1]));
    const result = await prepareFleet(upgraded(app).options());
    expect(labels(result)).to.deep.equal(["deploy VaultFacet"]);
    for (const { proposal, governance } of result.diamonds as any[])
      await mined((await chain.provider.getSigner(governance.address)).sendTransaction(proposal));
    expect(await caps(app, addresses)).to.deep.equal([101n, 101n]);
    expect(await planFleet(app.options())).to.deep.include({ steps: [], findings: [] });
  });

  it("cannot be created first, initialized or cut by a stranger, nor by the factory afterwards", async () => {
    const { app, factory, addresses } = await created(1);
    const [thief, from] = [chain.accounts[5], await chain.provider.getSigner(5)];
    const [{ creation }] = (await predictDiamonds(app.options({ salts: ["next"] }))).diamonds;
    expect(await failure(from.call(creation))).to.include(id("OwnableUnauthorizedAccount(address)").slice(0, 10));
    const asThief = shipped("DiamondFactory", factory, from);
    expect(await failure(asThief.handOver.staticCall(thief, ZeroAddress, "0x"))).to.include("NotDelegateCalled");
    expect(await failure(asThief.attach(addresses[0]).handOver.staticCall(thief, ZeroAddress, "0x"))).to.include(
      "Function does not exist",
    );
    expect(await failure(asThief.transferOwnership.staticCall(thief))).to.include("OwnableUnauthorizedAccount");
    const diamond = (await app.at(addresses[0])).connect(chain.provider);
    for (const caller of [thief, factory])
      expect(await failure(diamond.diamondCut.staticCall([], ZeroAddress, "0x", { from: caller }))).to.include(
        "Must be contract owner",
      );
  });

  it("are not created from bad input, or where an init step reverts", async () => {
    const app = project();
    const create = (options) => createDiamonds(app.options({ salts: ["a"], ...options }));
    expect(await failure(create({ salts: ["a", id("a")] }))).to.include("given twice");
    expect(await failure(create({ args: { opne: [] } }))).to.include("Did you mean `open`");
    expect(await failure(create({ factory: chain.accounts[1] }))).to.include("is not a DiamondFactory");
    expect((await app.json("create", "a", "--args", '{"open": [1e30]}')).code).to.equal(2);
    const refused = await create({ args: { open: [1, ZeroAddress] } });
    expect(refused.findings[0].message).to.include("not this diamond");
    expect(await chain.sent()).to.equal(0);
  });
});
