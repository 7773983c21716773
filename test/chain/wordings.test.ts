// Each wording is taken from the source that src/chain cites for it.
import { expect } from "chai";
import { evmError } from "../../src/chain/read/evm-error";
import { simulateBlocks } from "../../src/chain/read/simulate-blocks";
import { readCode } from "../../src/chain/read/snapshot";
import { againIfPruned } from "../../src/chain/rpc/pruned";
import { RpcError } from "../../src/chain/rpc/rpc-error";
import { classifySendRefusal } from "../../src/chain/send/refusals";

const ADDRESS = `0x${"11".repeat(20)}`;
const snapshotOf = (request: () => Promise<unknown>): any => ({
  rpc: { label: "The node", request },
  block: 1,
  timestamp: 1,
});

describe("the words of each client", () => {
  for (const [client, reason, meaning] of [
    ["geth", "transaction gas limit too high (cap: 16777216, tx: 17000000)", "gas-limit"],
    ["geth", "in-flight transaction limit reached for delegated accounts", "early"],
    ["reth", "intrinsic gas too high", "gas-limit"],
    ["reth", "intrinsic gas too low", "other"],
    ["reth", "transaction priority fee below minimum required priority fee 1", "underpriced"],
    ["Erigon", "existing txn with same hash", "known"],
    ["Erigon", "could not replace existing tx", "occupied"],
    ["Erigon", "gas limit is too high", "gas-limit"],
    ["Besu", "Transaction gas limit cap exceeded", "gas-limit"],
    ["Besu", "Transaction gas limit exceeds block gas limit", "gas-limit"],
    ["Besu", "Intrinsic gas exceeds gas limit", "other"],
    ["Besu", "Upfront gas cost exceeds account balance", "funds"],
    ["Linea", "Gas price too low", "underpriced"],
    ["Linea", "Gas limit of transaction is greater than the allowed max of 24000000", "gas-limit"],
  ]) {
    it(`takes ${client}'s "${reason}" for ${meaning}`, () => {
      expect(classifySendRefusal(reason)).to.equal(meaning);
    });
  }

  for (const [client, reason] of [
    ["geth", "historical state 5d2a is not available"],
    ["reth", "state at block #1 is pruned"],
    ["Erigon", "old data not available due to pruning"],
    ["Besu", "World state unavailable"],
    ["Besu", null],
  ]) {
    it(`starts again when ${client} answers ${JSON.stringify(reason)} for state that it has dropped`, async () => {
      let requests = 0;
      const snapshot = snapshotOf(async () => {
        if (requests++ > 0) return "0x00";
        if (reason === null) return null;
        throw new RpcError("The node", "eth_getCode", { code: -32000, reason });
      });
      expect(await againIfPruned(() => readCode(snapshot, ADDRESS))).to.equal("0x00");
    });
  }

  it("advises an older evmVersion for each later opcode that geth names, but not for INVALID", () => {
    const advises = (name: string) => {
      const failure = { ok: false, failure: "reverted", data: "0x", message: `invalid opcode: ${name}` } as const;
      return evmError({} as any, "It would", failure, "").hint.includes("evmVersion");
    };
    expect(["PUSH0", "CLZ", "BLOBHASH", "INVALID"].map(advises)).to.eql([true, true, true, false]);
  });

  it("does not take a contract's reason in eth_simulateV1 for a lack of gas", async () => {
    const isOutOfGas = async (message: string) => {
      const calls = [{ status: "0x0", returnData: "0x", gasUsed: "0x6000", error: { message } }];
      const { called } = await simulateBlocks(
        snapshotOf(async () => [{ calls }]),
        { account: ADDRESS, gas: 100_000n },
        { calls: [{ to: ADDRESS, data: "0x" }], reads: [], overrides: {} },
      );
      return called[0].outOfGas;
    };
    expect([await isOutOfGas("out of gas"), await isOutOfGas("execution reverted: out of gas")]).to.eql([true, false]);
  });
});
