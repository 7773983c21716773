import { expect } from "chai";
import { Interface } from "ethers";
import fc from "fast-check";
import { DiamondError } from "../../src/common/errors";
import { Checkout, ownedBy, V1, V2, v2Manifest } from "../governance/support";
import { passTime, startAnvil, type Anvil } from "../support/anvil";
import { mined } from "../support/diamond";
import { deploySafe, deployTimelock, safeArtifact, type Call, type Safe } from "../support/safe";

const SEED = Number(process.env.REVIEW_SEED ?? 2535);
const MUTANTS = Number(process.env.REVIEW_MUTANTS ?? 24);
const SAFE = new Interface(safeArtifact("Safe").abi);

/** One way to hand a proposal to a signer, and what the owners would then do with that text. */
interface Form {
  text: string;
  options?: object;
  /** Each is one way to carry the text out. */
  runs(text: string): (() => Promise<unknown>)[];
}

/**
 * Changes one byte of calldata, or one character or key of JSON. Zeros are most of the bytes, so half of the picks
 * avoid them.
 */
const mutantsOf = (text: string) => {
  const isJson = /^[[{]/.test(text);
  const positions = [...text].flatMap((_, at) => (isJson || (at >= 2 && at % 2 === 0) ? at : []));
  const position = fc.oneof(
    fc.constantFrom(...positions),
    fc.constantFrom(...positions.filter((at) => !/^(00| )/.test(text.slice(at)))),
  );
  const unit = isJson
    ? fc.constantFrom(...'0123456789abcdef"x ,')
    : fc.nat(255).map((byte) => byte.toString(16).padStart(2, "0"));
  const bytes = fc
    .tuple(position, unit)
    .map(([at, value]) => text.slice(0, at) + value + text.slice(at + value.length));
  if (!isJson) return bytes;
  const keys = [
    ...text.matchAll(
      /"(to|value|data|operation|calls|proposal|schedule|execute|transactions|meta|checksum|chainId)":/g,
    ),
  ];
  const renamed = fc
    .tuple(fc.constantFrom(...keys), fc.constantFrom("to", "value", "data", "Data", "input", "operation", "calls", "x"))
    .map(([{ index, 1: key }, name]) => text.slice(0, index + 1) + name + text.slice(index + 1 + key.length));
  return fc.oneof(bytes, renamed);
};

describe("a prepared proposal with one byte or key changed", () => {
  let chain: Anvil;
  let safe: Safe;
  before(async () => {
    chain = await startAnvil();
    safe = await deploySafe(chain, chain.accounts.slice(1, 3), 2);
  });
  after(() => chain.stop());

  async function prepared(owner: string) {
    const app = new Checkout(chain).build(V1, ownedBy(owner));
    const { address } = await app.apply({ new: true });
    // The change of owner makes it a batch.
    return { app, address: address!, result: await app.build(V2, v2Manifest(ownedBy(chain.accounts[4]))).prepare() };
  }

  /** What the diamond is once `run` has been carried out on the real contracts. */
  async function outcomeOf(app: Checkout, address: string, run: () => Promise<unknown>) {
    const start = await chain.provider.send("evm_snapshot", []);
    try {
      await run();
      const diamond = await app.at(address, [
        "function fee() view returns (uint256)",
        "function rate() view returns (uint256)",
      ]);
      const routes = (await diamond.facets())
        .flatMap(([facet, selectors]) => selectors.map((selector) => selector + facet))
        .sort();
      return [routes, await diamond.owner(), await diamond.fee(), await diamond.rate()].join();
    } catch (error) {
      return `fails: ${(error as Error).message.slice(0, 200)}`;
    } finally {
      await chain.provider.send("evm_revert", [start]);
    }
  }

  async function holds(app: Checkout, address: string, { text, options, runs }: Form) {
    const isApproved = (mutant: string) =>
      app
        .write("proposal.txt", mutant)
        .review({ file: app.path("proposal.txt"), ...options })
        .then(
          ({ approved }) => approved,
          (error) => (error instanceof DiamondError && error.kind === "input" ? false : Promise.reject(error)),
        );
    const honest = await outcomeOf(app, address, runs(text)[0]);
    expect([await isApproved(text), honest.startsWith("fails")], honest).to.deep.equal([true, false]);
    let refused = 0;
    for (const mutant of fc.sample(mutantsOf(text), { seed: SEED, numRuns: MUTANTS })) {
      if (!(await isApproved(mutant))) refused++;
      else for (const run of runs(mutant)) expect(await outcomeOf(app, address, run), mutant).to.equal(honest);
    }
    expect(refused).to.be.above(0);
  }

  const bySafe = (calls: Call[]) => () => safe.execute(calls);

  describe("is refused, or does the same through a Safe", () => {
    let made: Awaited<ReturnType<typeof prepared>>;
    before(async () => (made = await prepared(safe.address)));
    const forms: Record<string, () => Form> = {
      "a Transaction Builder file": () => ({
        text: made.app.read(made.result.safeFile!.slice(made.app.dir.length)),
        runs: (text) => [bySafe(JSON.parse(text).transactions)],
      }),
      "a list of calls": () => ({
        text: JSON.stringify(made.result.calls),
        runs: (text) => [bySafe(JSON.parse(text))],
      }),
      "a Safe transaction in JSON": () => ({
        text: JSON.stringify({ value: "0", ...safe.batched(made.result.calls!) }),
        runs: (text) => [bySafe([JSON.parse(text)])],
      }),
      "the data of a MultiSend": () => ({
        text: safe.batched(made.result.calls!).data,
        options: { to: safe.multiSend },
        runs: (data) => [bySafe([{ to: safe.multiSend, data, operation: 1 }])],
      }),
      "the data of execTransaction": () => ({
        text: safe.execData(safe.batched(made.result.calls!)),
        options: { to: safe.address },
        runs(text) {
          const [to, value, data, operation, ...payment] = SAFE.decodeFunctionData("execTransaction", text);
          return [() => safe.execute([{ to, value, data, operation }], payment.slice(0, 5))];
        },
      }),
    };
    for (const [name, form] of Object.entries(forms)) it(`as ${name}`, () => holds(made.app, made.address, form()));
  });

  describe("is refused, or does the same through a timelock", () => {
    let [made, timelock] = [] as unknown as [Awaited<ReturnType<typeof prepared>>, any];
    before(async () => {
      timelock = await deployTimelock(chain, 60, [safe.address]);
      made = await prepared(timelock.target);
    });
    const scheduleThenExecute = (schedule: Call, execute?: Call) => async () => {
      await safe.execute([schedule]);
      const values = timelock.interface.decodeFunctionData("scheduleBatch", schedule.data).toArray(true);
      await passTime(chain, Number(values.pop()));
      await mined(
        execute ? (await chain.provider.getSigner(0)).sendTransaction(execute) : timelock.executeBatch(...values),
      );
    };

    it("as the data of scheduleBatch", () =>
      holds(made.app, made.address, {
        text: made.result.timelock!.schedule.data,
        runs: (data) => [scheduleThenExecute({ to: timelock.target, data })],
      }));

    it("as the JSON of --prepare", () => {
      const { calls, proposal, timelock: operation, pending } = made.result;
      const runs = (text: string) => {
        const file = JSON.parse(text);
        const asOwner = (list: Call[]) => async () => {
          await chain.provider.send("anvil_impersonateAccount", [timelock.target]);
          await chain.provider.send("anvil_setBalance", [timelock.target, "0xffffffffffffffff"]);
          for (const { to, data } of list)
            await chain.provider.send("eth_sendTransaction", [{ from: timelock.target, to, data }]);
        };
        const list = file.calls ?? calls;
        const { schedule = operation!.schedule, execute = operation!.execute } = file.timelock ?? {};
        return [
          scheduleThenExecute(schedule, execute),
          asOwner(list),
          asOwner([file.proposal ?? list[0], ...list.slice(1)]),
        ];
      };
      return holds(made.app, made.address, {
        text: JSON.stringify({ calls, proposal, timelock: operation, pending }),
        runs,
      });
    });
  });

  it("is refused, or does the same, as the data of the cut alone", async () => {
    const app = new Checkout(chain).build(V1, ownedBy(safe.address));
    const { address } = await app.apply({ new: true });
    const { proposal } = await app.build(V2, v2Manifest(ownedBy(safe.address))).prepare();
    await holds(app, address!, { text: proposal!.data, runs: (data) => [bySafe([{ to: address!, data }])] });
  });
});
