import { expect } from "chai";
import { AbiCoder, BrowserProvider, concat, toBeHex } from "ethers";
import { resolveConfig } from "hardhat/internal/core/config/config-resolution";
import { createProvider } from "hardhat/internal/core/providers/construction";
import { describeRevert } from "../../src/chain/abi/revert";
import { call, estimateGas } from "../../src/chain/read/call";
import { readCode, readStorage, takeSnapshot } from "../../src/chain/read/snapshot";
import { createRpc } from "../../src/chain/rpc/rpc";
import { sendAll } from "../../src/chain/send/send";
import { resolveSender } from "../../src/chain/signers/sender";
import type { Rpc } from "../../src/chain/types";
import { refusal } from "../support/proxy";
import { failureOf, marks, startChain, tally, TALLY, type Chain } from "./support";

const request = (name: string, ...args: unknown[]) => ({
  to: TALLY,
  data: tally.coder.encodeFunctionData(name, args),
  gas: 500_000n,
});
const explain = (data: string) => describeRevert(data, () => [tally.abi]);
const errorString = (bytes: string | Uint8Array) =>
  concat(["0x08c379a0", AbiCoder.defaultAbiCoder().encode(["bytes"], [bytes])]);
const TOO_HIGH = tally.coder.encodeErrorResult("TooHigh", [7, "seven"]);

