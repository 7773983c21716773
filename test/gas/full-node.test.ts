import { expect } from "chai";
import { encryptKeystoreJsonSync } from "ethers";
import fs from "node:fs";
import { cut } from "../../src/actions/cut/cut";
import { createDiamonds } from "../../src/actions/fleet/create";
import { cutFleet, prepareFleet } from "../../src/actions/fleet/fleet";
import { prepareCut } from "../../src/actions/governance/prepare";
import { rollback } from "../../src/actions/rollback";
import * as library from "../../src/index";
import { ACCOUNT, KEY } from "../chain/support";
import { ownedBy, V1, V2, v2Manifest } from "../governance/support";
import * as market from "../proxies/market";
import { labels, useChain } from "../support/diamond";
import { TestProject } from "../support/project";
import { isSend, refusal, startProxy, type Proxy } from "../support/proxy";
import { deployTimelock } from "../support/safe";

const KEPT_BLOCKS = 128;
const PLACE_OF_BLOCK = {
  eth_getStorageAt: 2,
  eth_call: 1,
  eth_estimateGas: 1,
  eth_getCode: 1,
  eth_getBalance: 1,
  eth_getTransactionCount: 1,
};

describe("a full node, which keeps the state of 128 blocks", () => {
  const chain = useChain();
  let proxy: Proxy;
  let app: TestProject;
  let oldest: number;
  let refused: string[];
  let afterSend: boolean;

  async function passBlocks() {
    await chain.provider.send("anvil_mine", [KEPT_BLOCKS + 2]);
    oldest = (await chain.provider.getBlockNumber()) - KEPT_BLOCKS;
    return true;
  }

  beforeEach(async () => {
    [app, oldest, refused, afterSend] = [new TestProject(), 0, [], false];
    proxy = await startProxy(chain.url, {
      fault: {
        async trip({ calls }, forward) {
          const answer = await forward();
          if (afterSend && calls.some(isSend)) await passBlocks();
          return answer;
        },
        call({ method, params }, forward) {
          if (!(Number(params?.[PLACE_OF_BLOCK[method]]) < oldest)) return forward();
          refused.push(method);
          return refusal("missing trie node 5d2a (path ) state is not available");
        },
      },
    });
  });
  afterEach(() => proxy.stop());

  const options = (more = {}) => ({ root: app.dir, rpcUrl: proxy.url, network: "live", confirm: passBlocks, ...more });

  it("deploys, upgrades without a record and rolls back, however long the question waits", async () => {
    app.build(V2, v2Manifest());
    const { address } = await cut(options());
    app.remove(".diamond").build(V2, v2Manifest({ rate: 8 }));
    expect(labels(await cut(options({ address })))).to.eql(["deploy RateFacet", "cut"]);
    expect([labels(await rollback(options({ address }))), refused]).to.eql([["cut"], []]);
  });

  it("confirms a cut that many blocks have followed", async () => {
    app.build(V1);
    afterSend = true;
    expect([labels(await cut(options({ confirm: undefined, confirmations: 130 }))).at(-1), refused]).to.eql([
      "cut",
      [],
    ]);
  });

  it("prepares a second proposal for a timelock", async () => {
    const timelock = await deployTimelock(chain, 60, [chain.accounts[1]]);
    const owned = ownedBy(await timelock.getAddress());
    app.build(V1, owned);
    await cut(options({ confirm: undefined }));
    app.build(V2, v2Manifest(owned));
    await prepareCut(options());
    app.build(V2, v2Manifest({ ...owned, rate: 8 }));
    expect([(await prepareCut(options())).pending.length, refused]).to.eql([2, []]);
  });

  it("creates, cuts and prepares a fleet, and cuts a beacon through the library", async () => {
    app.build(market.V1, { init: [market.OPEN] });
    await createDiamonds(options({ salts: ["a", "b"] }));
    app.build(market.V2, { init: [market.OPEN] });
    expect((await prepareFleet(options())).diamonds.map(({ status }) => status)).to.eql(["lagging", "lagging"]);
    expect((await cutFleet(options())).transactions).to.have.length(2);

    app = new TestProject().build(market.V1, { beacon: true, init: [market.OPEN] });
    const quiet = { onWarning: () => undefined };
    await library.deployDiamond(options(quiet));
    await library.createDiamonds({ ...options(quiet), salts: ["a"] });
    app.build(market.V2, { beacon: true, init: [market.OPEN, market.RAISE] });
    expect([labels(await library.cut(options(quiet))).at(-1), refused]).to.eql([
      "run the init steps of 1 instance",
      [],
    ]);
  });

  it("plans at a later block if a keystore asks for its password first", async () => {
    const json = encryptKeystoreJsonSync({ address: ACCOUNT, privateKey: KEY }, "open", { scrypt: { N: 16 } });
    const file = app.build(V1).path("keystore.json");
    fs.writeFileSync(file, JSON.stringify({ ...JSON.parse(json), address: undefined }));
    async function password() {
      while (proxy.trips === 0) await new Promise((resolve) => setImmediate(resolve));
      await passBlocks();
      return "open";
    }
    const result = await cut(options({ keystore: { file, password }, confirm: undefined }));
    expect([labels(result).at(-1), refused]).to.eql(["cut", []]);
  });
});
