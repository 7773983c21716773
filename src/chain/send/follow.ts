import { formatGwei } from "../../common/units";
import { count } from "../../common/words";
import { PollTimer } from "../http/poll-timer";
import { decodeFees, mostPrice, outbids, raiseFees, readQuote } from "../read/fees";
import { findNonceHolder, isKnown, readReceipt } from "../read/locate";
import { readHead, readNonce, readNonceAt, readPendingNonce, unlessRefused } from "../read/snapshot";
import type { Rpc, SendContext, SettleContext, Snapshot } from "../types";
import { addHash, broadcast, capsOf, setFees, type PendingTransaction } from "./broadcast";
import { ResumableError } from "./resumable";

const FIRST_CHECK_UP = 1_000;
const LONGEST_CHECK_UP = 15_000;
/** A transaction that blocks pass by for this long, or for a quarter of the time-out, is offered higher fees. */
const STUCK_AFTER = 45_000;
const MOST_RAISES = 6;

/**
 * Waits until each transaction of one account is replaced, or mined with `confirmations`, and resends those that are dropped
 * or stuck. Resolves to the newest block seen, which is no older than any receipt.
 */
export function follow(
  context: SettleContext,
  txs: readonly PendingTransaction[],
  confirmations: number,
): Promise<Snapshot> {
  return new Follower(context, txs).run(confirmations);
}

class Follower {
  private readonly timer: PollTimer;
  /** Transactions whose nonce was used up at the last poll, though they had no receipt. */
  private overtaken: PendingTransaction[] = [];
  private nextCheckUp = FIRST_CHECK_UP;
  private offered?: { at: number; block: number };
  private raises = 0;
  private highestBlock = -1;
  private onAnvil?: Promise<boolean>;

  constructor(
    private readonly context: SettleContext,
    private readonly txs: readonly PendingTransaction[],
  ) {
    this.timer = new PollTimer(context.options);
  }

  async run(confirmations: number): Promise<Snapshot> {
    for (;;) {
      // Only a poll that began after the time-out can tell that the transaction missed it.
      const isLastPoll = this.timer.exhausted;
      const head = await this.poll();
      const open = this.open().filter(({ receipt }) => !receipt || depthOf(receipt.mined.block, head) < confirmations);
      if (open.length === 0)
        return {
          ...head,
          block: Math.max(head.block, ...this.txs.map(({ receipt }) => receipt?.mined.block ?? 0)),
        };
      const unmined = open.filter((tx) => !tx.receipt);
      if (unmined.length === 0 && head.block > this.highestBlock) {
        this.progressed();
        const depth = depthOf(open.at(-1)!.receipt!.mined.block, head);
        this.context.onProgress?.(`waiting for confirmations: ${depth} of ${confirmations}`);
      }
      this.highestBlock = Math.max(this.highestBlock, head.block);
      this.offered ??= { at: Date.now(), block: head.block };
      if (isLastPoll && this.timer.exhausted) throw this.timedOut(unmined[0] ?? open[0]!, confirmations);
      if (unmined.length > 0 && this.timer.waited >= this.nextCheckUp) await this.checkUp(unmined, head);
      await this.timer.pause();
    }
  }

  private open(): PendingTransaction[] {
    return this.txs.filter((tx) => !tx.confirmed && !tx.replacedBy);
  }

  private progressed(): void {
    this.timer.renew();
    this.nextCheckUp = FIRST_CHECK_UP;
    this.offered = undefined;
  }

  /** One trip, unless a nonce went to a transaction whose hash we do not know. */
  private async poll(): Promise<Snapshot> {
    const { rpc, chainId, options, onProgress } = this.context;
    const open = this.open();
    const [head, nonce, receipts] = await Promise.all([
      readHead(rpc, chainId),
      readNonceAt(rpc, this.txs[0]!.entry.from, "latest"),
      Promise.all(open.map(({ entry }) => readReceipt(rpc, entry.hashes))),
    ]);
    open.forEach((tx, index) => {
      const receipt = receipts[index];
      // A node that has not reached the block knows nothing about it; one that has, and lacks the receipt, reorganised.
      if (!receipt && tx.receipt && head.block < tx.receipt.mined.block && this.timer.waited < FIRST_CHECK_UP) return;
      if (!receipt && tx.receipt) onProgress?.(`${tx.entry.label}: no longer in a block; waiting for it again`);
      if (receipt && !tx.everMined) this.progressed();
      tx.everMined ||= receipt !== undefined;
      tx.receipt = receipt;
      tx.confirmed = receipt && depthOf(receipt.mined.block, head) >= (options.confirmations ?? 1);
    });
    // The account's nonce also shows a reorg that is deeper than the confirmations.
    for (const tx of this.txs) {
      const isUndone = tx.confirmed && tx.entry.nonce >= nonce && head.block >= tx.receipt!.mined.block;
      if (isUndone && !open.includes(tx)) Object.assign(tx, { confirmed: false, receipt: undefined });
    }
    const overtaken = open.filter((tx) => !tx.receipt && tx.entry.nonce < nonce);
    // A receipt may trail the nonce by a moment, so a transaction that has a hash gets one more poll.
    const lost = overtaken.filter((tx) => tx.entry.hashes.length === 0 || this.overtaken.includes(tx));
    this.overtaken = overtaken.filter((tx) => !lost.includes(tx));
    await Promise.all(lost.map((tx) => this.identify(tx, head)));
    return head;
  }