describe("calling contracts", () => {
  let chain: Chain;
  const nodes: Record<string, Rpc> = {};
  before(async () => {
    chain = await startChain();
    const hardhat = await createProvider(resolveConfig(__filename, {}), "hardhat");
    await hardhat.send("hardhat_setCode", [TALLY, tally.runtime]);
    const throughEthers = new BrowserProvider(hardhat, 31337, { staticNetwork: true });
    nodes.anvil = createRpc({ url: chain.anvil.url });
    nodes["Hardhat's provider"] = createRpc(hardhat);
    nodes["ethers around Hardhat"] = createRpc({ request: ({ method, params }) => throughEthers.send(method, params) });
    nodes["ethers around anvil"] = createRpc({
      request: ({ method, params }) => chain.anvil.provider.send(method, params),
    });
  });
  after(() => chain.stop());

  for (const name of ["anvil", "Hardhat's provider", "ethers around Hardhat", "ethers around anvil"]) {
    it(`tells reverts from running out of gas on ${name}`, async () => {
      const snapshot = await takeSnapshot(nodes[name]);
      const outcomes = [
        [request("custom"), "reverted", 'TooHigh(7, "seven")'],
        [
          request("say", "out of gas; rate limit; header not found"),
          "reverted",
          "out of gas; rate limit; header not found",
        ],
        [request("silent"), "reverted", "no reason given"],
        [request("divide", 0), "reverted", "panic 0x12: division by zero"],
        [request("burn"), "out-of-gas", "no reason given"],
      ] as const;
      for (const run of [call, estimateGas]) {
        const results = await Promise.all(outcomes.map(([asked]) => run(snapshot, asked)));
        expect(results.map((result: any) => [result.failure, explain(result.data)])).to.deep.equal(
          outcomes.map(([, ...outcome]) => outcome),
        );
      }
    });

    it(`overrides code and storage on ${name}`, async () => {
      const other = "0x000000000000000000000000000000000000dEaD";
      const overrides = {
        [other]: { code: tally.runtime, balance: 1n, stateDiff: { [toBeHex(0, 32)]: toBeHex(2, 32) } },
      };
      const result = await call(await takeSnapshot(nodes[name]), { ...request("all"), to: other }, overrides);
      expect(tally.coder.decodeFunctionResult("all", result.data)[0]).to.have.length(2);
    });
  }

  it("reads at the snapshot's block, whatever is mined since", async () => {
    const context = await chain.context("key");
    const before = await takeSnapshot(context.rpc);
    const [, { contractAddress }] = await sendAll(context, [...marks(1), { label: "deploy", data: tally.bytecode }]);
    const read = (snapshot) => Promise.all([readStorage(snapshot, TALLY, 0n), readCode(snapshot, contractAddress)]);
    expect(await read(before)).to.deep.equal([toBeHex(0, 32), "0x"]);
    expect(await read(await takeSnapshot(context.rpc))).to.deep.equal([toBeHex(1, 32), tally.runtime]);
  });

  it("sends through Hardhat's provider, and gives the reason when it mines a failing transaction", async () => {
    const rpc = nodes["Hardhat's provider"];
    const context = { rpc, chainId: 31337, sender: await resolveSender(rpc, {}), options: {} };
    expect((await sendAll(context, marks(20))).map(({ block }) => block)).to.deep.equal(
      marks(20).map(({ note }) => note + 1),
    );
    const error = await failureOf(sendAll(context, [{ label: "close", ...request("close") }, ...marks(1)]));
    expect(error.message).to.include("was mined, and did revert: closed");
  });

  const wordings = {
    "geth's revert": [refusal("execution reverted", 3, TOO_HIGH), "reverted", TOO_HIGH],
    "geth's bare revert": [refusal("execution reverted"), "reverted", "0x"],
    "geth's invalid opcode": [refusal("invalid opcode: INVALID"), "reverted", "0x"],
    "geth's gas allowance": [refusal("gas required exceeds allowance (30000000)"), "out-of-gas", "0x"],
    "geth's time limit": [refusal("execution aborted (timeout = 5s)"), "out-of-gas", "0x"],
    "Erigon's out of gas": [refusal("out of gas"), "out-of-gas", "0x"],
    "Nethermind's revert": [refusal("VM execution error.", -32015, `Reverted ${TOO_HIGH}`), "reverted", TOO_HIGH],
    "Nethermind's out of gas": [refusal("VM execution error", -32015, "OutOfGas"), "out-of-gas", "0x"],
    "Besu's revert": [refusal("Execution reverted", -32000, TOO_HIGH), "reverted", TOO_HIGH],
    "a wallet's wrapped revert": [
      refusal("Internal JSON-RPC error.", -32603, { code: 3, message: "execution reverted", data: TOO_HIGH }),
      "reverted",
      TOO_HIGH,
    ],
    "a refusal of overrides": [refusal("too many arguments, want at most 2", -32602), "overrides-unsupported", "0x"],
  } as const;
  for (const [name, [answer, failure, data]] of Object.entries(wordings)) {
    it(`understands ${name}`, async () => {
      const { rpc } = await chain.context(
        "key",
        {},
        { call: ({ method }, forward) => (method === "eth_call" ? answer : forward()) },
      );
      expect(await call(await takeSnapshot(rpc), request("all"), {})).to.include({ ok: false, failure, data });
    });
  }

  it("never takes a failure of the node for a revert", async () => {
    const answer = refusal("missing trie node 1a2b (path )");
    const { rpc } = await chain.context(
      "key",
      {},
      { call: ({ method }, forward) => (method === "eth_call" ? answer : forward()) },
    );
    expect((await failureOf(call(await takeSnapshot(rpc), request("all")))).hint).to.include("archive node");
  });

  it("estimates on a node that takes no block with an estimate", async () => {
    const old = ({ method, params }, forward) =>
      method === "eth_estimateGas" && params.length > 1
        ? refusal("too many arguments, want at most 1", -32602)
        : forward();
    const { rpc } = await chain.context("key", {}, { call: old });
    expect((await estimateGas(await takeSnapshot(rpc), request("all"))).ok).to.equal(true);
  });
});

describe("describing a revert", () => {
  it("unwraps an error that the reference diamond rethrew as a string", () => {
    expect(explain(errorString(TOO_HIGH))).to.equal('TooHigh(7, "seven")');
    expect(explain(errorString(errorString(Buffer.from("déjà vu"))))).to.equal("déjà vu");
  });

  it("shows data that it cannot decode as hex", () => {
    for (const data of ["0xdeadbeef", "0x08c379a0ff", TOO_HIGH.slice(0, 74), "0x01"])
      expect(explain(data)).to.equal(data);
    expect(explain(errorString("0xdeadbeef"))).to.equal("0xdeadbeef");
  });

  it("keeps a contract's text from steering the terminal", () => {
    expect(explain(errorString(Buffer.from("\x1b[2Jall\nfine")))).to.equal("\\u{1b}[2Jall\\u{a}fine");
  });
});
