import { expect } from "chai";
import { LATER_OPCODES, opcodesIn, runsOpcode } from "../../src/chain/read/opcodes";
import { takeSnapshot } from "../../src/chain/read/snapshot";
import { createRpc } from "../../src/chain/rpc/rpc";
import { OPEN, V1 } from "../proxies/market";
import type { Anvil } from "../support/anvil";
import { labels, rules, vault } from "../support/diamond";
import { startHardhatChain } from "../support/hardhat-chain";
import { isSend, refusal } from "../support/proxy";
import { bulky, expectTrueQuote, gasCaps, SEED, seeding, setBalance, useProxies, wide } from "./support";

const VAULT_2 = vault(undefined, "function two() external pure returns (uint256) { return 2; }");
const cuts = (result) => labels(result).filter((label) => label.startsWith("cut"));

function useFork(network: object) {
  const chain = {} as Anvil;
  let start: string;
  before(async () => Object.assign(chain, await startHardhatChain(network)));
  beforeEach(async () => (start = await chain.provider.send("evm_snapshot", [])));
  afterEach(() => chain.provider.send("evm_revert", [start]));
  after(() => chain.stop());
  return chain;
}

/** `facets` of 41 functions are too many for one transaction of the fork, whose blocks are kept small. */
function behavesOnEveryFork(chain: Anvil, project: ReturnType<typeof useProxies>, facets: number) {
  it("quotes a deployment, an upgrade and a removal to within 15%, in the promised round trips", async () => {
    const app = await project();
    const cutWithin = async (trips: number) => {
      app.proxy.reset();
      const result = await app.cut();
      expect([rules(result), app.proxy.trips <= trips], `${app.proxy.trips} round trips`).to.eql([[], true]);
      return result;
    };
    app.build(vault() + wide(1));
    expectTrueQuote(await cutWithin(30));
    app.build(VAULT_2 + wide(1));
    expectTrueQuote(await cutWithin(12));
    expect(labels(await cutWithin(3))).to.eql([]);
    expectTrueQuote(await app.build(VAULT_2).cut());
  });

  it("quotes what a constructor stores, and a beacon with its instances", async () => {
    const table = "contract Table { uint256[30] rows; constructor() { for (uint256 i; i < 30; ++i) rows[i] = 1; } }";
    const maker = "contract MakerFacet { address public immutable TABLE = address(new Table()); }";
    const app = (await project()).build(vault());
    await app.cut();
    expectTrueQuote(await app.build(vault() + table + maker).cut());

    const beacon = (await project()).build(V1, { beacon: true, init: [OPEN] });
    expectTrueQuote(await beacon.cut());
    expectTrueQuote((await beacon.json("create", "a", "--yes")).json);
  });

  it("sends nothing without the quoted balance, and finishes with the amount that it names", async () => {
    const app = (await project()).build(vault() + wide(1));
    const { gas } = (await app.json("plan")).json;
    await setBalance(chain, (BigInt(gas.cost) * 9n) / 10n);
    const refused = await app.json("cut", "--yes");
    expect([refused.code, await chain.sent()]).to.eql([1, 0]);
    const needed = Number(/needs about ([\d.]+) ETH/.exec(refused.json.error.message)[1]);
    await setBalance(chain, BigInt(Math.ceil(needed * 1.01e18)));
    expect(cuts(await app.cut())).to.eql(["cut"]);
  });

  it("splits a first deployment, and resumes it after the node fails between two parts", async () => {
    let parts = 0;
    const isCut = (call) => isSend(call) && call.params[0].data.startsWith("0x1f931c1c");
    const app = await project({
      trip: ({ calls: [call] }, forward) =>
        isCut(call) && ++parts === 2 ? { body: { id: call.id, ...refusal("the node is closing") } } : forward(),
    });
    const planned = (await app.build(wide(facets)).json("plan")).json;
    const stopped = await app.json("cut", "--yes");
    expect([stopped.code, stopped.json.error.message]).to.satisfy(
      ([code, message]) => code === 3 && message.startsWith("Part of the cut is live"),
    );
    const resumed = await app.cut();
    expectTrueQuote(resumed);
    expect(labels(resumed)).to.eql(cuts(resumed));
    const { transactions } = stopped.json;
    expectTrueQuote({ ...planned, transactions: [...transactions, ...resumed.transactions] });
    expect((await app.json("loupe")).json.facets.flatMap(({ selectors }) => selectors)).to.have.length(8 + 41 * facets);
  });

  it("splits an upgrade only when allowed", async () => {
    const app = (await project()).build(vault());
    await app.cut();
    const sent = await chain.sent();
    const refused = await app.build(vault() + wide(facets)).json("cut", "--yes");
    expect([refused.code, rules(refused.json), await chain.sent()]).to.eql([1, ["cut-too-large"], sent]);
    const result = await app.cut("--allow-split");
    expect([cuts(result).length > 1, result.rehearsal.status]).to.eql([true, "passed"]);
    expectTrueQuote(result);
  });
}

