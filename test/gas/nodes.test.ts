import { expect } from "chai";
import { parseEther, parseUnits, toQuantity } from "ethers";
import { statedFeeCap } from "../../src/chain/send/fee-cap";
import { classifySendRefusal } from "../../src/chain/send/refusals";
import { labels, rules, useChain, vault } from "../support/diamond";
import { isSend, refusal, type Fault } from "../support/proxy";
import { bulky, expectTrueQuote, gasCaps, range, SEED, seeding, useProxies, wide } from "./support";

const on = (network: object) => ({ networks: { live: network } });

describe("a new diamond's own deployment", () => {
  const chain = useChain();
  const project = useProxies(chain);

  const NODES: [string, Fault["call"], boolean][] = [
    ["takes overrides", (_, forward) => forward(), true],
    ["refuses overrides", () => refusal("too many arguments, want at most 2", -32602), false],
    ["ignores overrides", (call, forward) => forward({ ...call, params: call.params.slice(0, 2) }), false],
  ];
  for (const [how, estimate, isTogether] of NODES) {
    for (const network of [{}, { deploy: "create" }, { salt: "one" }]) {
      it(`${isTogether ? "goes with" : "waits for"} its facets if an estimate ${how}, with ${JSON.stringify(network)}`, async () => {
        const windows: number[] = [];
        const fault: Fault = {
          trip: ({ calls }, forward) => (windows.push(calls.filter(isSend).length), forward()),
          call: (call, forward) =>
            call.method === "eth_estimateGas" && call.params[2] ? estimate!(call, forward) : forward(),
        };
        const app = (await project(fault)).build(vault(), on(network));
        const result = await app.cut();
        expect(windows.filter(Boolean)).to.eql(isTogether ? [6, 1] : [3, 3, 1]);
        expect([rules(result), (await app.json("plan")).json.steps]).to.eql([[], []]);
      });
    }
  }
});

