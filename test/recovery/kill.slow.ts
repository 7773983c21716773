import { expect } from "chai";
import { nonceOf } from "../chain/faults";
import { concurrently } from "../chain/support";
import { isSend } from "../support/proxy";
import { cleanRun, SETUPS, startScenario, type Scenario } from "./scenario";

const LANES = 2;

/** Runs `cut` and kills it before or after its nth send, or while it reads the result of its last one. */
async function killAt({ proxy, spawnCut }: Scenario, moment: number, sends: number) {
  const run = spawnCut();
  let passed = 0;
  let dead = false;
  const pass = () => {
    if (passed++ === moment) dead = run.child.kill("SIGKILL");
  };
  proxy.fault = {
    async trip(_, forward) {
      const reply = await forward();
      return dead ? "reset" : reply;
    },
    async call(call, forward) {
      if (isSend(call) || (passed === 2 * sends && call.method === "eth_call")) pass();
      if (dead) return { result: null };
      const answer = await forward();
      if (isSend(call)) pass();
      return answer;
    },
  };
  const { code, output } = await run;
  expect(code, output).to.equal("SIGKILL");
  proxy.fault = {};
}

/**
 * Moment 2n is before the send with index n, and 2n + 1 after it. Within one HTTP request, before a send is the same
 * moment as after the one ahead of it.
 */
function momentsOf(batches: number[]) {
  const moments: number[] = [];
  let sent = 0;
  for (const size of batches) {
    moments.push(2 * sent);
    for (let left = size; left > 0; left--) moments.push(2 * sent++ + 1);
  }
  return [...moments, 2 * sent];
}

describe("a run that is killed", function () {
  this.timeout(600_000);
  const test = concurrently(SETUPS.length + 1);

  for (const setup of SETUPS) {
    test(`ends as a clean one does, before or after any send, with ${setup.deploy} and ${setup.signing}`, async () => {
      const clean = await cleanRun(setup);
      const sends = { 1: clean[1].transactions, 2: clean[2].transactions - clean[1].transactions };
      const moments = { 1: momentsOf(clean.batches[1]), 2: momentsOf(clean.batches[2]) };
      expect([moments[1].at(-1), moments[2].at(-1)]).to.deep.equal([2 * sends[1], 2 * sends[2]]);
      expect(moments[1].length).to.be.at.least(moments[2].length);

      // Each chain serves one moment of the deployment, and then one of the upgrade while there are any left.
      const lane = async () => {
        while (moments[1].length > 0) {
          const chosen = [moments[1].shift(), ...moments[2].splice(0, 1)];
          const scenario = await startScenario(setup);
          try {
            for (const [index, moment] of chosen.entries()) {
              const version = (index + 1) as 1 | 2;
              scenario.write(version);
              await killAt(scenario, moment, sends[version]);
              const outcome = await scenario.outcome(await scenario.cut());
              expect(outcome, `version ${version}, killed at moment ${moment}`).to.deep.equal(clean[version]);
            }
          } finally {
            scenario.stop();
          }
        }
      };
      await Promise.all(Array.from({ length: LANES }, lane));
    });
  }

  test("waits for the cut that it left pending, and does not send another", async (own) => {
    const setup = SETUPS[1];
    const clean = (await cleanRun(setup))[1];
    const scenario = own(await startScenario(setup));
    const { proxy, direct } = scenario;
    scenario.write(1);
    const killed = scenario.spawnCut();
    proxy.fault = {
      async call(call, forward) {
        if (!isSend(call) || nonceOf(call) < clean.transactions - 1) return forward();
        await direct("evm_setAutomine", false);
        return Promise.resolve(forward()).finally(() => killed.child.kill("SIGKILL"));
      },
    };
    expect((await killed).code).to.equal("SIGKILL");
    proxy.fault = {};
    const rerun = scenario.spawnCut();
    rerun.child.stderr.on("data", (text) => /waiting for the transaction/.test(text) && direct("evm_mine"));
    expect(await scenario.outcome(await rerun)).to.deep.equal(clean);
  });
});
