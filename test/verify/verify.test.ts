import { expect } from "chai";
import fs from "node:fs";
import { cut } from "../../src/actions/cut/cut";
import { verify } from "../../src/actions/verify/verify";
import { createRpc } from "../../src/chain/index";
import { IMPLEMENTATION_SLOT } from "../../src/chain/read/proxy";
import { isLocalNode } from "../../src/chain/read/snapshot";
import { toWord } from "../../src/common/hex";
import { startAnvil, type Anvil } from "../support/anvil";
import { ChainProject } from "../support/diamond";
import { runDiamond } from "../support/project";
import { PREAMBLE } from "../support/solc";
import { KEY, MockExplorer, notOk, sourcifyError } from "./explorer";

const sources = (fee = "FEE") => ({
  "contracts/lib/Halves.sol": `${PREAMBLE}library Halves { function half(uint256 x) external pure returns (uint256) { return x / 2; } }`,
  "contracts/lib/Fees.sol": `${PREAMBLE}import "./Halves.sol";
    library Fees { function net(uint256 x) external pure returns (uint256) { return Halves.half(x); } }`,
  "contracts/Fee.sol": `${PREAMBLE}import {Fees} from "./lib/Fees.sol";
    contract FeeFacet {
      uint256 immutable FEE;
      constructor(uint256 fee, string memory note) { FEE = fee + bytes(note).length; }
      function net() external view returns (uint256) { return Fees.net(${fee}); }
    }`,
  "contracts/Plain.sol": `${PREAMBLE}contract PlainFacet { function one() external pure returns (uint256) { return 1; } }
    contract SetUp { event Done(); function init() external { emit Done(); } }`,
  "contracts/Unreleased.sol": `${PREAMBLE}contract Unreleased {}`,
});
const MANIFEST = {
  facets: { FeeFacet: { args: [7, "seven"] }, PlainFacet: { deploy: "create" } },
  init: [{ id: "set-up", contract: "SetUp", function: "init" }],
};
const CONTRACTS = {
  Diamond: "diamond",
  DiamondCutFacet: "facet",
  DiamondLoupeFacet: "facet",
  OwnershipFacet: "facet",
  FeeFacet: "facet",
  PlainFacet: "facet",
  SetUp: "init",
  InitRunner: "init",
  Fees: "library",
  Halves: "library",
};

