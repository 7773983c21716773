import { expect } from "chai";
import { getCreateAddress, id, ZeroAddress } from "ethers";
import { readCutEvents } from "../../src/chain/read/events";
import { readLoupe } from "../../src/chain/read/loupe";
import { takeSnapshot } from "../../src/chain/read/snapshot";
import { sendAll } from "../../src/chain/send/send";
import { refusal, type Fault } from "../support/proxy";
import * as faults from "./faults";
import { ACCOUNT, contractOf, failureOf, startChain, TALLY, type Chain } from "./support";

const SOURCE = `
import { LibDiamond } from "hardhat-deploy/solc_0.8/diamond/libraries/LibDiamond.sol";
import { IDiamondCut } from "hardhat-deploy/solc_0.8/diamond/interfaces/IDiamondCut.sol";
import { DiamondLoupeFacet } from "hardhat-deploy/solc_0.8/diamond/facets/DiamondLoupeFacet.sol";
contract Loupe is DiamondLoupeFacet {}
contract Greedy { function facets() external pure { while (true) {} } }
contract Zeros { fallback() external { assembly { return(0x100, 0x40) } } }
contract Forwarder { fallback() external { (bool ok, ) = address(1).delegatecall(""); require(!ok); } }
contract Open {
  constructor(IDiamondCut.FacetCut[] memory cuts) { cut(cuts); }
  function cut(IDiamondCut.FacetCut[] memory cuts) public { LibDiamond.diamondCut(cuts, address(0), ""); }
  fallback(bytes calldata data) external returns (bytes memory) {
    address facet = LibDiamond.diamondStorage().selectorToFacetAndPosition[msg.sig].facetAddress;
    require(facet != address(0));
    (bool ok, bytes memory answer) = facet.delegatecall(data);
    require(ok);
    return answer;
  }
}`;
const [ADD, REPLACE, REMOVE] = [0, 1, 2];
const [FACETS, ...OTHERS] = ["facets()", "facetAddresses()", "facetFunctionSelectors(address)"].map((name) =>
  id(name).slice(0, 10),
);
const [LOUPE, GREEDY, ZEROS, FORWARDER, HEALTHY, HEAVY, BLIND] = [0, 1, 2, 3, 4, 5, 6].map((nonce) =>
  getCreateAddress({ from: ACCOUNT, nonce }),
);

/** The chain seems to be `blocks` long, with nothing in the blocks that were added. */
function longChain(head: number, blocks: number, inner: Fault): Fault {
  const real = (tag) => (Number(tag) > head ? "latest" : tag);
  return {
    call: (call, forward) =>
      inner.call(call, async () => {
        const { method, params } = call;
        if (method === "eth_getLogs")
          return Number(params[0].fromBlock) > head
            ? { result: [] }
            : forward({ method, params: [{ ...params[0], toBlock: real(params[0].toBlock) }] });
        if (method !== "eth_getBlockByNumber")
          return forward({ method, params: params.map((param, index) => (index === 1 ? real(param) : param)) });
        const { result }: any = await forward({ method, params: ["latest", false] });
        return { result: { ...result, number: `0x${blocks.toString(16)}` } };
      }),
  };
}

