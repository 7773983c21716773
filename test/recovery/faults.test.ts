import fs from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { expect } from "chai";
import { toQuantity, ZeroAddress } from "ethers";
import * as faults from "../chain/faults";
import { ACCOUNT, concurrently, TALLY } from "../chain/support";
import type { Run } from "../support/project";
import { mined } from "../support/diamond";
import { isSend, refusal } from "../support/proxy";
import { cleanRun, SETUPS, startScenario, type Scenario, type Setup } from "./scenario";

const [WITH_KEY, WITH_NODE] = SETUPS;

function expectStop(run: Run, code: number, message: RegExp) {
  expect(run.code, run.output).to.equal(code);
  expect(run.json.error.message).to.match(message);
}

describe("a cut on a faulty node", () => {
  const test = concurrently(6);

  /** `make` is given the nonce of the run's last transaction, which is the cut. */
  function completes(
    what: string,
    setup: Setup,
    make: (scenario: Scenario, cutNonce: number) => faults.Counted,
    network = {},
  ) {
    test(`deploys and upgrades despite ${what}`, async (own) => {
      const clean = await cleanRun(setup);
      const scenario = own(await startScenario(setup, network));
      for (const version of [1, 2] as const) {
        const fault = make(scenario, clean[version].transactions - 1);
        scenario.proxy.fault = fault;
        scenario.write(version);
        expect(await scenario.outcome(await scenario.cut())).to.deep.equal(clean[version]);
        expect(fault.struck).to.be.above(0);
      }
    });
  }

  /** The first run stops as `disturb` expects, and the second finds the node healthy. */
  function resumes(what: string, setup: Setup, disturb: (scenario: Scenario) => Promise<void>, network = {}) {
    test(`stops at ${what}, and resumes later`, async (own) => {
      const scenario = own(await startScenario(setup, network));
      scenario.write(1);
      await disturb(scenario);
      scenario.proxy.fault = {};
      expect(await scenario.outcome(await scenario.cut())).to.deep.equal((await cleanRun(setup))[1]);
    });
  }

  resumes("a node that goes down in the middle", WITH_NODE, async ({ proxy, cut }) => {
    let down = false;
    proxy.fault = {
      async trip({ calls }, forward) {
        const reply = down ? undefined : await forward();
        down ||= calls.some(isSend);
        return down ? { status: 503, body: "unavailable" } : reply;
      },
    };
    expectStop(await cut(), 3, /answered HTTP 503: unavailable\. The transaction to deploy .* may have been sent/);
  });

  test("deploys despite a send whose reply never comes", async (own) => {
    const scenario = own(await startScenario(WITH_NODE));
    const clean = (await cleanRun(WITH_NODE))[1];
    const fault = faults.lostReplies("hang");
    const isCut = (call) => isSend(call) && faults.nonceOf(call) === clean.transactions - 1;
    scenario.proxy.fault = {
      trip: (trip, forward) => (trip.calls.some(isCut) ? fault.trip(trip, forward) : forward()),
    };
    scenario.write(1);
    const run = await scenario.cut();
    expect(await scenario.outcome(run)).to.deep.equal(clean);
    expect(run.stderr).to.include("did not answer within 10 s");
  });

  const batchError = { id: null, error: { code: -32600, message: "batch size limit is 3" } };
  completes("HTTP 429", WITH_KEY, () => faults.failingTrips(3, { status: 429, headers: { "retry-after": "0" } }));
  completes("HTTP 502", WITH_NODE, () => faults.failingTrips(3, { status: 502, body: "<html>Bad gateway</html>" }));
  completes("rate limits inside batches", WITH_NODE, () =>
    faults.refusedCalls(7, refusal("rate limit exceeded", -32005)),
  );
  completes("lost replies to signed transactions", WITH_KEY, () => faults.lostReplies());
  completes("lost replies when the node signs", WITH_NODE, () => faults.lostReplies({ status: 504 }));
  completes("a batch limit", WITH_KEY, () => faults.batchLimit(3, () => ({ body: batchError })));
  completes("replies out of order or missing", WITH_NODE, () => faults.jumbledReplies());
  completes("a node that lags a block", WITH_KEY, ({ direct }) => faults.laggingNode(direct));
  completes("a dropped cut", WITH_KEY, (_, cut) => faults.droppedSend(cut));
  completes("a cut that a wallet speeds up", WITH_KEY, ({ direct }, cut) =>
    faults.replacedSend(direct, cut, "same call"),
  );
  completes("underpriced transactions", WITH_NODE, () => faults.priceFloor());
  completes("legacy fees", WITH_KEY, () => faults.legacyFees());
  completes("a reorg of the cut", WITH_KEY, ({ direct }, cut) => faults.reorg(direct, cut), { confirmations: 3 });

  resumes("too little balance, before the first send", WITH_KEY, async ({ direct, cut, anvil }) => {
    await direct("anvil_setBalance", ACCOUNT, toQuantity(10n ** 15n));
    expectStop(await cut(), 1, /balance/);
    expect(await anvil.sent()).to.equal(0);
    await direct("anvil_setBalance", ACCOUNT, toQuantity(10n ** 18n));
  });

  resumes(
    "a base fee above the cap",
    WITH_KEY,
    async ({ direct, cut, anvil }) => {
      const setBaseFee = async (wei: bigint) => (
        await direct("anvil_setNextBlockBaseFeePerGas", toQuantity(wei)),
        direct("evm_mine")
      );
      await setBaseFee(10n ** 11n);
      expectStop(await cut(), 1, /base fee is 100 gwei, above the cap of 30 gwei/);
      expect(await anvil.sent()).to.equal(0);
      await setBaseFee(10n ** 9n);
    },
    { maxFeePerGas: "30 gwei" },
  );

  resumes(
    "transactions that are not mined in time",
    WITH_NODE,
    async ({ direct, cut, run }) => {
      await direct("evm_setAutomine", false);
      expectStop(await cut(), 3, /is not mined after 3 s/);
      expect((await run("plan")).stderr).to.include("once mined, will change");
      await direct("evm_setAutomine", true);
      await direct("evm_mine");
    },
    { timeout: 3 },
  );

  test("stops at a cut that a wallet cancels, and sends only that again", async (own) => {
    const scenario = own(await startScenario(WITH_NODE));
    const clean = (await cleanRun(WITH_NODE))[1];
    scenario.proxy.fault = faults.replacedSend(scenario.direct, clean.transactions - 1, "another call");
    scenario.write(1);
    expectStop(await scenario.cut(), 3, /was replaced: 0x\w{64} used nonce/);
    expect(await scenario.outcome(await scenario.cut())).to.deep.equal({
      ...clean,
      transactions: clean.transactions + 1,
    });
  });

  test("reads the routes of a diamond without a loupe from a node that limits log ranges", async (own) => {
    const { write, cut, run, diamond, direct, proxy } = own(await startScenario(WITH_KEY));
    write(1);
    const { address } = (await cut()).json;
    const selectorsOf = ({ json }: Run) =>
      json.facets.flatMap((facet) => facet.selectors.map(({ selector }) => selector)).sort();
    const before = selectorsOf(await run("loupe"));
    const loupe = ["0x7a0ed627", "0x52ef6b2c"];
    await direct("anvil_mine", 30);
    await mined((await diamond(address)).diamondCut([[ZeroAddress, 2, loupe]], ZeroAddress, "0x"));
    const fault = faults.logRangeLimit(10, "block range is too wide");
    proxy.fault = fault;
    expect(selectorsOf(await run("loupe"))).to.deep.equal(before.filter((selector) => !loupe.includes(selector)));
    expect(fault.struck).to.be.above(0);
  });
});