describe("verify", () => {
  let chain: Anvil, explorer: MockExplorer, deployed: ChainProject, app: ChainProject, state: string;
  const at: Record<string, string> = {};

  before(async () => {
    chain = await startAnvil();
    explorer = await new MockExplorer(chain).start();
    deployed = new ChainProject(chain).build(sources(), MANIFEST).write(".env", `ETHERSCAN_API_KEY=${KEY}`);
    await cut({ root: deployed.dir, rpcUrl: chain.url });
    for (const file of fs.readdirSync(deployed.path(".diamond/31337/contracts"))) {
      const { name, address } = JSON.parse(deployed.read(`.diamond/31337/contracts/${file}`));
      at[name] = address;
    }
  });
  beforeEach(async () => {
    explorer.reset();
    app = new ChainProject(chain);
    fs.cpSync(deployed.dir, app.dir, { recursive: true });
    state = await chain.provider.send("evm_snapshot", []);
  });
  afterEach(() => chain.provider.send("evm_revert", [state]));
  after(() => (chain.stop(), explorer.stop()));

  const run = (options = {}) =>
    verify({ root: app.dir, rpcUrl: chain.url, urls: explorer.urls, rateLimit: 1000, pollingInterval: 1, ...options });
  const flags = () => [
    ...["--etherscan-url", explorer.urls.etherscan, "--sourcify-url", explorer.urls.sourcify],
    ...["--rate-limit", "1000", "--polling-interval", "1"],
  ];
  const resultsOf = ({ contracts }, name: string) => contracts.find((contract) => contract.name === name).results;
  const statuses = ({ contracts }) => [
    ...new Set(contracts.flatMap(({ results }) => results.map((one) => one.status))),
  ];
  const editRecord = (name: string, changes: object) => {
    const file = `.diamond/31337/contracts/${at[name]}.json`;
    app.write(file, JSON.stringify({ ...JSON.parse(app.read(file)), ...changes }));
  };
  const verifiedBefore = (...but: string[]) => {
    for (const name of Object.keys(CONTRACTS).filter((one) => !but.includes(one)))
      for (const service of ["etherscan", "sourcify"]) explorer.verified.set(`${service}:${at[name]}`, "match");
  };
  /** Gives each service's answer to the first requests of one kind, and then lets the service work. */
  const answerFirst = (action: string, answers: Record<string, any[]>) => {
    explorer.intercept = (seen) => (seen.action === action ? answers[seen.service]?.shift() : undefined);
  };

  it("verifies the diamond, facets, libraries and init contracts from the record, with no source or build", async () => {
    app.remove("contracts").remove("artifacts");
    const result = await run();
    expect(Object.fromEntries(result.contracts.map(({ name, role }) => [name, role]))).to.eql(CONTRACTS);
    expect([statuses(result), result.failed, result.notes]).to.eql([["verified"], 0, []]);
    for (const address of Object.values(at)) {
      expect(explorer.verified.get(`etherscan:${address}`)).to.equal("match");
      expect(explorer.verified.get(`sourcify:${address}`)).to.equal("exact_match");
    }
  });

  it("publishes what was deployed and only what it imports, after the sources have moved on", async () => {
    verifiedBefore("FeeFacet");
    app.build(sources("FEE + 1"), MANIFEST);
    expect((await run()).failed).to.equal(0);
    expect(explorer.submissions()).to.have.length(2);
    for (const { input } of explorer.submissions()) {
      expect(input.sources).to.have.keys("contracts/Fee.sol", "contracts/lib/Fees.sol", "contracts/lib/Halves.sol");
      expect(input.sources["contracts/Fee.sol"].content).to.equal(sources()["contracts/Fee.sol"]);
    }
  });

  it("publishes the other files of a compilation only with --all-sources, and only where they are needed", async () => {
    verifiedBefore("PlainFacet", "SetUp");
    const isWhole = ({ input }) => "contracts/Unreleased.sol" in input.sources;
    explorer.intercept = (seen) =>
      seen.action === "submit" && seen.address === at.PlainFacet && !isWhole(seen as any)
        ? notOk("Fail - Unable to verify")
        : undefined;
    const [refused] = resultsOf(await run({ services: ["etherscan"] }), "PlainFacet");
    expect(refused.hint).to.contain("--all-sources");
    expect(explorer.submissions().some(isWhole as any)).to.equal(false);
    explorer.verified.delete(`etherscan:${at.SetUp}`);
    expect((await run({ services: ["etherscan"], allSources: true })).failed).to.equal(0);
    expect(
      explorer
        .submissions()
        .filter(isWhole as any)
        .map(({ address }) => address),
    ).to.eql([at.PlainFacet]);
  });

  it("takes `already verified` as a success, whenever it is said", async () => {
    verifiedBefore();
    expect([statuses(await run()), explorer.submissions()]).to.eql([["already-verified"], []]);

    const unverified = { etherscan: { status: "1", result: [{ SourceCode: "" }] }, sourcify: { match: null } };
    explorer.intercept = ({ action, service }) => (action === "lookup" ? { body: unverified[service] } : undefined);
    expect([statuses(await run()), explorer.submissions().length]).to.eql([["already-verified"], 20]);

    explorer.reset();
    const late = { body: { isJobCompleted: true, error: sourcifyError("already_verified") } };
    explorer.intercept = ({ action, service }) =>
      action !== "poll" ? undefined : service === "sourcify" ? late : notOk("Already Verified");
    expect(statuses(await run())).to.eql(["already-verified"]);
  });

  it("does not take another contract's similar source as this one's", async () => {
    verifiedBefore("PlainFacet");
    const body = { status: "1", result: [{ SourceCode: "contract Other {}", SimilarMatch: at.SetUp }] };
    explorer.intercept = ({ action, address }) =>
      action === "lookup" && address === at.PlainFacet ? { body } : undefined;
    expect(resultsOf(await run({ services: ["etherscan"] }), "PlainFacet")[0].status).to.equal("verified");
  });

  it("submits again until the explorer has indexed the contract", async () => {
    verifiedBefore("PlainFacet");
    const queues = {
      "etherscan submit": [
        notOk(`Unable to locate ContractCode at ${at.PlainFacet}`),
        { body: { status: "0", message: "Address is not a smart-contract", result: null } },
        { body: { status: "1", message: "OK", result: "" } },
      ],
      "sourcify submit": [{ status: 429, body: sourcifyError("duplicate_verification_request") }],
      "sourcify poll": [{ body: { isJobCompleted: true, error: sourcifyError("contract_not_deployed") } }],
    };
    explorer.intercept = ({ service, action }) => queues[`${service} ${action}`]?.shift();
    expect(resultsOf(await run(), "PlainFacet").map(({ status }) => status)).to.eql(["verified", "verified"]);
    expect(explorer.submissions()).to.have.length(4 + 3);
  });

  it("gives up on a contract that is never indexed", async () => {
    verifiedBefore("PlainFacet");
    explorer.intercept = ({ action }) =>
      action === "submit" ? notOk("Unable to locate ContractCode at 0x") : undefined;
    const [result] = resultsOf(await run({ services: ["etherscan"], timeout: 100 }), "PlainFacet");
    expect(result.message).to.contain("Unable to locate");
    expect(result.hint).to.contain("--timeout");
  });

  it("waits out rate limits and a server's fault", async () => {
    verifiedBefore("PlainFacet");
    answerFirst("submit", {
      etherscan: [notOk("Max calls per sec rate limit reached (3/sec)"), { status: 502, body: "<html>" }],
      sourcify: [{ status: 429, headers: { "retry-after": "0" }, body: "slow down" }],
    });
    expect((await run()).failed).to.equal(0);
    expect(explorer.submissions()).to.have.length(3 + 2);
  });

  it("sends no more requests a second than the limit, from all contracts together", async () => {
    verifiedBefore();
    const times: number[] = [];
    explorer.intercept = () => void times.push(Date.now());
    const start = Date.now();
    await run({ services: ["etherscan"], rateLimit: 20 });
    expect(times).to.have.length(10);
    // Only a lower bound: a busy machine cannot make this fail.
    times.forEach((time, index) => expect(time - start).to.be.at.least(index * 50));
  });

  for (const [what, reply, hint] of [
    ["a bad key", notOk("Invalid API Key (#err2)|10"), "ETHERSCAN_API_KEY"],
    ["a spent quota", notOk("Max daily rate limit reached. 100000 (100%) of 100000 day/limit"), "tomorrow"],
    ["an unknown chain", notOk("Missing or unsupported chainid parameter"), "--service"],
    ["a ban longer than the timeout", { status: 429, headers: { "retry-after": "3600" }, body: "" }, "--rate-limit"],
  ] as const) {
    it(`stops asking a service after ${what}, and goes on with the other`, async () => {
      verifiedBefore();
      explorer.intercept = ({ service }) => (service === "etherscan" ? reply : undefined);
      const result = await run();
      const [first, second] = resultsOf(result, "Halves");
      expect([result.failed, first.status, second.status]).to.eql([10, "failed", "already-verified"]);
      expect(first.hint).to.contain(hint);
      expect(explorer.seen.filter(({ service }) => service === "etherscan").length).to.be.below(10);
    });
  }

  it("fails, and follows no redirect, where a URL is not the service's API", async () => {
    explorer.intercept = () => ({ status: 307, headers: { location: "/elsewhere" }, body: "" });
    expect(statuses(await run())).to.eql(["failed"]);
    expect(explorer.seen.filter(({ url }) => url.includes("elsewhere"))).to.eql([]);
    explorer.intercept = () => ({ body: "<html>Welcome</html>" });
    expect(statuses(await run())).to.eql(["failed"]);
  });

  it("reports each contract that its record cannot vouch for, and verifies the rest", async () => {
    await chain.provider.send("anvil_setCode", [at.Halves, "0x00"]);
    editRecord("PlainFacet", { compiler: undefined });
    editRecord("SetUp", { compiler: { version: "0.8.0", contract: "a.sol:A", input: "lost" } });
    editRecord("FeeFacet", { constructorArgs: undefined });
    const result = await run();
    expect(resultsOf(result, "Halves")[0].message).to.contain("no longer matches the chain");
    expect(resultsOf(result, "PlainFacet")[0].message).to.contain("No compiler input is recorded");
    expect(resultsOf(result, "SetUp")[1].message).to.contain("inputs/lost.json, is missing");
    expect(resultsOf(result, "FeeFacet")[0].hint).to.contain("constructorArgs");
    expect(resultsOf(result, "FeeFacet")[1].status).to.equal("verified");
    expect(result.failed).to.equal(4);
  });

  it("verifies from the build what the record lacks, and reports what neither knows", async () => {
    verifiedBefore("PlainFacet");
    app.remove(".diamond");
    expect(resultsOf(await run({ address: at.Diamond }), "PlainFacet")[0].status).to.equal("verified");
    expect(fs.existsSync(app.path(".diamond"))).to.equal(false);

    explorer.verified.delete(`etherscan:${at.PlainFacet}`);
    app.remove("artifacts");
    const result = await run({ address: at.Diamond });
    expect([result.failed, resultsOf(result, at.PlainFacet)[0].message]).to.eql([
      1,
      "Its code matches neither the record nor the build.",
    ]);
  });

  it("includes the implementation in a diamond's ERC-1967 slot, but only a recorded one", async () => {
    verifiedBefore();
    const behind = async (address: string) => {
      await chain.provider.send("anvil_setStorageAt", [at.Diamond, IMPLEMENTATION_SLOT, toWord(BigInt(address))]);
      return (await run()).contracts.filter(({ role }) => role === "behind proxy").map(({ name }) => name);
    };
    expect([await behind(at.Halves), await behind(chain.accounts[1])]).to.eql([["Halves"], []]);
  });

  it("submits a contract that Blockscout shows with the source of its twin, and no other", async () => {
    const twin = chain.accounts[9];
    await chain.provider.send("anvil_setCode", [twin, await chain.provider.getCode(at.PlainFacet)]);
    for (const address of [twin, ...Object.values(at)]) explorer.verified.set(`etherscan:${address}`, "match");
    const url = `${explorer.url}/blockscout/api`;
    for (const service of ["blockscout", "etherscan"]) {
      explorer.verified.delete(`etherscan:${at.PlainFacet}`);
      explorer.seen = [];
      const result = await run({ services: [service], urls: { [service]: url } });
      expect(resultsOf(result, "PlainFacet")[0].status).to.equal("verified");
      expect(explorer.submissions().map(({ address }) => address)).to.eql([at.PlainFacet]);
    }

    explorer.verified.delete(`etherscan:${at.PlainFacet}`);
    explorer.intercept = ({ action }) => (action === "rest" ? { status: 404, body: "<html>" } : undefined);
    const withoutRest = await run({ services: ["blockscout"], urls: { blockscout: url } });
    expect(resultsOf(withoutRest, "PlainFacet")[0].status).to.equal("verified");
    expect(resultsOf(withoutRest, "FeeFacet")[0].status).to.equal("already-verified");
  });

  it("gives Blockscout nothing of Etherscan's key", async () => {
    const urls = { ...explorer.urls, blockscout: `${explorer.url}/blockscout/api` };
    expect(statuses(await run({ services: ["blockscout"], urls }))).to.eql(["verified"]);
    expect(explorer.seen.filter(({ url }) => url.includes(KEY) || !url.startsWith("/blockscout"))).to.eql([]);
  });

  it("knows a local node by its client, since a fork has the chain id of a real chain", async () => {
    expect(await isLocalNode(createRpc({ url: chain.url }))).to.equal(true);
    expect(await isLocalNode(createRpc({ request: async () => "Geth/v1.16.0" }))).to.equal(false);
  });

  describe("the command", () => {
    it("exits 5 on a failure, and shows no key and no control character of a service's words", async () => {
      explorer.intercept = ({ action, url, service }) =>
        action === "submit" && service === "etherscan" ? notOk(`\u001b[2JBad request ${url}`) : undefined;
      const [shown, json] = [await app.text("verify", ...flags()), await app.json("verify", ...flags())];
      expect([shown.code, json.code, json.json.failed]).to.eql([5, 5, 10]);
      expect(shown.stdout)
        .to.contain("apikey=***")
        .and.match(/FeeFacet +facet +0x\w{40} +failed +verified/);
      expect(shown.output + json.output)
        .not.to.contain(KEY)
        .and.not.contain("\u001b");
      expect(json.json.error.message).to.contain("10 of 10");
    });

    it("verifies what `cut --verify` deployed", async () => {
      verifiedBefore();
      const { code, json } = await app.build(sources("FEE + 1"), MANIFEST).json("cut", "--yes", "--verify", ...flags());
      expect([code, json.transactions.length, json.verification.failed]).to.eql([0, 2, 0]);
      expect(resultsOf(json.verification, "FeeFacet").map(({ status }) => status)).to.eql(["verified", "verified"]);
    });

    it("verifies a prepared cut's facets, for its signers to read", async () => {
      verifiedBefore();
      app.build(sources("FEE + 1"), MANIFEST);
      const { json } = await app.json("cut", "--yes", "--prepare", "--verify", ...flags());
      const proposed = json.verification.contracts.filter(({ role }) => role === "proposed facet");
      expect(proposed.map(({ name, results }) => [name, results[0].status])).to.eql([["FeeFacet", "verified"]]);
    });

    it("reports the cut as done when only its verification fails", async () => {
      explorer.intercept = () => ({ status: 503, body: "" });
      const { code, json } = await app.build(sources("FEE + 1"), MANIFEST).json("cut", "--yes", "--verify", ...flags());
      expect([code, json.error, json.transactions.length, json.verification.failed]).to.eql([5, undefined, 2, 10]);
    });

    it("sends no transaction without a key, or with a bad URL", async () => {
      const before = await chain.sent();
      app.build(sources("FEE + 1"), MANIFEST).remove(".env");
      const keyless = await app.json("cut", "--yes", "--verify", ...flags());
      expect(keyless.json.error.message).to.contain("ETHERSCAN_API_KEY");
      const args = ["cut", "--yes", "--verify", "--rpc-url", chain.url, ...flags(), "--sourcify-url", KEY];
      const mistyped = await runDiamond(app.dir, args, { ETHERSCAN_API_KEY: KEY });
      expect(mistyped.output).to.contain("--sourcify-url").and.not.contain(KEY);
      expect([keyless.code, mistyped.code, await chain.sent(), explorer.seen]).to.eql([2, 2, before, []]);
    });
  });
});
