import { whileWaiting } from "../../common/idle";
import { call } from "../read/call";
import { evmError, RevertError } from "../read/evm-error";
import { unlessRefused } from "../read/snapshot";
import { prepareSigning } from "../signers/keys";
import type { GuardedOutgoing, Mined, SendContext, Snapshot } from "../types";
import { prepareBatch } from "./batch";
import { broadcast, type PendingTransaction } from "./broadcast";
import { follow } from "./follow";
import { ResumableError } from "./resumable";

/** geth keeps room for this many pending transactions of one account. */
const MAX_PENDING = 16;
const MOST_LOST_NONCES = 3;

/**
 * Sends the transactions with consecutive nonces, `maxPending` at a time, and resolves to their receipts in order. A
 * window takes three trips on a chain that mines at once: to estimate, to send and to poll. `onMined` hears of each
 * that has succeeded, even if another then fails.
 */
export async function sendAll<T extends GuardedOutgoing>(
  context: SendContext,
  transactions: readonly T[],
  onMined?: (transaction: T, mined: Mined) => void,
): Promise<Mined[]> {
  const txs = new Map<number, PendingTransaction>();
  try {
    await whileWaiting(transactions.length > 0 ? [prepareSigning] : [], () =>
      sendInWindows(context, transactions, txs),
    );
  } finally {
    transactions.forEach((transaction, index) => {
      const receipt = txs.get(index)?.receipt;
      if (receipt?.succeeded) onMined?.(transaction, receipt.mined);
    });
  }
  return transactions.map((_, index) => txs.get(index)!.receipt!.mined);
}

async function sendInWindows(
  context: SendContext,
  transactions: readonly GuardedOutgoing[],
  txs: Map<number, PendingTransaction>,
): Promise<void> {
  const { confirmations = 1 } = context.options;
  const maxPending = context.sender.mayAskPerson ? 1 : (context.options.maxPending ?? MAX_PENDING);
  const unsent = (): number[] => [...transactions.keys()].filter((index) => !txs.has(index));
  let head: Snapshot | undefined;
  let lostNonces = 0;
  while (txs.size < transactions.length) {
    const indexes = unsent().slice(0, Math.max(1, maxPending));
    const barrier = indexes.findIndex((index, place) => place > 0 && mustWait(transactions[index]!));
    const window = indexes.slice(0, barrier < 0 ? undefined : barrier).map((index) => transactions[index]!);
    const sending = await prepareBatch(context, window, head);
    sending.forEach((tx, place) => txs.set(indexes[place]!, tx));
    for (const { entry } of sending) context.onProgress?.(entry.label);
    await broadcast(context, sending);

    // Independent windows need not wait for each other's confirmations.
    const next = transactions[unsent()[0] ?? -1];
    head = await follow(context, [...txs.values()], !next || next.waitsForEarlier ? confirmations : 1);
    context.onHead?.(head.block);
    for (const [index, tx] of txs) {
      // The nonce was gone before the node took ours, so no one meant to cancel it: it gets a new one.
      const lostRace = tx.replacedBy && !tx.accepted && transactions[index]!.nonce === undefined;
      if (lostRace && lostNonces < MOST_LOST_NONCES) txs.delete(index);
      else await checkOutcome(context, tx, head);
    }
    if (indexes.slice(0, sending.length).some((index) => !txs.has(index))) lostNonces++;
  }
}

function mustWait({ waitsForEarlier = false, earlierState }: GuardedOutgoing): boolean {
  return waitsForEarlier && !earlierState;
}

async function checkOutcome(
  context: SendContext,
  { entry, receipt, replacedBy }: PendingTransaction,
  head: Snapshot,
): Promise<void> {
  if (!receipt) {
    throw new ResumableError(
      "environment",
      `The transaction to ${entry.label} was replaced: ${replacedBy} used nonce ${entry.nonce} of ${entry.from} for something else.`,
      "Make sure that nothing else sends from this account.",
    );
  }
  if (receipt.succeeded) return;
  const { hash, block } = receipt.mined;
  const subject = `The transaction to ${entry.label} (${hash}) was mined, and did`;
  const hint = "It changed nothing. Fix the cause, then run the same command again.";
  const request = {
    from: entry.from,
    to: entry.to,
    data: entry.data,
    value: BigInt(entry.value),
    gas: BigInt(entry.gas),
  };
  // A receipt holds no reason. The cause was there before the block, or came earlier in it.
  const replays = await Promise.all(
    [block, block - 1].map((at) => unlessRefused(call({ ...head, block: at }, request))),
  );
  const failed = replays.find((replay) => replay?.ok === false);
  throw failed ? evmError(context, subject, failed, hint) : new RevertError(`${subject} revert.`, hint);
}