async function missingOpcodes(chain: Anvil) {
  const snapshot = await takeSnapshot(createRpc({ url: chain.url }));
  const runs = await Promise.all(LATER_OPCODES.map(({ opcode }) => runsOpcode(snapshot, opcode)));
  return LATER_OPCODES.filter((_, index) => !runs[index]).map(({ name }) => name);
}

describe("gas on osaka", () => {
  const chain = useFork({ hardfork: "osaka", blockGasLimit: 6_000_000 });
  const project = useProxies(chain);
  behavesOnEveryFork(chain, project, 6);

  it("lacks the opcodes of amsterdam", async () => {
    expect(await missingOpcodes(chain)).to.eql(["SLOTNUM", "DUPN", "SWAPN", "EXCHANGE"]);
  });
});

describe("gas on amsterdam", () => {
  const chain = useFork({ hardfork: "amsterdam", blockGasLimit: 45_000_000, transactionGasCap: false });
  const project = useProxies(chain);
  behavesOnEveryFork(chain, project, 10);

  it("has every opcode, and the byte after DUPN is none", async () => {
    expect(await missingOpcodes(chain)).to.eql([]);
    expect([...opcodesIn("0xe64b00")]).to.eql([0xe6, 0x00]);
  });

  it("adds 164 functions in one cut of more than 2^24 gas", async () => {
    const app = (await project()).build(vault());
    await app.cut();
    const result = await app.build(vault() + wide(4)).cut();
    expect([rules(result), cuts(result), result.rehearsal.canCutAgain]).to.eql([[], ["cut"], true]);
    expect(result.transactions.at(-1).gasUsed).to.be.above(2 ** 24);
    expectTrueQuote(result);
  });

  describe("behind a node whose pool keeps the cap of osaka", () => {
    // With that cap, Hardhat puts the gas above it into the reservoir of EIP-8037, as geth does.
    const capped = useFork({ hardfork: "amsterdam", blockGasLimit: 45_000_000 });
    const cappedProject = useProxies(capped);

    it("measures an init step whose slots the reservoir pays for, and pays for nothing that cannot be cut", async () => {
      const [app, other] = [(await cappedProject()).build(vault()), (await project()).build(vault())];
      await app.cut();
      await other.cut();
      const sent = await capped.sent();
      const { code, json } = await app.build(vault() + SEED, seeding(300)).json("cut", "--yes");
      expect([code, rules(json), await capped.sent()]).to.eql([1, ["transaction-too-large"], sent]);
      expectTrueQuote({ ...json, transactions: (await other.build(vault() + SEED, seeding(300)).cut()).transactions });
    });
  });

  it("deploys code above 24,576 bytes, and names the chain's own limit", async () => {
    const app = await project();
    expectTrueQuote(await app.build(bulky(25_000)).cut());
    const { findings } = (await app.build(bulky(33_000)).json("plan")).json;
    expect(rules({ findings })).to.eql(["facet-too-large"]);
    expect(findings[0].message).to.include("limit of 32,768 bytes");
  });

  it("sends nothing if the node cannot estimate a facet, unless the manifest vouches for the chain", async () => {
    const app = (await project(gasCaps({ call: 25_000_000, estimate: 25_000_000 }))).build(bulky(20_000));
    const refused = await app.json("cut", "--yes");
    expect([refused.code, rules(refused.json), await chain.sent()]).to.eql([1, ["transaction-too-large"], 0]);
    expect(refused.json.findings[0].message).to.match(/more than this node estimates: about 24,\d{3},\d{3} gas/);
    app.build(bulky(20_000), { networks: { live: { maxTransactionGas: 45_000_000 } } });
    expectTrueQuote(await app.cut("--network", "live"));
  });
});