describe("a node's limits", () => {
  const chain = useChain("--enable-tx-gas-limit");
  const project = useProxies(chain);

  it("says that a cut was not rehearsed when the node's calls have too little gas, and makes it", async () => {
    const app = (await project(gasCaps({ call: 2_000_000 }))).build(vault() + SEED, seeding(150));
    const result = await app.cut();
    expect([rules(result), result.rehearsal.status]).to.eql([["rehearsal-incomplete"], "partial"]);
    expect(result.findings[0].message).to.match(/not rehearsed, because it needs more than the 1,\d{3},\d{3} gas/);
    expect(labels(result)).to.include("cut");
  });

  it("pays for no facet if the node could not estimate the cut either", async () => {
    const app = (await project(gasCaps({ call: 4_000_000, estimate: 4_000_000 }))).build(vault() + SEED, seeding(300));
    const { code, json } = await app.json("cut", "--yes");
    expect([code, rules(json, "error"), await chain.sent()]).to.eql([1, ["transaction-too-large"], 0]);
  });

  it("still refuses an init step that no transaction has the gas for", async () => {
    const { code, json } = await (await project()).build(vault() + SEED, seeding(1000)).json("plan");
    expect([code, rules(json), json.rehearsal.status]).to.eql([1, ["rehearsal-reverted"], "reverted"]);
  });

  it("does not take a node's time limit for a revert", async () => {
    const slow: Fault = {
      call: ({ method, params }, forward) =>
        method === "eth_call" && params[2] && params[0].from === params[0].to
          ? refusal("execution aborted (timeout = 5s)")
          : forward(),
    };
    const { code, json } = await (await project(slow)).build(vault()).json("plan");
    expect([code, rules(json), json.rehearsal.status]).to.eql([0, ["rehearsal-incomplete"], "partial"]);
  });

  it("splits by the most that the node estimates", async () => {
    const result = await (await project(gasCaps({ estimate: 4_000_000 }))).build(wide(6)).cut();
    expect(labels(result).filter((label) => label.startsWith("cut"))).to.have.length.above(1);
    expectTrueQuote(result);
  });

  it("drops the margin for a pool with a cap of its own, and otherwise names the manifest's key", async () => {
    const pool = (cap: number): Fault => ({
      call: (call, forward) =>
        isSend(call) && Number(call.params[0].gas) > cap ? refusal("exceeds max transaction gas limit") : forward(),
    });
    const app = (await project(pool(1_800_000))).build(vault());
    await app.cut();
    const { code, json } = await app.build(vault() + wide(2)).json("cut", "--yes");
    expect([code, json.error.hint.includes("`maxTransactionGas`")]).to.eql([3, true]);
    app.build(
      vault() + wide(2),
      on({ maxTransactionGas: 1_800_000, address: JSON.parse(app.read(".diamond/31337/Example.json")).address }),
    );
    expect(labels(await app.cut("--network", "live", "--allow-split"))).to.eql(["cut 1 of 2", "cut 2 of 2"]);
  });

  it("takes prices and limits from the manifest", async () => {
    const app = await project();
    const planWith = async (network: object) =>
      (await app.build(wide(6), on(network)).json("plan", "--network", "live")).json;
    const [plain, dear] = [await planWith({}), await planWith({ gasPerCodeByte: 2000 })];
    expect(dear.steps[0].gas / plain.steps[0].gas).to.be.within(7, 10);
    const { steps } = await planWith({ maxTransactionGas: 3_000_000 });
    expect(Math.max(...steps.map(({ gas }) => gas))).to.be.below(3_000_000);
    expect(steps.length).to.be.above(plain.steps.length);
    expect(rules(await planWith({ maxCallGas: 1_000_000 }))).to.eql(["rehearsal-incomplete"]);
    expect(rules(await planWith({ maxCodeSize: 7_000 }))).to.eql(["facet-too-large"]);
    expect((await planWith({ maxCallGas: 50 })).error.message).to.include("maxCallGas");

    const check = async (network: object) =>
      rules((await app.build(bulky(25_000), on(network)).run("check", "--network", "live", "--json")).json, "error");
    expect([await check({}), await check({ maxCodeSize: 65_536 })]).to.eql([["facet-too-large"], []]);
  });

  it("warns where the node does not show its prices", async () => {
    const closed: Fault = {
      call: ({ method, params }, forward) =>
        method === "eth_call" && !params[0].to ? refusal("contract creation is not permitted") : forward(),
    };
    const result = await (await project(closed)).build(vault()).cut();
    expect(rules(result)).to.include("gas-unmeasured");
    expectTrueQuote(result);
  });

  /** nginx answers 413 above its `client_max_body_size`. */
  const behindNginx = (bytes: number): Fault => ({
    trip: ({ request }, forward) =>
      Number(request.headers["content-length"]) > bytes
        ? { status: 413, headers: { "content-type": "text/html" }, body: "<html>413 Request Entity Too Large</html>" }
        : forward(),
  });

  it("keeps a rehearsal of much code and much calldata within one request", async () => {
    const source =
      range(24)
        .map((id) => bulky(22_000, id))
        .join("\n") + wide(8);
    const app = (await project(behindNginx(1_000_000))).build(source);
    const { code, json } = await app.json("plan");
    expect([code, json.rehearsal.status, json.rehearsal.canCutAgain]).to.eql([0, "passed", true]);
  });

  it("says that a cut was not rehearsed where the node takes only smaller requests", async () => {
    const app = (await project(behindNginx(60_000))).build(bulky(20_000) + bulky(20_000, 1));
    const { code, json } = await app.json("plan");
    expect([code, rules(json)]).to.eql([0, ["rehearsal-incomplete"]]);
    expect(json.findings[0].message).to.include("no request of its size");
  });

  it("waits for an Erigon node that has not run the block yet", async () => {
    let refused = 0;
    const erigon: Fault = {
      call: ({ method }, forward) =>
        method === "eth_getBalance" && refused++ < 2
          ? refusal("block 1 is not executed (last executed: 0)")
          : forward(),
    };
    expect((await (await project(erigon)).build(vault()).json("plan")).code).to.equal(0);
    expect(refused).to.be.above(2);
  });

  it("deploys from an account with a delegation, whose transactions geth takes one at a time", async () => {
    const refusals: number[] = [];
    const delegated: Fault = {
      async trip({ calls, isBatch }, forward) {
        if (!isBatch || !calls.every(isSend)) return forward();
        const [first, ...later] = calls;
        refusals.push(later.length);
        const result = await chain.provider.send(first.method, first.params);
        const gapped = refusal("gapped-nonce tx from delegated accounts");
        return { body: [{ id: first.id, result }, ...later.map(({ id }) => ({ id, ...gapped }))] };
      },
    };
    expect(classifySendRefusal("gapped-nonce tx from delegated accounts")).to.equal("early");
    const result = await (await project(delegated)).build(vault()).cut();
    expect([labels(result).at(-1), refusals[0] > 0]).to.eql(["cut", true]);
    expect(await chain.sent()).to.equal(result.transactions.length);
  });
});

