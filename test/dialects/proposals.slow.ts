import { expect } from "chai";
import { AbiCoder, toBeHex } from "ethers";
import { rules, useChain } from "../support/diamond";
import { passTime } from "../support/anvil";
import { deploySafe, deployTimelock, multiSendData } from "../support/safe";
import { Adopted, WEEK } from "./support";

describe("a proposal in another dialect", () => {
  const chain = useChain();
  const ownedBySafe = async (shape, upgrade?: unknown) => {
    const safe = await deploySafe(chain, chain.accounts.slice(1, 4), 2);
    return { safe, app: (await Adopted.of(chain, shape, { owner: safe.address, upgrade })).next() };
  };
  const review = async (app: Adopted, ...args: string[]) => (await app.json("review", ...args)).json;
  async function prepare(app: Adopted) {
    const prepared = await app.cut("--prepare");
    const reviewed = await review(app, app.write("proposal.json", JSON.stringify(prepared)).path("proposal.json"));
    expect([reviewed.approved, rules(reviewed, "error")], JSON.stringify(reviewed.findings)).to.eql([true, []]);
    return prepared;
  }

  for (const [shape, length] of [
    ["venus", 1],
    ["erc8153", 1],
    ["zksync", 2],
  ] as const) {
    it(`is reviewed, executed by a Safe and recorded, as ${shape}`, async () => {
      const { safe, app } = await ownedBySafe(shape);
      if (shape !== "venus") app.withInit();
      const { calls, safeFile } = await prepare(app);
      expect([calls.length, rules(await review(app, safeFile))]).to.eql([length, []]);
      expect((await app.plan()).pending!.map(({ status }) => status)).to.eql(["current"]);
      await safe.execute(calls);
      const after = await app.plan();
      expect([after.steps, after.findings, after.pending, await app.isUpgraded()]).to.eql([[], [], undefined, true]);
      expect(rules(await review(app, safeFile))).to.eql(["proposal-stale"]);
    });
  }

  it("goes through a Safe in two stages around a delay", async () => {
    const { safe, app } = await ownedBySafe("connext");
    const first = await prepare(app);
    expect([first.calls.length, first.later]).to.eql([1, { calls: ["cut"], from: safe.address, wait: WEEK }]);
    await safe.execute(first.calls);
    expect(rules(await review(app, first.safeFile))).to.eql(["proposal-stale"]);
    expect((await app.plan()).pending).to.have.nested.deep.property("[0].made", ["proposeDiamondCut"]);

    const second = await prepare(app);
    expect([second.later, rules(await review(app, second.safeFile))]).to.eql([undefined, ["proposal-timelock"]]);
    await passTime(chain, WEEK);
    await safe.execute(second.calls);
    expect([await app.isUpgraded(), (await app.history()).cuts.at(-1)!.state]).to.eql([true, 2]);
  });

  it("gives each account its own calls, and remembers the last one", async () => {
    const [pause, unpause] = ["pause()", "unpause()"].map((call) => ({ call, from: "pauseAdmin()" }));
    const { safe, app } = await ownedBySafe("pausing", {
      steps: [pause, { call: "diamondCut((address,uint8,bytes4[])[],address,bytes)" }, unpause],
    });
    expect((await prepare(app)).governance).to.eql({ kind: "key", address: chain.accounts[0] });
    expect((await app.json("cut", "--yes")).json.waiting.from).to.equal(safe.address);
    await safe.execute((await prepare(app)).calls);
    expect((await app.cut()).transactions.map(({ label }) => label)).to.eql(["call unpause"]);
    expect(await app.isUpgraded()).to.equal(true);
  });

  it("goes through a timelock as one operation", async () => {
    const timelock = await deployTimelock(chain, 60, [chain.accounts[0]]);
    const app = (await Adopted.of(chain, "zksync", { owner: timelock.target })).next();
    const { schedule, execute } = (await prepare(app)).timelock;
    await chain.provider.send("eth_sendTransaction", [
      { from: chain.accounts[0], to: schedule.to, data: schedule.data },
    ]);
    await passTime(chain, 60);
    await chain.provider.send("eth_sendTransaction", [{ from: chain.accounts[0], to: execute.to, data: execute.data }]);
    await passTime(chain, 1);
    expect([await app.isUpgraded(), (await app.plan()).findings]).to.eql([true, []]);
  });

  it("is refused if any word of its steps is changed, or a step is missing, doubled or out of turn", async () => {
    const { safe, app } = await ownedBySafe("zksync");
    const [propose, execute] = (await app.cut("--prepare")).calls;
    const approves = async (calls) =>
      (await review(app, "--calldata", multiSendData(calls), "--to", safe.multiSend)).approved;
    expect(await approves([propose, execute])).to.equal(true);
    for (const calls of [[propose], [execute], [execute, propose], [propose, execute, execute]])
      expect(await approves(calls)).to.equal(false);

    const flipped = (call, word: number) => {
      const at = 10 + word * 64;
      return {
        ...call,
        data:
          call.data.slice(0, at) +
          toBeHex(BigInt(`0x${call.data.slice(at, at + 64)}`) ^ 1n, 32).slice(2) +
          call.data.slice(at + 64),
      };
    };
    const [[entries]] = AbiCoder.defaultAbiCoder().decode(
      ["((address,uint8,bool,bytes4[])[],address,bytes)"],
      `0x${execute.data.slice(10)}`,
    );
    const flag =
      execute.data
        .slice(10)
        .match(/.{64}/g)
        .findIndex((word) => word.endsWith(entries[0][0].slice(2).toLowerCase())) + 2;
    for (const calls of [
      [flipped(propose, 1), execute],
      [propose, flipped(execute, 1)],
      [flipped(propose, flag), execute],
      [flipped(propose, flag), flipped(execute, flag)],
    ])
      expect(await approves(calls)).to.equal(false);
  });
});
