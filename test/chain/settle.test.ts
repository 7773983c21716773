import { expect } from "chai";
import { takeSnapshot } from "../../src/chain/read/snapshot";
import { sendAll } from "../../src/chain/send/send";
import { peek, settle } from "../../src/chain/send/settle";
import { memoryJournal } from "../../src/record/journal";
import { isSend, refusal, type Fault } from "../support/proxy";
import * as faults from "./faults";
import { ACCOUNT, concurrently, failureOf, marks, startChain, tally, TALLY, type Chain } from "./support";

const notesOf = (settled) => settled.map(({ note }) => note);

/** The journal of a run that died in its send, of which only the given nonces reached the node. */
async function interrupted(chain: Chain, signing: "key" | "node", arrived: number[], transactions = marks(3)) {
  const trip: Fault["trip"] = async ({ calls }, forward) => {
    if (!calls.some(isSend)) return forward();
    for (const sent of calls)
      if (arrived.includes(faults.nonceOf(sent))) await chain.direct(sent.method, ...sent.params);
    return { status: 401 };
  };
  const context = await chain.context(signing, {}, { trip });
  await failureOf(sendAll(context, transactions));
  return context.journal;
}

describe("resuming from a journal", () => {
  const test = concurrently(8);

  test("asks nothing when the journal is empty", async (own) => {
    const chain = own(await startChain());
    expect(await settle(await chain.context("key"), memoryJournal())).to.deep.equal([]);
    expect(chain.proxy.trips).to.equal(0);
  });

  for (const signing of ["key", "node"] as const) {
    test(`returns what was mined and forgets what was never sent (signed by the ${signing})`, async (own) => {
      const chain = own(await startChain());
      const journal = await interrupted(chain, signing, [0, 1]);
      await chain.direct("anvil_mine", 40);
      const settled = await settle(await chain.context(signing), journal);
      expect([notesOf(settled), await chain.marked()]).to.deep.equal([
        [0, 1],
        [0, 1],
      ]);
      expect((await chain.anvil.provider.getTransaction(settled[1].mined.hash)).nonce).to.equal(1);
    });

    test(`waits for what is pending, which a look only counts (signed by the ${signing})`, async (own) => {
      const chain = own(await startChain("--no-mining"));
      const journal = await interrupted(chain, signing, [0, 1]);
      const context = await chain.context(signing);
      expect(await peek(await takeSnapshot(context.rpc), journal)).to.deep.equal({ settled: [], unsettled: 2 });
      expect((await failureOf(settle({ ...context, options: { timeout: 50 } }, journal))).message).to.include(
        "is not mined",
      );
      chain.proxy.reset();
      const settling = settle({ ...context, sender: undefined }, journal);
      await faults.until(() => chain.proxy.trips > 8);
      await chain.direct("evm_mine");
      expect(notesOf(await settling)).to.deep.equal([0, 1]);
      expect(await peek(await takeSnapshot(context.rpc), journal)).to.deep.equal({
        settled: await settling,
        unsettled: 0,
      });
    });

    test(`sends nothing twice when a crash left a gap in the nonces (signed by the ${signing})`, async (own) => {
      const chain = own(await startChain());
      const journal = await interrupted(chain, signing, [0, 2]);
      const context = await chain.context(signing);
      const done = notesOf(await settle(context, journal));
      expect(done).to.deep.equal([0, 1, 2]);
      expect([await chain.marked(), await chain.anvil.sent()]).to.deep.equal([[0, 1, 2], 3]);
    });

    test(`raises the fees of its own stuck transaction (signed by the ${signing})`, async (own) => {
      const chain = own(await startChain("--no-mining"));
      const journal = await interrupted(chain, signing, [0], marks(1));
      const fault = faults.crowdedBlocks(chain.direct, BigInt((journal.entries()[0].fees as any).maxFeePerGas));
      const settling = settle(await chain.context(signing, { timeout: 10_000 }, fault), journal);
      expect([notesOf(await settling), await chain.marked()]).to.deep.equal([[0], [0]]);
    });

    test(`is not misled by a dev node that was reset and used again (signed by the ${signing})`, async (own) => {
      const [old, fresh] = [own(await startChain()), own(await startChain())];
      await old.direct("anvil_mine", 30);
      const journal = await interrupted(old, signing, [0, 1, 2]);
      await fresh.direct("eth_sendTransaction", { from: ACCOUNT, to: ACCOUNT });
      expect(await settle(await fresh.context(signing), journal)).to.deep.equal([]);
      expect(await fresh.anvil.sent()).to.equal(1);
    });
  }

  test("gives up a gap that the node refuses to have filled", async (own) => {
    const chain = own(await startChain());
    const journal = await interrupted(chain, "key", [0, 2]);
    const call = (sent, forward) => (isSend(sent) ? refusal("oversized data") : forward());
    expect(notesOf(await settle(await chain.context("key", {}, { call }), journal))).to.deep.equal([0]);
  });

  test("leaves out a transaction that reverted", async (own) => {
    const chain = own(await startChain());
    const close = { label: "close", to: TALLY, data: tally.coder.encodeFunctionData("close"), note: -1 };
    const journal = await interrupted(chain, "key", [0, 1], [close, ...marks(1)]);
    expect(notesOf(await settle(await chain.context("key"), journal))).to.deep.equal([-1]);
    expect(await chain.anvil.sent()).to.equal(2);
  });

  test("finds a transaction by its nonce on a node without old state", async (own) => {
    const chain = own(await startChain());
    const journal = await interrupted(chain, "node", [0], marks(1));
    await chain.direct("anvil_mine", 40);
    const call = ({ method, params }, forward) =>
      method === "eth_getTransactionCount" && Number(params[1]) < 30 ? refusal("missing trie node") : forward();
    expect(notesOf(await settle(await chain.context("node", {}, { call }), journal))).to.deep.equal([0]);
  });

  test("waits for the confirmations of what is mined", async (own) => {
    const chain = own(await startChain());
    const journal = await interrupted(chain, "key", [0], marks(1));
    const context = await chain.context("key", { confirmations: 3, timeout: 300 });
    expect((await failureOf(settle(context, journal))).message).to.include("does not have 3 confirmations");
    await chain.direct("anvil_mine", 2);
    expect(notesOf(await settle(context, journal))).to.deep.equal([0]);
  });

  test("ignores the journal of a chain with another id", async (own) => {
    const chain = own(await startChain());
    const journal = await interrupted(chain, "key", [0, 1, 2]);
    expect(await settle({ ...(await chain.context("key")), chainId: 1 }, journal)).to.deep.equal([]);
  });
});