describe("reading a diamond's routes", () => {
  let chain: Chain;
  const snapshotWith = async (fault?: Fault) => {
    const snapshot = await takeSnapshot((await chain.context("key", {}, fault)).rpc);
    chain.proxy.reset();
    return snapshot;
  };
  const BLIND_ROUTES = [
    { address: GREEDY, selectors: ["0x00000000"] },
    { address: TALLY, selectors: ["0x22222222"] },
  ];

  before(async () => {
    chain = await startChain("--gas-limit", "5000000");
    const open = contractOf(SOURCE, "Open");
    const create = (...cuts) => ({ label: "deploy", data: open.bytecode + open.coder.encodeDeploy([cuts]).slice(2) });
    const cut = (...cuts) => ({ label: "cut", to: BLIND, data: open.coder.encodeFunctionData("cut", [cuts]) });
    const context = await chain.context("key");
    await chain.direct("anvil_mine", 20);
    await sendAll(
      context,
      ["Loupe", "Greedy", "Zeros", "Forwarder"].map((name) => ({
        label: name,
        data: contractOf(SOURCE, name).bytecode,
      })),
    );
    await sendAll(context, [
      create([LOUPE, ADD, [FACETS, ...OTHERS]], [TALLY, ADD, ["0x11111111"]]),
      create([LOUPE, ADD, OTHERS], [GREEDY, ADD, [FACETS]]),
      create([TALLY, ADD, ["0x00000000", "0x11111111"]]),
    ]);
    for (const change of [
      [GREEDY, REPLACE, ["0x00000000"]],
      [TALLY, ADD, ["0x22222222"]],
      [ZeroAddress, REMOVE, ["0x11111111"]],
    ]) {
      await chain.direct("anvil_mine", 25);
      await sendAll(context, [cut(change)]);
    }
  });
  after(() => chain.stop());

  it("reads `facets()` in one trip", async () => {
    const facets = [
      { address: LOUPE, selectors: [FACETS, ...OTHERS] },
      { address: TALLY, selectors: ["0x11111111"] },
    ];
    expect(await readLoupe(await snapshotWith(), HEALTHY)).to.deep.equal({ source: "facets", facets });
    expect(chain.proxy.trips).to.equal(1);
  });

  it("uses the other loupe functions where `facets()` runs out of gas", async () => {
    const facets = [
      { address: LOUPE, selectors: OTHERS },
      { address: GREEDY, selectors: [FACETS] },
    ];
    expect(await readLoupe(await snapshotWith(), HEAVY)).to.deep.equal({ source: "functions", facets });
  });

  it("does the same where the node refuses `facets()`, but never takes a refusal for a missing loupe", async () => {
    const refusing = (prefix: string) => ({
      call: ({ params }, forward) => (params[0]?.data?.startsWith(prefix) ? refusal("too heavy") : forward()),
    });
    expect((await readLoupe(await snapshotWith(refusing(FACETS)), HEALTHY)).source).to.equal("functions");
    expect((await failureOf(readLoupe(await snapshotWith(refusing(FACETS)), BLIND))).message).to.include("too heavy");
  });

  it("replays the events of a diamond without a loupe", async () => {
    expect(await readLoupe(await snapshotWith(), BLIND)).to.deep.equal({ source: "events", facets: BLIND_ROUTES });
  });

  it("finds no diamond in an account, a plain contract, one that answers zeros, or a proxy", async () => {
    const snapshot = await snapshotWith();
    for (const address of [ACCOUNT, TALLY, ZEROS]) expect(await readLoupe(snapshot, address)).to.equal(undefined);
    expect(chain.proxy.log.flat()).not.to.include("eth_getLogs");
    expect(await readLoupe(snapshot, FORWARDER)).to.equal(undefined);
  });

  it("lists each cut with its block and transaction, from any block on", async () => {
    const snapshot = await snapshotWith();
    const events = await readCutEvents(snapshot, BLIND);
    expect(events.map(({ cuts }) => cuts[0].action)).to.deep.equal(["add", "replace", "add", "remove"]);
    const last = await chain.anvil.provider.getBlock("latest");
    expect(events[3]).to.include({
      block: last.number,
      transaction: last.transactions[0],
      init: ZeroAddress,
      calldata: "0x",
    });
    expect(await readCutEvents({ ...snapshot, block: 1, floating: true }, BLIND)).to.deep.equal(events);
    expect(await readCutEvents(snapshot, BLIND, events[2].block)).to.deep.equal(events.slice(2));
    expect(await readCutEvents({ ...snapshot, block: events[1].block }, BLIND)).to.deep.equal(events.slice(0, 2));
  });

  for (const message of [
    "eth_getLogs is limited to a 10 range",
    "block range is too wide",
    "query returned more than 10000 results",
  ]) {
    it(`reads every event from a node that says "${message}"`, async () => {
      const all = await readCutEvents(await snapshotWith(), BLIND);
      const fault = faults.logRangeLimit(10, message);
      expect(await readCutEvents(await snapshotWith(fault), BLIND)).to.deep.equal(all);
      expect(fault.struck).to.be.above(0);
    });
  }

  it("reads every event from a pruned node", async () => {
    const limit = faults.logRangeLimit(10, "block range is too wide");
    const pruned = (call, forward) =>
      call.method === "eth_getCode" && Number(call.params[1]) < 60
        ? refusal("missing trie node")
        : limit.call(call, forward);
    expect((await readLoupe(await snapshotWith({ call: pruned }), BLIND)).facets).to.deep.equal(BLIND_ROUTES);
  });

  it("misses no event when a lagging node answers for the blocks that it has", async () => {
    const snapshot = await snapshotWith();
    chain.proxy.fault = {
      call({ method, params }, forward) {
        if (chain.proxy.trips > 1) return forward();
        return method === "eth_getLogs"
          ? forward({ method, params: [{ ...params[0], toBlock: "0x30" }] })
          : { result: null };
      },
    };
    expect(await readCutEvents(snapshot, BLIND)).to.have.length(4);
  });

  it("bounds the search of a long chain, and says so rather than give half the routes", async () => {
    const { block } = await snapshotWith();
    const snapshot = await snapshotWith(
      longChain(block, 20_000_000, faults.logRangeLimit(100, "exceed maximum block range: 100")),
    );
    expect(await readLoupe(snapshot, FORWARDER)).to.equal(undefined);
    expect((await failureOf(readLoupe(snapshot, BLIND))).message).to.include("more than 5,000 queries");
    expect(chain.proxy.trips).to.be.below(30);
  });
});
