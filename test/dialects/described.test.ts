import { expect } from "chai";
import { labels, mined, rules, useChain } from "../support/diamond";
import { isSend, refusal, startProxy } from "../support/proxy";
import { passTime } from "../support/anvil";
import { V1 } from "./diamonds";
import { Adopted, CUT } from "./support";

const DAY = 86_400;
const STANDARD = { call: "diamondCut((address,uint8,bytes4[])[],address,bytes)" };
const PAUSING = {
  steps: [{ call: "pause()", from: "pauseAdmin()" }, STANDARD, { call: "unpause()", from: "pauseAdmin()" }],
};
const QUEUE = {
  steps: [{ call: `queue(${CUT}, string reason)`, args: { reason: "v2" } }, { wait: 2 * DAY }, STANDARD],
};

describe("a dialect that the manifest describes", () => {
  const chain = useChain();

  it("pauses, cuts and unpauses in one run", async () => {
    const app = (await Adopted.of(chain, "pausing")).next();
    expect((await app.plan()).rehearsal!.reason).to.equal("not paused");
    const result = await app.edit((manifest) => (manifest.upgrade = PAUSING)).cut();
    expect([labels(result), rules(result)]).to.eql([["deploy VaultFacet", "call pause", "cut", "call unpause"], []]);
    expect([await app.diamond.fee(), labels(await app.cut())]).to.eql([0n, []]);
  });

  for (const [sends, rest] of [
    [2, ["cut", "call unpause"]],
    [3, ["call unpause"]],
  ] as const) {
    it(`finishes a run that failed with the diamond paused, with ${rest.join(" and ")}`, async () => {
      let left = Infinity;
      const call = (one, forward) => (isSend(one) && left-- <= 0 ? refusal("out of order") : forward());
      const proxy = await startProxy(chain.url, { fault: { call } });
      try {
        const app = (await Adopted.of({ ...chain, url: proxy.url }, "pausing", { upgrade: PAUSING })).next();
        left = sends;
        const failed = await app.json("cut", "--yes");
        expect(failed.json.error.message).to.match(
          sends === 2 ? /^The step to call pause is live/ : /^The cut is live/,
        );
        left = Infinity;
        const resumed = await app.cut();
        expect([labels(resumed), rules(resumed), await app.diamond.fee()]).to.eql([rest, [], 0n]);
        expect(await app.plan()).to.deep.include({ steps: [], findings: [] });
      } finally {
        proxy.stop();
      }
    });
  }

  it("takes turns between two accounts, and never undoes a later pause", async () => {
    const [pauser, owner] = chain.accounts;
    const app = (await Adopted.of(chain, "pausing", { owner, upgrade: PAUSING })).next();
    const cutAs = (account: string) => app.json("cut", "--yes", "--from", account);
    expect((await cutAs(owner)).json.error.message).to.include("the account that has to call pause");
    const paused = await cutAs(pauser);
    expect([paused.code, paused.json.rehearsal.status, paused.json.waiting]).to.eql([
      4,
      "passed",
      { calls: ["cut", "call unpause"], from: owner, senders: [owner, pauser] },
    ]);
    const cut = await cutAs(owner);
    expect([cut.code, labels(cut.json), cut.json.waiting.from]).to.eql([4, ["cut"], pauser]);

    const diamond = await app.at(app.address, ["function pause()", "function unpause()"]);
    await mined(diamond.unpause());
    expect(await app.plan()).to.deep.include({ steps: [], findings: [] });
    await mined(diamond.pause());
    const later = await app.plan();
    expect([later.steps, rules(later)]).to.eql([[], ["routes-unconfirmed"]]);
  });

  it("finds out from the chain that a cut is queued, and for how long", async () => {
    const app = (await Adopted.of(chain, "queue", { upgrade: QUEUE })).next();
    const { waiting } = (await app.json("cut", "--yes")).json;
    const { name } = app.manifest();
    app.write(`.diamond/31337/${name}.json`, JSON.stringify({ ...app.record(name), pending: [] }));
    await passTime(chain, DAY);
    const again = await app.json("cut", "--yes");
    expect([again.code, labels(again.json), rules(again.json)]).to.eql([4, [], []]);
    expect(again.json.waiting.readyAt - waiting.readyAt).to.be.within(-2, 60);
    await passTime(chain, DAY);
    expect(labels(await app.cut())).to.eql(["cut"]);
  });

  it("keeps to a wait that the diamond does not enforce", async () => {
    const upgrade = { steps: [{ call: "announce()" }, { wait: DAY }, STANDARD] };
    const app = (await Adopted.of(chain, "announcing", { upgrade })).next();
    expect(labels((await app.json("cut", "--yes")).json)).to.eql(["deploy VaultFacet", "call announce"]);
    const early = await app.json("cut", "--yes");
    expect([early.code, labels(early.json)]).to.eql([4, []]);
    await passTime(chain, DAY);
    expect(labels(await app.cut())).to.eql(["cut"]);
  });

  it("is refused with the place and the cause of its fault", async () => {
    const app = new Adopted(chain).build(V1, { facets: { VaultFacet: {} } });
    for (const [upgrade, message] of [
      ["zksnyc", "must be one of erc2535, venus, connext, zksync, erc8153"],
      [{ steps: [{ call: "pause()" }] }, "No step of `upgrade` takes the cut"],
      [{ steps: [{ call: "diamondCut(FacetCut[])" }] }, "is not a signature"],
      [{ steps: [{ call: `cut(${CUT}, uint256 id)` }] }, "does not fill `uint256 id` of `cut`"],
      [{ steps: [{ ...STANDARD, args: { id: 1 } }] }, "no parameter for `id`"],
      [{ steps: [{ wait: 5 }, STANDARD] }, "between two calls"],
      [{ steps: [{ ...STANDARD, wait: 5 }] }, "either a `call` or a `wait`"],
      [{ steps: [STANDARD, { wait: 5 }, { call: "unpause()" }] }, "after its cut"],
      [{ steps: [{ call: "cut((address,bytes4[])[])" }] }, "only some of the parameters"],
      [{ steps: [STANDARD], event: "Upgraded(uint256)" }, "does not hold the cut"],
      [{ steps: [STANDARD], sender: "0x12" }, "`sender` must be a view"],
      [{ steps: [STANDARD], initReturns: "0x01" }, "64 hex digits"],
    ] as const) {
      const run = await app.edit((manifest) => (manifest.upgrade = upgrade)).run("check");
      expect([run.code, run.output.includes(message), /diamond\.json:\d+/.test(run.output)], run.output).to.eql([
        2,
        true,
        true,
      ]);
    }
  });
});
