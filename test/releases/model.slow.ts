import { expect } from "chai";
import { toQuantity } from "ethers";
import { passTime, startAnvil } from "../support/anvil";
import { isSend, refusal, startProxy, type Fault } from "../support/proxy";
import { deploySafe, type Safe } from "../support/safe";
import { seededRandom } from "../support/random";
import { DAY, FEE_SETTING, Gem, GEM_ABI, KINDS, upgradeOf, type Kind } from "./support";

const FIRST_SEED = Number(process.env.RELEASE_SEED ?? 1);
const SEEDS = Number(process.env.RELEASE_RUNS ?? 2);

/** A team that takes one release after another through its steps, in a random order and with mishaps. */
class Team {
  readonly story: string[] = [];
  /** The functions that were called for the present release. */
  private made: string[] = [];
  private scanned = 0;
  /** A lagging node is never behind what the team itself has done outside the tool. */
  private floor = 0;
  private proposal: any;
  private isOver = false;
  private command: "cut" | "rollback" = "cut";
  private steps: string[] = [];

  constructor(
    private readonly app: Gem,
    private readonly node: { fault: Fault },
    private readonly random: () => number,
    private readonly safe?: Safe,
  ) {}

  async release(command: "cut" | "rollback", version: number, steps: string[]) {
    this.app.checkOut(version, FEE_SETTING(version * 10));
    this.story.push(`— ${command} to version ${version}`);
    this.scanned = this.floor = await this.head();
    Object.assign(this, { command, steps, made: [], proposal: undefined, isOver: false });
    for (let moves = 0; moves < 9 && !this.isOver; moves++) await this.move();
    for (let rounds = 0; !this.isOver; rounds++) {
      expect(rounds, "rounds of following the hints").to.be.below(10);
      await this.followHints();
    }
    expect(this.made).to.eql(steps);
    expect(await this.app.state()).to.equal(version);
    if (command === "cut") expect((await this.run("plan", "--exit-code")).code).to.equal(0);
  }

  private move() {
    const account = Math.floor(this.random() * 3);
    const moves = [
      () => this.send(account),
      () => this.send(account, this.kill(Math.floor(this.random() * 3), this.random() < 0.5)),
      async () => this.send(account, await this.lag()),
      () => this.prepare(),
      async () => this.prepare(await this.lag()),
      () => this.execute(),
      () => this.execute(),
      async () => this.plan(this.random() < 0.5 ? await this.lag() : {}),
      () => passTime(this.app.chain, DAY / 2),
    ];
    return moves[Math.floor(this.random() * moves.length)]();
  }

  /** Does what the output says: sends from the account that it names, waits, or has the Safe execute a proposal. */
  private async followHints() {
    const { json } = await this.send(0);
    if (this.isOver) return;
    if (json.waiting?.wait) await passTime(this.app.chain, json.waiting.wait + 1);
    const named = json.waiting?.from ?? /: (0x\w{40}) is\./.exec(json.error?.message)?.[1];
    expect(named, JSON.stringify(json.error ?? json.findings)).to.be.a("string");
    if (named !== this.safe?.address) return this.send(this.app.chain.accounts.indexOf(named));
    await this.prepare();
    const wait = this.proposal?.steps.find(({ kind }) => kind !== "deploy").wait;
    if (wait) await passTime(this.app.chain, wait + 1);
    await this.execute();
  }

  private async send(account: number, fault: Fault = {}) {
    const run = await this.with(fault, this.command, "--yes", "--from", this.app.chain.accounts[account]);
    this.isOver = run.code === 0;
    return run;
  }

  private async prepare(fault: Fault = {}) {
    const { code, json, output } = await this.with(fault, this.command, "--yes", "--prepare");
    expect(code, output).to.equal(0);
    this.isOver = !json.proposal;
    this.proposal = json.proposal && json;
    if (!json.proposal) return;
    const review = await this.run("review", json.safeFile);
    expect(review.code, review.output).to.equal(0);
  }

  /** Signers review a proposal, which may be out of date by now, and execute it only if it is approved and due. */
  private async execute() {
    const { proposal } = this;
    if (!proposal) return;
    const { json } = await this.run("review", proposal.safeFile);
    if (!json.approved || json.findings.some(({ rule }) => rule === "proposal-timelock")) return;
    this.story.push(`execute ${proposal.calls.map(nameOf)}`);
    if (proposal.governance.kind === "safe") {
      await this.safe!.execute(proposal.calls);
      this.made.push(...proposal.calls.map(nameOf));
    } else await this.app.execute(proposal);
    await this.scan();
    this.floor = await this.head();
    this.isOver = !proposal.later;
    this.proposal = undefined;
  }

