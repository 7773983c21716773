import { expect } from "chai";
import { getCreateAddress, parseUnits, toQuantity } from "ethers";
import { setTimeout as sleep } from "node:timers/promises";
import { readGasPrice } from "../../src/chain/read/fees";
import { readNonce, takeSnapshot } from "../../src/chain/read/snapshot";
import { sendAll } from "../../src/chain/send/send";
import { DiamondError } from "../../src/common/errors";
import { isSend, refusal } from "../support/proxy";
import * as faults from "./faults";
import { ACCOUNT, concurrently, failureOf, marks, startChain, tally, TALLY, type Chain } from "./support";

const gwei = (amount: number) => parseUnits(String(amount), "gwei");
const upTo = (amount: number) => [...Array(amount).keys()];
const pendingCount = async (chain: Chain) => Number(await chain.direct("eth_getTransactionCount", ACCOUNT, "pending"));

describe("sending transactions", () => {
  const test = concurrently(6);

  test("sends 45 transactions in order, with one trip per window to estimate and one to send", async (own) => {
    const chain = own(await startChain());
    const context = await chain.context("key");
    const deployments = upTo(45).map((index) => ({ label: `deploy ${index}`, data: tally.bytecode }));
    const planned = await takeSnapshot(context.rpc);
    chain.proxy.reset();
    const mined = await sendAll({ ...context, ...planned }, deployments);
    expect(mined.map((receipt) => receipt.contractAddress)).to.deep.equal(
      upTo(45).map((nonce) => getCreateAddress({ from: ACCOUNT, nonce })),
    );
    const others = chain.proxy.log.filter((methods) => !methods.includes("eth_getTransactionReceipt"));
    expect(others).to.have.length(6);
  });

  test("frees a transaction that anvil has queued behind a nonce that is used already", async (own) => {
    const chain = own(await startChain());
    const context = await chain.context("key");
    let isStranded = false;
    chain.proxy.fault = {
      async call(call, forward) {
        if (!isSend(call) || faults.nonceOf(call) !== 1 || isStranded) return forward();
        isStranded = true;
        while ((await chain.anvil.sent()) === 0) await sleep(5);
        await chain.direct("anvil_setNonce", ACCOUNT, "0x0");
        const answer = await forward();
        await chain.direct("anvil_setNonce", ACCOUNT, "0x1");
        expect(await chain.direct("txpool_status")).to.include({ queued: "0x1" });
        return answer;
      },
    };
    expect(await sendAll(context, marks(3))).to.have.length(3);
    expect([isStranded, await chain.anvil.sent()]).to.deep.equal([true, 3]);
  });

  test("has anvil mine a transaction that did not fit into the block that it made for the batch", async (own) => {
    const chain = own(await startChain("--gas-limit", "100000"));
    const context = await chain.context("key", { timeout: 60_000 });
    await chain.direct("evm_setAutomine", false);
    const sending = sendAll(context, marks(3));
    while ((await pendingCount(chain)) < 3) await sleep(5);
    await chain.direct("evm_setAutomine", true);
    expect(await sending).to.have.length(3);
    expect(await chain.marked()).to.deep.equal([0, 1, 2]);
  });

  test("journals each transaction before the node sees it", async (own) => {
    const chain = own(await startChain());
    const context = await chain.context("key");
    const journalled = [];
    chain.proxy.fault = {
      call(call, forward) {
        if (isSend(call)) journalled.push(context.journal.entries()[faults.nonceOf(call)]?.hashes[0]);
        return forward();
      },
    };
    const mined = await sendAll(context, marks(2));
    expect(journalled).to.deep.equal(mined.map(({ hash }) => hash));
  });

  test("gives a guard a block that holds the earlier transactions, and lets its error win", async (own) => {
    const chain = own(await startChain());
    const guard = async (snapshot) => {
      throw new DiamondError("refused", `saw nonce ${await readNonce(snapshot, ACCOUNT)}`);
    };
    const doomed = {
      label: "fail",
      to: TALLY,
      data: tally.coder.encodeFunctionData("custom"),
      waitsForEarlier: true,
      guard,
    };
    const error = await failureOf(sendAll(await chain.context("node"), [...marks(2), doomed]));
    expect(error.message).to.equal("saw nonce 2");
    expect(chain.proxy.log.at(-1)).to.include("eth_estimateGas");
    expect(await chain.anvil.sent()).to.equal(2);
  });

  test("sends none of a window in which one transaction would revert", async (own) => {
    const chain = own(await startChain());
    const doomed = { label: "say no", to: TALLY, data: tally.coder.encodeFunctionData("say", ["no"]) };
    const error = await failureOf(sendAll(await chain.context("key"), [...marks(2), doomed]));
    expect(error).to.include({ kind: "refused", message: "The transaction to say no would revert: no" });
    expect(await pendingCount(chain)).to.equal(0);
  });

  test("gives the reason of a transaction that reverts once it is mined", async (own) => {
    const chain = own(await startChain());
    const close = { label: "close", to: TALLY, data: tally.coder.encodeFunctionData("close") };
    const error = await failureOf(sendAll(await chain.context("key"), [close, ...marks(1)]));
    expect(error.kind).to.equal("refused");
    expect(error.message).to.match(/mark 0 \(0x\w{64}\) was mined, and did revert: closed/);
  });

  test("keeps the gas margin under the block's gas limit", async (own) => {
    const chain = own(await startChain("--gas-limit", "50000"));
    const [{ hash, gasUsed }] = await sendAll(await chain.context("key"), marks(1));
    expect(Number(gasUsed) * 1.2).to.be.above(50_000);
    expect((await chain.anvil.provider.getTransaction(hash)).gasLimit).to.equal(50_000n);
  });

  test("pays legacy fees on a chain without a base fee", async (own) => {
    const chain = own(await startChain("--hardfork", "berlin"));
    const context = await chain.context("key");
    const { expected, most } = await readGasPrice(await takeSnapshot(context.rpc));
    const [{ hash }] = await sendAll(context, marks(1));
    expect(await chain.anvil.provider.getTransaction(hash)).to.include({ type: 0, gasPrice: most });
    expect(expected).to.equal(most);
  });

  test("falls back to legacy fees where a chain shows a base fee but refuses typed transactions", async (own) => {
    const chain = own(await startChain());
    const call = (sent, forward) =>
      isSend(sent) && sent.params[0].startsWith("0x02") ? refusal("transaction type not supported") : forward();
    await sendAll(await chain.context("key", {}, { call }), marks(1));
    expect(await chain.marked()).to.deep.equal([0]);
  });

  test("keeps to the fee caps, and sends nothing while the base fee is above them", async (own) => {
    const chain = own(await startChain("--base-fee", String(gwei(10))));
    const error = await failureOf(sendAll(await chain.context("key", { maxFeePerGas: gwei(9) }), marks(1)));
    expect(error.message).to.equal("The base fee is 10 gwei, above the cap of 9 gwei.");
    expect(await pendingCount(chain)).to.equal(0);

    const caps = { maxFeePerGas: gwei(11), maxPriorityFeePerGas: 5n };
    const [{ hash }] = await sendAll(await chain.context("key", caps), marks(1));
    expect(await chain.anvil.provider.getTransaction(hash)).to.include(caps);
  });

  test("stops when the node wants more than the fee cap", async (own) => {
    const chain = own(await startChain());
    const error = await failureOf(
      sendAll(await chain.context("key", { maxFeePerGas: gwei(4) }, faults.priceFloor()), marks(1)),
    );
    expect(error.message).to.include("underpriced, and the fee caps allow no more");
    expect(await pendingCount(chain)).to.equal(0);
  });

  test("finds too little balance before the first send", async (own) => {
    const chain = own(await startChain());
    await chain.direct("anvil_setBalance", ACCOUNT, toQuantity(gwei(200_000)));
    const error = await failureOf(sendAll(await chain.context("key"), marks(3)));
    expect(error.message).to.match(
      /too little balance: it holds 0\.0002, and the next 3 transactions need about 0\.0003/,
    );
    expect(await pendingCount(chain)).to.equal(0);
  });

  test("makes do with a balance that covers the cost but not the usual reserve", async (own) => {
    const chain = own(await startChain());
    await chain.direct("anvil_setBalance", ACCOUNT, toQuantity(gwei(170_000)));
    await sendAll(await chain.context("key"), marks(1));
    expect(await chain.marked()).to.deep.equal([0]);
  });

  test("refuses a creation whose planned nonce has gone", async (own) => {
    const chain = own(await startChain());
    await sendAll(await chain.context("node"), marks(1));
    const error = await failureOf(
      sendAll(await chain.context("node"), [{ label: "deploy", data: tally.bytecode, nonce: 0 }]),
    );
    expect(error.message).to.include("planned for nonce 0").and.include("would now get nonce 1");
    expect(await pendingCount(chain)).to.equal(1);
  });

  test("waits for the account's other pending transactions, and checks again after them", async (own) => {
    const chain = own(await startChain("--no-mining"));
    await chain.direct("eth_sendTransaction", {
      from: ACCOUNT,
      to: TALLY,
      data: tally.coder.encodeFunctionData("close"),
    });
    const context = await chain.context("key");
    const sending = failureOf(sendAll(context, marks(1)));
    await faults.until(() => context.progress.some((text) => text.startsWith("waiting for 1 pending transaction")));
    await chain.direct("evm_mine");
    expect((await sending).message).to.include("would revert: closed");
  });

  test("takes the next nonce when another program wins the first before the send", async (own) => {
    const chain = own(await startChain());
    let raced = false;
    const call = async (sent, forward) => {
      if (isSend(sent) && !raced) {
        raced = true;
        await chain.direct("eth_sendTransaction", { from: ACCOUNT, to: ACCOUNT });
        await faults.until(() => chain.anvil.sent());
      }
      return forward();
    };
    await sendAll(await chain.context("key", {}, { call }), marks(1));
    expect([await chain.marked(), await chain.anvil.sent()]).to.deep.equal([[0], 2]);
  });

  test("stops at the time-out and says that the same command resumes", async (own) => {
    const chain = own(await startChain("--no-mining"));
    const error = await failureOf(sendAll(await chain.context("key", { timeout: 300 }), marks(1)));
    expect(error.kind).to.equal("environment");
    expect(error.message).to.match(/mark 0 \(0x\w{64}\) is not mined after 0\.3 s/);
    expect(error.hint).to.include("Run the same command again");
  });

  for (const signing of ["key", "node"] as const) {
    const survives = (what: string, make: (chain: Chain) => faults.Counted, options = {}) =>
      test(`sends each transaction once despite ${what} (signed by the ${signing})`, async (own) => {
        const chain = own(await startChain());
        const fault = make(chain);
        const transactions = marks(3).map((mark, index) => ({ ...mark, waitsForEarlier: index === 2 }));
        const mined = await sendAll(await chain.context(signing, options, fault), transactions);
        expect(fault.struck).to.be.above(0);
        expect([await chain.marked(), await pendingCount(chain)]).to.deep.equal([upTo(3), 3]);
        for (const [nonce, { hash, block }] of mined.entries()) {
          expect(await chain.anvil.provider.getTransaction(hash)).to.include({ nonce, blockNumber: block });
        }
      });
    survives("lost replies", () => faults.lostReplies());
    survives("a dropped transaction with another queued behind it", () => faults.droppedSend(0));
    survives("a price floor", () => faults.priceFloor());
    survives("a false report of a replacement", () => faults.priceFloor("replacement transaction underpriced"));
    survives("a wallet that speeds one up", ({ direct }) => faults.replacedSend(direct, 1, "same call"));
    survives("a lagging node", ({ direct }) => faults.laggingNode(direct, { hidesFirstReceipt: true }));
    survives("a reorg", ({ direct }) => faults.reorg(direct, 0), { confirmations: 4 });

    test(`stops when a wallet cancels a transaction (signed by the ${signing})`, async (own) => {
      const chain = own(await startChain());
      const fault = faults.replacedSend(chain.direct, 0, "another call");
      const error = await failureOf(sendAll(await chain.context(signing, {}, fault), marks(1)));
      expect(error.message).to.match(/mark 0 was replaced: 0x\w{64} used nonce 0/);
      expect(await chain.marked()).to.deep.equal([]);
    });

    test(`outbids its own transaction when blocks pass it by (signed by the ${signing})`, async (own) => {
      const chain = own(await startChain("--no-mining"));
      const context = await chain.context(signing, { timeout: 10_000 }, faults.crowdedBlocks(chain.direct));
      const [{ hash }] = await sendAll(context, marks(1));
      expect(context.journal.entries()[0].hashes).to.have.length(2).and.have.property("1", hash);
      expect([await chain.marked(), await pendingCount(chain)]).to.deep.equal([[0], 1]);
    });

    test(`raises the fees of a transaction that a rising base fee leaves behind (signed by the ${signing})`, async (own) => {
      const chain = own(await startChain("--no-mining"));
      const context = await chain.context(signing);
      let mined;
      const sending = sendAll(context, marks(1)).finally(() => (mined = true));
      await faults.until(
        () => chain.proxy.log.flat().filter((method) => method === "eth_getTransactionReceipt").length > 1,
      );
      await faults.until(async () => {
        await chain.direct("anvil_setNextBlockBaseFeePerGas", toQuantity(gwei(50)));
        await chain.direct("evm_mine");
        return mined;
      });
      const [{ hash }] = await sending;
      expect(Number((await chain.anvil.provider.getTransaction(hash)).maxFeePerGas)).to.be.above(Number(gwei(50)));
      expect(await chain.marked()).to.deep.equal([0]);
    });
  }

  test("sends again what a reorg undid after it counted as confirmed", async (own) => {
    const chain = own(await startChain());
    const checkpoint = await chain.direct("evm_snapshot");
    let undone = false;
    const call = async (sent, forward) => {
      if (isSend(sent) && faults.nonceOf(sent) === 1 && !undone) {
        undone = await chain.direct("evm_revert", checkpoint);
        await chain.direct("anvil_mine", 2);
      }
      return forward();
    };
    const [{ block }] = await sendAll(await chain.context("key", { maxPending: 1 }, { call }), marks(2));
    expect([await chain.marked(), block]).to.deep.equal([[0, 1], 3]);
  });

  test("names the node's objection when it never takes a transaction", async (own) => {
    const chain = own(await startChain());
    const call = (sent, forward) => (isSend(sent) ? refusal("txpool is full") : forward());
    const error = await failureOf(sendAll(await chain.context("key", { timeout: 200 }, { call }), marks(1)));
    expect(error.message).to.include("The node said: txpool is full");
  });

  test("runs the guard again after a wallet took long to sign", async (own) => {
    const chain = own(await startChain());
    const context = await chain.context("key");
    const prepare = async (transaction) => {
      await chain.direct("evm_mine");
      await sleep(2100);
      return context.sender.prepare(transaction);
    };
    const guard = async ({ block }) => {
      if (block > 0) throw new DiamondError("refused", "the loupe changed");
    };
    const error = await failureOf(
      sendAll({ ...context, sender: { ...context.sender, prepare } }, [{ ...marks(1)[0], guard }]),
    );
    expect([error.message, await pendingCount(chain)]).to.deep.equal(["the loupe changed", 0]);
  });

  test("checks nothing against a block older than the plan's", async (own) => {
    const chain = own(await startChain());
    await sendAll(await chain.context("key"), [{ label: "use a nonce", to: ACCOUNT, data: "0x" }]);
    const context = await chain.context("key", {}, faults.laggingNode(chain.direct));
    const planned = await takeSnapshot(context.rpc);
    const guard = async (snapshot) => {
      if ((await readNonce(snapshot, ACCOUNT)) === 0) throw new DiamondError("refused", "a false alarm");
    };
    await sendAll({ ...context, ...planned }, [{ ...marks(1)[0], guard, nonce: 1 }]);
    expect(await chain.marked()).to.deep.equal([0]);
  });

  test("shows the first guard what was mined since the plan, in the trip of the estimate", async (own) => {
    const chain = own(await startChain());
    const context = await chain.context("key");
    const planned = await takeSnapshot(context.rpc);
    await sendAll(context, marks(1));
    chain.proxy.reset();
    const guard = async (snapshot) => {
      throw new DiamondError("refused", `saw nonce ${await readNonce(snapshot, ACCOUNT)}`);
    };
    const error = await failureOf(sendAll({ ...context, ...planned }, [{ ...marks(1)[0], guard }]));
    expect([error.message, chain.proxy.trips]).to.deep.equal(["saw nonce 1", 1]);
  });

  test("believes the account's nonce over a refusal in unknown words", async (own) => {
    const chain = own(await startChain());
    const call = async (sent, forward) => {
      const answer = await forward();
      if (isSend(sent)) await faults.until(() => chain.anvil.sent());
      return isSend(sent) ? refusal("Pool(Stale)") : answer;
    };
    await sendAll(await chain.context("node", {}, { call }), marks(1));
    expect(await chain.marked()).to.deep.equal([0]);
  });

  test("gives the reason of a sequencer that turns away a failing transaction", async (own) => {
    const chain = own(await startChain());
    const answer = refusal("execution reverted", 3, tally.coder.encodeErrorResult("Error", ["late"]));
    const call = (sent, forward) => (isSend(sent) ? answer : forward());
    const error = await failureOf(sendAll(await chain.context("key", {}, { call }), marks(1)));
    expect(error).to.include({ kind: "refused", message: "The transaction to mark 0 would revert: late" });
  });

  test("does not send a dropped transaction again once its guard objects", async (own) => {
    const chain = own(await startChain());
    const fault = faults.droppedSend(0);
    const guard = async () => {
      if (fault.struck > 0) throw new DiamondError("refused", "the loupe changed");
    };
    const error = await failureOf(sendAll(await chain.context("key", {}, fault), [{ ...marks(1)[0], guard }]));
    expect([error.message, await pendingCount(chain)]).to.deep.equal(["the loupe changed", 0]);
  });
});
