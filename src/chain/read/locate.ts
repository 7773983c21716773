import { getAddress } from "ethers/address";
import { environmentError } from "../../common/errors";
import { toQuantity, type Address, type Hex } from "../../common/hex";
import type { JournalEntry, Mined, Rpc, Snapshot } from "../types";
import { findFirstBlock } from "./search";
import { unlessRefused, whenCaughtUp } from "./snapshot";

const BLOCKS_PER_TRIP = 16;
const MOST_BLOCKS = 1_024;

export interface Receipt {
  mined: Mined;
  succeeded: boolean;
}

interface RawReceipt {
  blockNumber: Hex | null;
  gasUsed: Hex;
  status?: Hex;
  contractAddress?: Hex | null;
}

interface RawTransaction {
  hash: Hex;
  from: Hex;
  nonce: Hex;
  to?: Hex | null;
  input: Hex;
  value: Hex;
}

/** The transaction that used a journalled nonce. */
export interface NonceHolder {
  hash: Hex;
  /** It makes the journalled call, whatever its fees. */
  sameCall: boolean;
}

/** The receipt of whichever attempt was mined. */
export async function readReceipt(rpc: Rpc, hashes: readonly Hex[]): Promise<Receipt | undefined> {
  const receipts = await Promise.all(
    hashes.map(async (hash): Promise<Receipt | undefined> => {
      // geth refuses, and does not answer null, while it is indexing transactions.
      const raw = await unlessRefused(rpc.request<RawReceipt | null>("eth_getTransactionReceipt", [hash]));
      if (!raw?.blockNumber) return undefined;
      const created = raw.contractAddress ? { contractAddress: getAddress(raw.contractAddress) } : {};
      const mined = { hash, block: Number(raw.blockNumber), gasUsed: BigInt(raw.gasUsed), ...created };
      return { mined, succeeded: Number(raw.status ?? 1) === 1 };
    }),
  );
  return receipts.find((receipt) => receipt !== undefined);
}

/** Whether the node holds any attempt, mined or not. */
export async function isKnown(rpc: Rpc, hashes: readonly Hex[]): Promise<boolean> {
  const found = await Promise.all(hashes.map((hash) => unlessRefused(rpc.request("eth_getTransactionByHash", [hash]))));
  return found.some(Boolean);
}

/** Finds the transaction with the entry's sender and nonce, which must be used up by the snapshot's block. */
export async function findNonceHolder({ rpc, block: head }: Snapshot, entry: JournalEntry): Promise<NonceHolder> {
  const used = async (block: number): Promise<boolean> =>
    Number(await rpc.request("eth_getTransactionCount", [entry.from, toQuantity(block)], { failFast: true })) >
    entry.nonce;
  // On a dev node that was reset, or after a lagging read, the nonce went before the journalled block.
  const since = entry.block < head && !(await unlessRefused(used(entry.block))) ? entry.block + 1 : 0;
  const block = await findFirstBlock(since, head, used);
  const found =
    (block === undefined ? undefined : await searchBlocks(rpc, entry, block, block)) ??
    // Without old state, the blocks that followed the send are read one by one.
    (await searchBlocks(rpc, entry, Math.min(head, entry.block), Math.min(head, entry.block + MOST_BLOCKS)));
  if (!found) {
    throw environmentError(
      `${rpc.label} cannot tell which transaction used nonce ${entry.nonce} of ${entry.from}, which was meant to ${entry.label}.`,
      "Run the same command against an archive node.",
    );
  }
  return { hash: found.hash, sameCall: makesCall(found, entry) };
}

/** An account's pending and queued transactions; none from a node that does not show its pool. */
export async function readPool(rpc: Rpc, from: Address): Promise<RawTransaction[]> {
  type ByNonce = Record<string, RawTransaction>;
  type Pool<T> = Record<"pending" | "queued", T | undefined> | null;
  const ask = <T>(method: string, params: unknown[]): Promise<Pool<T> | undefined> =>
    rpc.request<Pool<T>>(method, params, { failFast: true, mayTimeOut: true }).catch(() => undefined);
  const own = await ask<ByNonce>("txpool_contentFrom", [from]);
  if (own) return Object.values({ ...own.pending, ...own.queued });
  const all = await ask<Record<string, ByNonce>>("txpool_content", []);
  return [all?.pending, all?.queued]
    .flatMap((accounts) => Object.entries(accounts ?? {}))
    .flatMap(([account, byNonce]) => (account.toLowerCase() === from.toLowerCase() ? Object.values(byNonce) : []));
}

export function makesCall(transaction: RawTransaction, { from, nonce, to = "", data, value }: JournalEntry): boolean {
  const same = (a: string, b: string): boolean => a.toLowerCase() === b.toLowerCase();
  return (
    same(transaction.from, from) &&
    Number(transaction.nonce) === nonce &&
    same(transaction.to ?? "", to) &&
    same(transaction.input, data) &&
    BigInt(transaction.value) === BigInt(value)
  );
}

async function searchBlocks(
  rpc: Rpc,
  { from, nonce }: JournalEntry,
  first: number,
  last: number,
): Promise<RawTransaction | undefined> {
  for (let start = first; start <= last; start += BLOCKS_PER_TRIP) {
    const numbers = Array.from({ length: Math.min(BLOCKS_PER_TRIP, last - start + 1) }, (_, index) => start + index);
    const blocks = await Promise.all(numbers.map((block) => readTransactions(rpc, block)));
    const found = blocks
      .flat()
      .find((sent) => sent.from.toLowerCase() === from.toLowerCase() && Number(sent.nonce) === nonce);
    if (found) return found;
  }
  return undefined;
}

function readTransactions(rpc: Rpc, block: number): Promise<RawTransaction[]> {
  return whenCaughtUp(rpc, block, async () => {
    const full = await rpc.request<{ transactions: RawTransaction[] } | null>("eth_getBlockByNumber", [
      toQuantity(block),
      true,
    ]);
    return full?.transactions;
  });
}