  private async plan(fault: Fault) {
    const { code, output } = await this.with(fault, "plan", "--exit-code");
    expect(code, output).to.be.oneOf(this.made.length < this.steps.length ? [4] : [0, 4]);
  }

  /** The run loses its node for good after some sends, with or without the next one getting through. */
  private kill(sends: number, getsThrough: boolean): Fault {
    let left = sends;
    this.story.push(`(killed at send ${sends}${getsThrough ? ", which gets through" : ""})`);
    return {
      call(call, forward) {
        if (left < 0) return refusal("gone");
        return isSend(call) && left-- === 0 && !getsThrough ? refusal("gone") : forward();
      },
    };
  }

  /** The first answer for the newest block is some blocks old. */
  private async lag(): Promise<Fault> {
    const block = Math.max(this.floor, (await this.head()) - 1 - Math.floor(this.random() * 3));
    let isFirst = true;
    this.story.push(`(the node is at block ${block} of ${await this.head()})`);
    return {
      call(call, forward) {
        if (call.method !== "eth_getBlockByNumber" || call.params[0] !== "latest" || !isFirst) return forward();
        isFirst = false;
        return forward({ ...call, params: [toQuantity(block), false] });
      },
    };
  }

  private async with(fault: Fault, ...args: [string, ...string[]]) {
    this.node.fault = fault;
    const run = await this.run(...args).finally(() => (this.node.fault = {}));
    await this.scan();
    return run;
  }

  private async run(...args: [string, ...string[]]) {
    const run = await this.app.json(...args);
    const { transactions = [], error, findings = [] } = run.json;
    const said = [...transactions.map(({ label }) => label), ...findings.map(({ rule }) => rule), error?.message ?? ""];
    this.story.push(`${args.join(" ").replace(/\S*proposals\S*/, "")}: ${run.code} ${said.join(", ")}`);
    return run;
  }

  /** Every call so far has to be the next step of the release, so none is made twice. */
  private async scan() {
    const { provider } = this.app.chain;
    // anvil answers a send before it has mined it.
    while (Number((await provider.send("txpool_status", [])).pending) > 0) await provider.send("evm_mine", []);
    for (const head = await this.head(); this.scanned < head;) {
      const { transactions } = await provider.send("eth_getBlockByNumber", [toQuantity(++this.scanned), true]);
      for (const { to, input } of transactions)
        if (to?.toLowerCase() === this.app.address.toLowerCase()) this.made.push(nameOf({ data: input }));
    }
    expect(this.made).to.eql(this.steps.slice(0, this.made.length));
  }

  private head(): Promise<number> {
    return this.app.chain.provider.getBlockNumber();
  }
}

function nameOf({ data }) {
  return GEM_ABI.getFunctionName(data.slice(0, 10));
}

/** A diamond that refuses its setter while it is paused gets it after the last step. */
function stepsOf(kind: Kind, withSetting: boolean) {
  const names = upgradeOf(kind, "").steps.flatMap((step) => ("call" in step ? step.call.split("(")[0] : []));
  if (!withSetting) return names;
  return kind === "lenient" ? names.toSpliced(2, 0, "setFee") : [...names, "setFee"];
}

describe("releases in a random order of commands, with kills and a lagging node", () => {
  for (const kind of KINDS) {
    for (let seed = FIRST_SEED; seed < FIRST_SEED + SEEDS; seed++) {
      const bySafe = seed % 2 === 0;
      it(`end as intended, with no step made twice: ${kind}, ${bySafe ? "a Safe" : "a key"}, seed ${seed}`, async () => {
        const chain = await startAnvil("--chain-id", "9001");
        const node = await startProxy(chain.url);
        let team: Team | undefined;
        try {
          const safe = bySafe ? await deploySafe(chain, chain.accounts.slice(3, 5), 2) : undefined;
          const app = await Gem.deployed({ ...chain, url: node.url }, kind, { owner: safe?.address });
          team = new Team(app, node, seededRandom(seed * 7 + KINDS.indexOf(kind) * 1000), safe);
          await team.release("cut", 2, stepsOf(kind, true));
          await team.release("cut", 3, stepsOf(kind, true));
          await team.release("rollback", 2, stepsOf(kind, false));
          await team.release("cut", 2, ["setFee"]);
          await team.release("rollback", 1, stepsOf(kind, false));
        } catch (error) {
          error.message += `\n${team?.story.join("\n") ?? ""}`;
          throw error;
        } finally {
          node.stop();
          chain.stop();
        }
      });
    }
  }
});