describe("a chain with a lower limit on code", () => {
  const project = useProxies(useChain("--code-size-limit", "10000"));

  it("names that limit before anything is sent", async () => {
    const { findings } = (await (await project()).build(bulky(20_000)).json("cut", "--yes")).json;
    expect(findings.map(({ message }) => message)).to.have.length(1);
    expect(findings[0].message).to.include("limit of 10,000 bytes");
  });
});

describe("a node's cap on the fee of a transaction", () => {
  const chain = useChain();
  const project = useProxies(chain);
  const GETH = "tx fee (1.39 ether) exceeds the configured cap (1.00 ether)";

  const BESU = "Transaction fee cap exceeded";

  /** Besu's cap is on the fee per gas. */
  function capped(baseFeeInGwei: number, message: string, cap = parseEther("1")): Fault {
    const feeOf = ({ gas, maxFeePerGas }) => (message === BESU ? 1n : BigInt(gas)) * BigInt(maxFeePerGas);
    const baseFeePerGas = toQuantity(parseUnits(String(baseFeeInGwei), "gwei"));
    return {
      async call({ method, params }, forward) {
        if (isSend({ method }) && feeOf(params[0]) > cap) return refusal(message);
        const answer: any = await forward();
        return method === "eth_getBlockByNumber" ? { result: { ...answer.result, baseFeePerGas } } : answer;
      },
    };
  }

  for (const [node, baseFee, message, cap] of [
    ["geth", 150, GETH],
    ["Besu", 300, BESU, parseUnits("350", "gwei")],
    ["geth, where only the bare estimate fits,", 215, GETH],
    [
      "reth",
      75,
      "tx fee (700000000000000000 wei) exceeds the configured cap (500000000000000000 wei)",
      5n * 10n ** 17n,
    ],
  ] as const) {
    it(`offers ${node} less, so that a large facet is still mined`, async () => {
      const result = await (await project(capped(baseFee, message, cap))).build(bulky(20_000)).cut();
      const { hash } = result.transactions.find(({ label }) => label === "deploy Bulk0Facet");
      const { maxFeePerGas } = await chain.provider.getTransaction(hash);
      expect(Number(maxFeePerGas) / 1e9).to.be.within(baseFee, 2 * baseFee);
    });
  }

  it("names the cap and --max-fee where no offer would be mined, and finishes once fees fall", async () => {
    const app = (await project(capped(300, GETH))).build(bulky(20_000) + vault());
    const { code, json } = await app.json("cut", "--yes");
    expect(code).to.equal(3);
    expect(json.error.message).to.include("gas limit times its fee is above 1 ETH. To deploy Bulk0Facet");
    expect(json.error.hint).to.match(/--max-fee 22\d/);
    app.proxy.fault = capped(150, GETH);
    expect(labels(await app.cut()).at(-1)).to.equal("cut");
  });

  it("names Besu's cap as one on the fee per gas", async () => {
    const app = (await project(capped(300, BESU, parseUnits("200", "gwei")))).build(vault());
    const { code, json } = await app.json("cut", "--yes");
    expect([code, await chain.sent()]).to.eql([3, 0]);
    expect(json.error.message).to.include("above its cap on the fee per gas");
    expect(json.error.hint).to.include("--rpc-tx-feecap");
  });

  it("takes a cap that geth has rounded to nothing for the default", () => {
    expect(statedFeeCap("tx fee (0.01 ether) exceeds the configured cap (0.00 ether)")).to.equal(parseEther("1"));
  });
});