  private async identify(tx: PendingTransaction, head: Snapshot): Promise<void> {
    if ((await readNonce(head, tx.entry.from)) <= tx.entry.nonce) return;
    const { hash, sameCall } = await findNonceHolder(head, tx.entry);
    if (!sameCall) tx.replacedBy = hash;
    else if (addHash(tx, hash)) this.context.journal?.write([tx.entry]);
  }

  /** Sends again what the node has lost, and raises the fees of what blocks keep passing by. */
  private async checkUp(unmined: PendingTransaction[], head: Snapshot): Promise<void> {
    const { rpc, sender, options, onProgress } = this.context;
    const { waited } = this.timer;
    if (this.nextCheckUp === FIRST_CHECK_UP) onProgress?.(`waiting for ${nameOf(unmined[0]!)}`);
    this.nextCheckUp = waited + Math.min(waited, LONGEST_CHECK_UP, this.timer.timeout / 4);
    if (sender?.address !== unmined[0]!.entry.from) return;
    const context: SendContext = { ...this.context, sender };
    const [pending, quote, known] = await Promise.all([
      readPendingNonce(rpc, sender.address),
      readQuote(rpc),
      Promise.all(unmined.map(({ entry }) => isKnown(rpc, entry.hashes))),
    ]);
    const dropped = unmined.filter((tx, index) => !known[index] && tx.entry.nonce >= pending);
    if (dropped.length > 0) return this.sendAgain(context, dropped, head);

    const { at, block } = this.offered!;
    const onAnvil = await (this.onAnvil ??= isAnvil(rpc));
    // When anvil mines one transaction while it takes in the next, it can queue that one behind a nonce that is gone
    // already. It then knows the transaction, leaves it out of the pending count, and mines only a replacement.
    const isStranded = onAnvil && pending === unmined[0]!.entry.nonce;
    if (onAnvil && !isStranded) await mineLeftovers(rpc);
    if ((head.block <= block && !isStranded) || this.raises >= MOST_RAISES) return;
    const overdue = isStranded || Date.now() - at >= Math.min(STUCK_AFTER, this.timer.timeout / 4);
    const raised = (isStranded ? unmined.slice(0, 1) : unmined).filter((tx) => {
      // Other fees need another signature. The next run asks for that, if the transaction is still stuck.
      if (sender.mayAskPerson && tx.sendable) return false;
      const old = decodeFees(tx.entry.fees);
      if (tx.contested || !(overdue || mostPrice(old) < (head.baseFee ?? 0n))) return false;
      const fees = raiseFees(old, quote, head.baseFee, capsOf(tx, options));
      if (!outbids(fees, old)) return false;
      onProgress?.(`${tx.entry.label}: not mined yet; offering ${formatGwei(mostPrice(fees))}`);
      setFees(tx, fees);
      return true;
    });
    if (raised.length === 0) return;
    this.raises++;
    this.offered = undefined;
    await broadcast(context, raised);
  }

  private async sendAgain(context: SendContext, dropped: PendingTransaction[], head: Snapshot): Promise<void> {
    try {
      await Promise.all(dropped.map(async ({ guard }) => guard?.(head)));
    } catch (error) {
      // What the guard saw may be the work of this very transaction, mined out of the node's sight.
      if ((await readNonce(head, context.sender.address)) > dropped[0]!.entry.nonce) return;
      throw error;
    }
    for (const tx of dropped) {
      tx.contested = false;
      context.onProgress?.(`${tx.entry.label}: the node has dropped it; sending it again`);
    }
    await broadcast(context, dropped);
  }

  private timedOut(tx: PendingTransaction, confirmations: number): Error {
    const said = !tx.receipt && !tx.accepted && tx.refusal ? ` The node said: ${tx.refusal}` : "";
    const state = tx.receipt ? `does not have ${count(confirmations, "confirmation")}` : "is not mined";
    return new ResumableError(
      "environment",
      `Stopped waiting: ${nameOf(tx)} ${state} after ${this.timer.timeout / 1000} s.${said}`,
      "It may still go through.",
    );
  }
}

async function isAnvil(rpc: Rpc): Promise<boolean> {
  return /^anvil/i.test(String(await unlessRefused(rpc.request("web3_clientVersion"))));
}

/** anvil mines when a transaction arrives. One that did not fit into that block would wait for the next arrival. */
async function mineLeftovers(rpc: Rpc): Promise<void> {
  if ((await unlessRefused(rpc.request("anvil_getAutomine"))) === true) await unlessRefused(rpc.request("evm_mine"));
}

function nameOf({ entry, receipt }: PendingTransaction): string {
  const id = receipt?.mined.hash ?? entry.hashes.at(-1) ?? `nonce ${entry.nonce} of ${entry.from}`;
  return `the transaction to ${entry.label} (${id})`;
}

/** A receipt is one confirmation, even from a node whose newest block is older. */
function depthOf(block: number, head: Snapshot): number {
  return Math.max(1, head.block - block + 1);
}
