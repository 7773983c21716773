import { setTimeout as sleep } from "node:timers/promises";
import { count } from "../../common/words";
import { findNonceHolder, isKnown, makesCall, readPool, readReceipt } from "../read/locate";
import { readHead, readNonce, readPendingNonce, whenCaughtUp } from "../read/snapshot";
import type { JournalEntry, SendJournal, SettleContext, Settled, Snapshot } from "../types";
import { addHash, type PendingTransaction } from "./broadcast";
import { follow } from "./follow";

/** Pauses between looks for a transaction that the node does not know: it may be on its way, or the node may lag. */
const SECOND_LOOKS = [150, 450];

interface TransactionStatus extends PendingTransaction {
  /** Its nonce is unused, and the node holds a transaction for it. */
  pending: boolean;
}

/**
 * Finds out what became of each transaction of an interrupted run, waits for those still pending, and returns those
 * that succeeded. What was never sent, dropped, replaced or reverted is left out, to be planned afresh.
 */
export async function settle(context: SettleContext, journal: SendJournal): Promise<Settled[]> {
  const { rpc, chainId, options, onProgress } = context;
  const entries = entriesOf(journal, chainId);
  if (entries.length === 0) return [];
  onProgress?.(`resuming: looking for ${count(entries.length, "transaction")} of an interrupted run`);
  const look = async (sought: JournalEntry[]): Promise<TransactionStatus[]> =>
    readStatuses(await readHead(rpc, chainId), sought);
  let statuses = await look(entries);
  for (const pause of SECOND_LOOKS) {
    const absent = statuses.filter(isAbsent);
    if (absent.length === 0) break;
    await sleep(pause);
    const again = await look(absent.map(({ entry }) => entry));
    statuses = statuses.map((seen) => again[absent.indexOf(seen)] ?? seen);
  }
  for (const account of new Set(entries.map((entry) => entry.from))) {
    const awaited = toAwait(
      statuses.filter(({ entry }) => entry.from === account),
      options.confirmations ?? 1,
    );
    await awaitAll({ ...context, journal }, awaited);
  }
  return succeeded(statuses);
}

/** The same answer for what is mined by the snapshot's block, without waiting or sending. */
export async function peek(
  snapshot: Snapshot,
  journal: SendJournal,
): Promise<{ settled: Settled[]; unsettled: number }> {
  const statuses = await readStatuses(snapshot, entriesOf(journal, snapshot.chainId));
  const later = ({ receipt, pending }: TransactionStatus): boolean =>
    pending || (receipt?.mined.block ?? 0) > snapshot.block;
  return { settled: succeeded(statuses.filter((seen) => !later(seen))), unsettled: statuses.filter(later).length };
}

async function awaitAll(context: SettleContext, txs: PendingTransaction[]): Promise<void> {
  if (txs.length === 0) return;
  try {
    await follow(context, txs, context.options.confirmations ?? 1);
  } catch (error) {
    // A gap that the node will not let us fill must not block every later run. The fresh plan takes its nonce.
    const gap = txs.findIndex((tx) => tx.unsendable);
    if (gap < 0) throw error;
    await awaitAll(context, txs.slice(0, gap));
  }
}

function entriesOf(journal: SendJournal, chainId: number): JournalEntry[] {
  return journal.entries().filter((entry) => entry.chainId === chainId);
}

async function readStatuses(snapshot: Snapshot, entries: JournalEntry[]): Promise<TransactionStatus[]> {
  const statuses = await Promise.all(entries.map((entry) => readStatus(snapshot, entry)));
  // When a node signs, a crash before its reply leaves no hash. Only its pool can then tell what it holds.
  const nameless = statuses.filter(({ entry, replacedBy }) => entry.hashes.length === 0 && !replacedBy);
  for (const account of new Set(nameless.map(({ entry }) => entry.from))) {
    const pool = await readPool(snapshot.rpc, account);
    for (const seen of nameless) {
      const hash = pool.find((transaction) => makesCall(transaction, seen.entry))?.hash;
      if (addHash(seen, hash)) Object.assign(seen, { pending: true, accepted: true, contested: false });
    }
  }
  return statuses;
}

/** Only the chain is believed, so the journal of a dev node that was since reset finds nothing. */
async function readStatus(snapshot: Snapshot, entry: JournalEntry): Promise<TransactionStatus> {
  const { rpc } = snapshot;
  const [nonce, pendingNonce, receipt, known] = await Promise.all([
    readNonce(snapshot, entry.from),
    readPendingNonce(rpc, entry.from),
    readReceipt(rpc, entry.hashes),
    isKnown(rpc, entry.hashes),
  ]);
  const seen: TransactionStatus = { entry, receipt, accepted: known, pending: false };
  if (receipt) return seen;
  if (entry.nonce >= nonce) {
    // With no hash that the node knows, what holds the nonce may be someone else's, and is not outbid.
    return { ...seen, pending: known || entry.nonce < pendingNonce, contested: !known };
  }
  const { hash, sameCall } = await findNonceHolder(snapshot, entry);
  if (!sameCall) return { ...seen, replacedBy: hash };
  addHash(seen, hash);
  return { ...seen, receipt: await whenCaughtUp(rpc, snapshot.block, () => readReceipt(rpc, [hash])) };
}

function isAbsent({ receipt, replacedBy, pending }: TransactionStatus): boolean {
  return !receipt && !replacedBy && !pending;
}

/**
 * A transaction that is queued behind a gap would run whenever its nonce came up, unplanned. So the journalled
 * transactions in the gap are awaited too, which sends them again.
 */
function toAwait(statuses: TransactionStatus[], confirmations: number): PendingTransaction[] {
  const lastPending = Math.max(-1, ...statuses.filter((seen) => seen.pending).map(({ entry }) => entry.nonce));
  const fillsGap = (seen: TransactionStatus): boolean => {
    const rivals = statuses.filter(({ entry }) => entry.nonce === seen.entry.nonce);
    return seen.entry.nonce < lastPending && rivals.every(isAbsent) && rivals.at(-1) === seen;
  };
  return statuses
    .filter((seen) => seen.pending || fillsGap(seen) || (seen.receipt && confirmations > 1))
    .sort((a, b) => a.entry.nonce - b.entry.nonce);
}

function succeeded(statuses: TransactionStatus[]): Settled[] {
  return statuses.flatMap(({ entry, receipt }) =>
    receipt?.succeeded ? [{ note: entry.note, mined: receipt.mined }] : [],
  );
}
