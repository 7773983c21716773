import { getAddress } from "ethers/address";
import type { Snapshot } from "../chain/index";
import { unlessRefused } from "../chain/read/snapshot";
import { toQuantity, type Address, type Hex } from "../common/hex";

export interface MinedTransaction {
  from: Address;
  /** Undefined where it created a contract. */
  to?: Address;
  nonce: number;
  data: Hex;
}

/** Undefined from a node that no longer indexes it. */
export async function readTransaction({ rpc }: Snapshot, hash: Hex): Promise<MinedTransaction | undefined> {
  type Reply = { from: Hex; to?: Hex | null; nonce: Hex; input?: Hex } | null;
  const found = await unlessRefused(rpc.request<Reply>("eth_getTransactionByHash", [hash], { failFast: true }));
  if (!found) return undefined;
  const to = found.to ? getAddress(found.to.toLowerCase()) : undefined;
  return { from: getAddress(found.from.toLowerCase()), to, nonce: Number(found.nonce), data: found.input ?? "0x" };
}

/** When a block was mined, in seconds since 1970; undefined from a node that lacks it. */
export async function readTimestamp({ rpc }: Snapshot, block: number): Promise<number | undefined> {
  const header = await unlessRefused(
    rpc.request<{ timestamp: Hex } | null>("eth_getBlockByNumber", [toQuantity(block), false], { failFast: true }),
  );
  return header ? Number(header.timestamp) : undefined;
}

/** The same in ISO 8601. */
export async function readBlockTime(snapshot: Snapshot, block: number): Promise<string | undefined> {
  const date = new Date(Number(await readTimestamp(snapshot, block)) * 1000);
  return Number.isNaN(date.getTime()) ? undefined : date.toISOString().replace(".000Z", "Z");
}
