import { expect } from "chai";
import { toQuantity } from "ethers";
import { cut } from "../../src/actions/cut/cut";
import { plan } from "../../src/actions/cut/plan";
import { createDiamonds, predictDiamonds } from "../../src/actions/fleet/create";
import { cutFleet, planFleet } from "../../src/actions/fleet/fleet";
import { mergeFleetRecords } from "../../src/record/fleet";
import { mined, rules, useChain } from "../support/diamond";
import { refusal, startProxy, type Proxy, type RpcCall } from "../support/proxy";
import { OPEN, RAISE, V1, V2 } from "./market";
import { failure, finding, Project } from "./support";

const FLEET_FILE = ".diamond/31337/Example.fleet.json";
const TAG_AT = {
  eth_call: 1,
  eth_estimateGas: 1,
  eth_getCode: 1,
  eth_getBalance: 1,
  eth_getTransactionCount: 1,
  eth_getStorageAt: 2,
  eth_getBlockByNumber: 0,
};

describe("a factory on an old chain, whose node serves ten blocks of logs at a time", () => {
  const chain = useChain();
  let node: Proxy;
  /** Mining so many blocks takes too long, so the node shows `length` empty ones after the real block `after`. */
  let gaps: { after: number; length: number }[];
  /** How many blocks of state the node keeps. */
  let depth: number;

  const shown = (block: number) => gaps.reduce((sum, gap) => sum + (block > gap.after ? gap.length : 0), block);
  const real = (block: number) =>
    gaps.reduce((rest, { after, length }) => (rest > after ? Math.max(after, rest - length) : rest), block);
  const head = async () => Number(await chain.provider.send("eth_blockNumber", []));

  async function answer({ method, params }: RpcCall, forward): Promise<any> {
    const realTag = (tag: string) => (tag?.startsWith("0x") ? toQuantity(real(Number(tag))) : tag);
    if (method === "eth_getLogs") {
      const [from, to] = [Number(params[0].fromBlock), Number(params[0].toBlock)];
      if (to - from >= 10) return refusal("You can make eth_getLogs requests with up to a 10 block range.", -32600);
      const first = real(from) + (shown(real(from)) < from ? 1 : 0);
      if (first > real(to)) return { result: [] };
      return forward({
        method,
        params: [{ ...params[0], fromBlock: toQuantity(first), toBlock: toQuantity(real(to)) }],
      });
    }
    const at = TAG_AT[method];
    if (at > 0 && depth < Infinity && Number(params[at]) < shown(await head()) - depth)
      return refusal("missing trie node");
    const reply = await forward({ method, params: params.map((one, index) => (index === at ? realTag(one) : one)) });
    for (const key of ["number", "blockNumber"])
      if (reply.result?.[key]) reply.result[key] = toQuantity(shown(Number(reply.result[key])));
    return reply;
  }

  async function age(length: number) {
    gaps.push({ after: await head(), length });
    await chain.provider.send("evm_mine", []);
  }

  beforeEach(async () => {
    [gaps, depth] = [[], Infinity];
    node = await startProxy(chain.url, { fault: { call: answer } });
  });
  afterEach(() => node.stop());

  /** Two are created by this checkout. `byAnother` creates one more, as another program would. */
  async function created(manifest = {}) {
    const app = new Project(chain).build(V1, { init: [OPEN], ...manifest });
    const options = (more = {}) => app.options({ rpcUrl: node.url, ...more });
    if ("beacon" in manifest) await cut(options());
    const { diamonds, factory } = await createDiamonds(options({ salts: ["a", "b"] }));
    const addresses = diamonds.map(({ address }) => address);
    const byAnother = async (salt: string) => {
      const [{ address, creation }] = (await predictDiamonds(options({ salts: [salt] }))).diamonds;
      await mined((await chain.provider.getSigner(0)).sendTransaction(creation));
      addresses.push(address);
    };
    const editRecord = (change: (record: any) => object) => {
      const record = JSON.parse(app.read(FLEET_FILE));
      app.write(FLEET_FILE, JSON.stringify({ ...record, ...change(record) }));
    };
    return { app, options, factory, addresses, byAnother, editRecord };
  }
  const addressesOf = (members: { address: string }[]) => members.map(({ address }) => address);

  async function requestsOf(run: () => Promise<unknown>) {
    node.reset();
    await run();
    return node.log.flat().length;
  }

  it("has its beacon planned with the same requests at any age, and upgraded on a node without old state", async () => {
    const { app, options, addresses } = await created({ beacon: true });
    await age(1_000);
    const young = await requestsOf(() => plan(options()));
    await age(50_000_000);
    depth = 128;
    expect(await requestsOf(() => plan(options()))).to.equal(young);

    app.build(V2, { beacon: true, init: [OPEN, RAISE] });
    const result = await cut(options());
    expect(addressesOf(result.instances)).to.eql(addresses);
    expect(rules(result)).to.eql(["init-deferred"]);
  });

  it("finds what an earlier release or another program created, once, and records it with the next cut", async () => {
    const { app, options, addresses, byAnother, editRecord } = await created();
    editRecord(() => ({ created: undefined }));
    for (const salt of ["c", "d"]) {
      await age(3_000_000);
      await byAnother(salt);
    }
    await age(3_000_000);
    const before = app.read(FLEET_FILE);
    const result = await cutFleet(options());
    expect(addressesOf(result.diamonds)).to.have.members(addresses);
    expect([result.findings, app.read(FLEET_FILE)]).to.eql([[], before]);

    depth = 128;
    app.build(V2, { init: [OPEN] });
    expect((await cutFleet(options())).diamonds.map(({ status }) => status)).to.eql(Array(4).fill("lagging"));
    app.remove("cache");
    expect(await planFleet(options())).to.deep.include({ steps: [], findings: [] });
  });

  it("reports a diamond that cannot be found, whatever the record claims, and is told of it by its salt", async () => {
    const { app, options, factory, addresses, byAnother, editRecord } = await created();
    await age(100_000);
    await byAnother("c");
    await age(100_000);
    depth = 128;
    editRecord(({ created }) => ({ created: [...created, { ...created[0], address: factory }] }));

    const shownPlan = await app.run("plan", "--rpc-url", node.url);
    expect(shownPlan.code).to.equal(1);
    expect(shownPlan.stdout).to.include(`error members-missing  ${factory}`).and.include("1 of 3 could not be found");
    const waived = await planFleet(options({ allow: [{ rule: "members-missing", at: factory, reason: "closed" }] }));
    expect([waived.findings, waived.waived.length]).to.eql([[], 1]);

    await predictDiamonds(options({ salts: ["c"] }));
    const { diamonds, findings } = await planFleet(options());
    expect([addressesOf(diamonds), rules({ findings }, "error")]).to.eql([addresses, []]);

    editRecord(() => ({ created: [addresses[0]] }));
    expect(await failure(planFleet(options()))).to.include("Example.fleet.json is damaged");
  });

  it("queues no init step while an instance cannot be found", async () => {
    const { app, options, addresses, byAnother, editRecord } = await created({ beacon: true });
    editRecord(() => ({ created: undefined }));
    await age(100_000);
    await byAnother("c");
    await age(100_000);
    depth = 128;
    const unchanged = await plan(options());
    expect(addressesOf(unchanged.instances)).to.eql(addresses.slice(0, 2));
    expect(finding(unchanged, "members-missing").severity).to.equal("warning");
    app.build(V2, { beacon: true, init: [OPEN, RAISE] });
    const refused = await cut(options());
    expect([rules(refused, "error"), refused.transactions]).to.eql([["members-missing"], []]);
  });

  it("keeps the creations of both sides of a merge conflict", () => {
    const side = (...addresses: string[]): any => ({
      migrated: [],
      created: addresses.map((address) => ({ address })),
    });
    expect(addressesOf(mergeFleetRecords(side("a", "b"), side("a", "c")).created)).to.eql(["a", "b", "c"]);
  });
});