describe("two hands on one diamond", () => {
  const test = concurrently(3);

  test("refuses a second run while the first is sending", async (own) => {
    const scenario = own(await startScenario(WITH_KEY));
    scenario.write(1);
    let second: Promise<Run>;
    scenario.proxy.fault = {
      async trip({ calls }, forward) {
        if (calls.some(isSend)) await (second ??= scenario.cut());
        return forward();
      },
    };
    const first = scenario.spawnCut();
    expect(await scenario.outcome(await first)).to.deep.equal((await cleanRun(WITH_KEY))[1]);
    expectStop(await second, 1, new RegExp(`Another run holds the lock.*process ${first.child.pid} on`));
  });

  for (const [when, method] of [
    ["the first send", "eth_estimateGas"],
    ["the cut", "eth_getTransactionReceipt"],
  ]) {
    test(`does not cut a diamond whose loupe changed between the plan and ${when}`, async (own) => {
      const { write, cut, diamond, direct, proxy, anvil, project } = own(await startScenario(WITH_KEY));
      write(1);
      const live = await diamond((await cut()).json.address);
      const sentBefore = await anvil.sent();
      const meddle = async () => {
        const data = live.interface.encodeFunctionData("diamondCut", [[[TALLY, 0, ["0x12345678"]]], ZeroAddress, "0x"]);
        const hash = await direct("eth_sendTransaction", { from: ACCOUNT, to: live.target, data });
        while (!(await direct("eth_getTransactionReceipt", hash))) await sleep(5);
      };
      let meddled: Promise<void>;
      proxy.fault = {
        async trip({ calls }, forward) {
          if (calls.some((call) => call.method === method)) await (meddled ??= meddle());
          return forward();
        },
      };
      write(2);
      expectStop(await cut(), 1, /loupe changed after the plan was made/);
      expect([await live.version(), await live.total()]).to.deep.equal([1n, 11n]);
      if (method === "eth_estimateGas") expect(await anvil.sent()).to.equal(sentBefore + 1);
      expect(fs.existsSync(project.path(".diamond/test/Example.lock"))).to.equal(false);
    });
  }
});
