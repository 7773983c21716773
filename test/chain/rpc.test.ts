import { expect } from "chai";
import { toQuantity } from "ethers";
import fc from "fast-check";
import { execFile } from "node:child_process";
import { inspect, promisify } from "node:util";
import { gzipSync } from "node:zlib";
import { parseEndpoint } from "../../src/chain/http/endpoint";
import { readBalance, takeSnapshot } from "../../src/chain/read/snapshot";
import { createRpc, type RpcOptions } from "../../src/chain/rpc/rpc";
import type { Rpc } from "../../src/chain/types";
import { refusal, startProxy, type Fault } from "../support/proxy";
import { REPOSITORY } from "../support/solc";
import * as faults from "./faults";
import { ACCOUNT, concurrently, failureOf, startChain, TALLY, type Chain } from "./support";

const SECRET = "k3y-0123456789abcdef";
const batchError = (message: string, code = -32600) => ({ jsonrpc: "2.0", id: null, error: { code, message } });

describe("talking to a node", () => {
  let chain: Chain;
  const test = concurrently(12);
  before(async () => {
    chain = await startChain();
    const slots = [...Array(250).keys()].map((slot) => `0x${slot.toString(16).padStart(64, "0")}`);
    await Promise.all(slots.map((slot) => chain.direct("anvil_setStorageAt", TALLY, slot, slot)));
  });
  after(() => chain.stop());

  async function connect(own, fault: Fault = {}, options?: RpcOptions) {
    const proxy = own(await startProxy(chain.anvil.url, { fault }));
    return { proxy, rpc: createRpc({ url: proxy.url }, options) };
  }

  /** Each slot holds its own number, so a reply given to the wrong request shows. */
  async function expectRightAnswers(rpc: Rpc, amount: number) {
    const slots = [...Array(amount).keys()];
    const words = await Promise.all(
      slots.map((slot) => rpc.request("eth_getStorageAt", [TALLY, toQuantity(slot), "latest"])),
    );
    expect(words.map(Number)).to.deep.equal(slots);
  }

  test("sends the requests of one turn together, 100 to a trip, over kept connections", async (own) => {
    const sockets = new Set();
    const { rpc, proxy } = await connect(own, {
      trip: ({ request }, forward) => (sockets.add(request.socket), forward()),
    });
    const deep = async () => (await Promise.resolve(), await Promise.resolve(), rpc.request("eth_chainId"));
    await Promise.all([takeSnapshot(rpc), deep()]);
    expect(proxy.trips).to.equal(1);
    await expectRightAnswers(rpc, 250);
    expect([proxy.trips, sockets.size]).to.deep.equal([4, 3]);
  });

  test("keeps a batch of large requests within what a node takes", async (own) => {
    const { rpc, proxy } = await connect(own);
    const large = [{ to: ACCOUNT, data: `0x${"00".repeat(150_000)}` }, "latest"];
    await Promise.all(Array.from({ length: 9 }, () => rpc.request("eth_call", large)));
    expect(proxy.log.map((methods) => methods.length)).to.deep.equal([3, 3, 3]);
  });

  const survivable: Record<string, () => faults.Counted> = {
    "HTTP 429": () => faults.failingTrips(2, { status: 429, body: "slow down" }),
    "HTTP 502 with a page": () => faults.failingTrips(2, { status: 502, body: "<html>Bad gateway</html>" }),
    "dropped connections": () => faults.failingTrips(2, "reset"),
    "time-outs": () => faults.failingTrips(3, "hang"),
    "truncated replies": () => faults.failingTrips(2, { body: '[{"jsonrpc":"2.0","id":1,"res' }),
    "a rate limit given as one error for a batch": () =>
      faults.failingTrips(2, { body: batchError("limit exceeded", -32005) }),
    "rate limits inside a batch": () => faults.refusedCalls(3, refusal("exceeded its compute units per second", 429)),
    "replies out of order or missing": () => faults.jumbledReplies(),
    "a stated batch limit": () => faults.batchLimit(10, () => ({ body: batchError("Batch size limit is 10") })),
    "geth's batch limit": () =>
      faults.batchLimit(30, ([{ id }]) => ({ body: [{ ...batchError("batch too large"), id }] })),
    "HTTP 413": () => faults.batchLimit(7, () => ({ status: 413 })),
    "a batch limit given as HTTP 500": () => faults.batchLimit(20, () => ({ status: 500 })),
    "a batch limit given as HTTP 429": () => faults.batchLimit(20, () => ({ status: 429 })),
    "a node without batches": () => faults.batchLimit(0, () => ({ status: 400, body: batchError("invalid request") })),
  };
  for (const [what, make] of Object.entries(survivable)) {
    test(`gets every answer despite ${what}`, async (own) => {
      const fault = make();
      const { rpc } = await connect(own, fault, { requestTimeout: 2000 });
      for (let round = 0; round < 3; round++) await expectRightAnswers(rpc, 40);
      expect(fault.struck).to.be.above(0);
    });
  }

  test("works through a long queue on a node that answers a few requests now and then", async (own) => {
    let allowance = 0;
    const { rpc, proxy } = await connect(own, {
      trip: (_, forward) => ((allowance = proxy.trips % 2 === 0 ? 3 : 0), forward()),
      call: (_, forward) => (allowance-- > 0 ? forward() : refusal("3/second request limit reached")),
    });
    await expectRightAnswers(rpc, 36);
    expect(proxy.trips).to.equal(24);
  });

  test("learns a batch limit once", async (own) => {
    const fault = survivable["a stated batch limit"]();
    const { rpc, proxy } = await connect(own, fault);
    await expectRightAnswers(rpc, 40);
    await expectRightAnswers(rpc, 40);
    expect([fault.struck, proxy.trips]).to.deep.equal([1, 9]);
  });

  test("pauses for as long as Retry-After says, and gives up on a pause of hours", async (own) => {
    const notes = [];
    const busy = (seconds: string) => faults.failingTrips(2, { status: 429, headers: { "retry-after": seconds } });
    const { rpc, proxy } = await connect(own, busy("1"), { onRetry: (text) => notes.push(text) });
    await expectRightAnswers(rpc, 1);
    await expectRightAnswers(rpc, 1);
    expect(notes).to.deep.equal([`${proxy.url} answered HTTP 429; trying again in 1.0 s`]);
    proxy.fault = busy("7200");
    await expectRightAnswers(rpc, 1);
    expect((await failureOf(expectRightAnswers(rpc, 1))).message).to.include("HTTP 429");
  });

  test("gives up on a node that never answers", async (own) => {
    const { rpc } = await connect(own, faults.failingTrips(1, "hang"), { requestTimeout: 50 });
    expect(await failureOf(takeSnapshot(rpc))).to.include({
      kind: "environment",
      message: `${rpc.label} did not answer within 0.15 s.`,
    });
  });

  test("names a node that is not running", async (own) => {
    const { rpc, proxy } = await connect(own);
    proxy.stop();
    expect(await failureOf(takeSnapshot(rpc))).to.include({
      kind: "environment",
      message: `${proxy.url} cannot be reached (ECONNREFUSED).`,
    });
  });

  test("does not repeat a request to a URL that is no node, or that refuses the key", async (own) => {
    for (const [answer, hint] of [
      [{ body: "<html>Welcome</html>" }, "JSON-RPC endpoint"],
      [{ body: { status: "ok" } }, "JSON-RPC endpoint"],
      [{ status: 401, body: "invalid project id" }, "Check the key"],
      [{ status: 301, headers: { location: "/elsewhere" } }, "redirects"],
    ] as const) {
      const { rpc, proxy } = await connect(own, faults.failingTrips(1, answer));
      expect((await failureOf(takeSnapshot(rpc))).hint).to.include(hint);
      expect(proxy.trips).to.equal(1);
    }
  });

  test("waits for a node that lacks the pinned block, or has not reached a known one", async (own) => {
    const lagging = own(await startChain());
    await lagging.direct("anvil_mine", 2);
    const fault = faults.laggingNode(lagging.direct);
    const { rpc } = await lagging.context("key", {}, fault);
    const snapshot = await takeSnapshot(rpc);
    expect([snapshot.block, await readBalance(snapshot, ACCOUNT), fault.struck]).to.deep.equal([2, 10n ** 22n, 1]);
    expect((await takeSnapshot(rpc, { minBlock: 2 })).block).to.equal(2);
    expect(lagging.proxy.trips).to.equal(5);
  });

  test("does not repeat a transaction that has no nonce when its reply is lost", async (own) => {
    const { rpc, proxy } = await connect(own, faults.failingTrips(1, "reset"));
    await failureOf(rpc.request("eth_sendTransaction", [{ from: ACCOUNT, to: ACCOUNT }]));
    expect(proxy.trips).to.equal(1);
  });

  test("reads gzip, and sends the URL's user and the given headers", async (own) => {
    let headers;
    const { proxy } = await connect(own, {
      async trip({ request }, forward) {
        headers = request.headers;
        return { headers: { "content-encoding": "gzip" }, body: gzipSync(JSON.stringify((await forward()).body)) };
      },
    });
    await expectRightAnswers(
      createRpc({ url: proxy.url.replace("//", "//me:p%40ss@"), headers: { "X-Team": "a" } }),
      3,
    );
    expect(headers).to.include({ authorization: `Basic ${btoa("me:p@ss")}`, "x-team": "a" });
  });

  test("keeps credentials out of errors and progress, even when the node echoes them", async (own) => {
    const echo = ({ request }) => `bad ${request.url} ${request.headers.authorization} ${SECRET.toUpperCase()} hunter2`;
    const answers = [
      (trip) => ({ status: 401, body: echo(trip) }),
      (trip) => ({ status: 503, headers: { "retry-after": "999" }, body: { error: echo(trip) } }),
      (trip) => ({ body: { id: trip.calls[0].id, error: { code: -32000, message: echo(trip), data: echo(trip) } } }),
    ];
    for (const trip of answers) {
      const { proxy } = await connect(own, { trip });
      const rpc = createRpc({ url: `${proxy.url.replace("//", "//me:hunter2@")}/v3/${SECRET}?token=t0k%2Fen` });
      const shown = inspect([rpc, await failureOf(rpc.request("eth_chainId"))], { depth: null }).toLowerCase();
      expect(shown).to.include("bad ");
      for (const secret of [SECRET, "hunter2", "t0k", btoa("me:hunter2")])
        expect(shown).not.to.include(secret.toLowerCase());
    }
  });

  test("lets the process end while a connection is kept", async () => {
    const script = `require("./src/chain/rpc/rpc").createRpc({ url: "${chain.anvil.url}" }).request("eth_chainId")
      .then(() => setImmediate(() => console.log(process.getActiveResourcesInfo().filter((kind) => /TCP|Timeout/.test(kind)))))`;
    const { stdout } = await promisify(execFile)(process.execPath, ["-r", "tsx/cjs", "-e", script], {
      cwd: REPOSITORY,
    });
    expect(stdout.trim()).to.equal("[]");
  });

  it("refuses a bad URL without showing it", async () => {
    for (const url of [
      `node.invalid/${SECRET}`,
      `wss://node.invalid/${SECRET}`,
      `localhost:8545/${SECRET}`,
      SECRET,
      "",
    ]) {
      const error = await failureOf(() => createRpc({ url }));
      expect(error.kind).to.equal("input");
      expect(inspect(error)).not.to.include(SECRET);
    }
  });

  it("hides any key, in any part of the URL, in any text around it", () => {
    const keys = fc.stringMatching(/^[A-Za-z0-9][A-Za-z0-9_+=@/ -]{7,40}$/);
    const places = fc.constantFrom(
      "https://n.invalid/v2/KEY",
      "https://n.invalid/?a=1&key=KEY",
      "https://u:KEY@n.invalid",
    );
    const property = fc.property(keys, places, fc.string(), (key, place, around) => {
      const { redact } = parseEndpoint(place.replace("KEY", encodeURIComponent(key)));
      const shown = redact(`${around} ${key} ${encodeURIComponent(key)}${around}`);
      return !shown.includes(key) && !shown.includes(encodeURIComponent(key));
    });
    fc.assert(property, { seed: 2535, numRuns: 300 });
  });
});
