import { setTimeout as sleep } from "node:timers/promises";
import { environmentError } from "../../common/errors";
import { toQuantity, toWord, type Address, type Hex } from "../../common/hex";
import { oncePerObject } from "../../common/once";
import { RpcError } from "../rpc/rpc-error";
import type { RequestOptions, Rpc, Snapshot } from "../types";

const LAG_TIMEOUT = 30_000;

interface BlockHeader {
  number: Hex;
  gasLimit: Hex;
  timestamp: Hex;
  baseFeePerGas?: Hex | null;
  transactions?: unknown[];
}

/** The newest block, in one trip. A node that has not reached `minBlock` is waited for. */
export async function takeSnapshot(rpc: Rpc, { minBlock = 0 }: { minBlock?: number } = {}): Promise<Snapshot> {
  const [chainId, head] = await Promise.all([readQuantity(rpc, "eth_chainId"), readHead(rpc, 0, minBlock)]);
  return { ...head, chainId: Number(chainId) };
}

/** The same, for a chain whose id is known. */
export async function readHead(rpc: Rpc, chainId: number, minBlock = 0): Promise<Snapshot> {
  const header = await whenCaughtUp(rpc, minBlock, async () => {
    const newest = await rpc.request<BlockHeader | null>("eth_getBlockByNumber", ["latest", false]);
    return newest && checkedHex(rpc, "eth_getBlockByNumber", newest.number) && Number(newest.number) >= minBlock
      ? newest
      : undefined;
  });
  const baseFee = header.baseFeePerGas ? BigInt(header.baseFeePerGas) : undefined;
  const { number, gasLimit, timestamp } = header;
  const [block, transactions] = [Number(number), header.transactions?.length];
  return { rpc, chainId, block, blockGasLimit: BigInt(gasLimit), timestamp: Number(timestamp), baseFee, transactions };
}

/** Repeats a read that yields undefined for as long as the node lacks `block`. */
export async function whenCaughtUp<T>(rpc: Rpc, block: number, read: () => Promise<T | undefined>): Promise<T> {
  const deadline = Date.now() + LAG_TIMEOUT;
  for (let pause = 50; Date.now() < deadline; pause = Math.min(pause * 2, 1000)) {
    const result = await read();
    if (result !== undefined) return result;
    await sleep(pause);
  }
  throw environmentError(
    `${rpc.label} has not reached block ${block} after ${LAG_TIMEOUT / 1000} s.`,
    "The node is behind the chain. Run the same command again, or use another node.",
  );
}

export function blockTag({ block, floating }: Snapshot): string {
  return floating ? "latest" : toQuantity(block);
}

export function readCode(snapshot: Snapshot, address: Address): Promise<Hex> {
  return readHex(snapshot.rpc, "eth_getCode", [address, blockTag(snapshot)]);
}

/** One 32-byte word. */
export async function readStorage(snapshot: Snapshot, address: Address, slot: Hex | bigint): Promise<Hex> {
  return toWord(
    await readQuantity(snapshot.rpc, "eth_getStorageAt", [address, toWord(BigInt(slot)), blockTag(snapshot)]),
  );
}

export function readBalance(snapshot: Snapshot, address: Address): Promise<bigint> {
  return readQuantity(snapshot.rpc, "eth_getBalance", [address, blockTag(snapshot)]);
}

export function readNonce(snapshot: Snapshot, address: Address): Promise<number> {
  return readNonceAt(snapshot.rpc, address, blockTag(snapshot));
}

export async function readNonceAt(rpc: Rpc, address: Address, tag: string): Promise<number> {
  return Number(await readQuantity(rpc, "eth_getTransactionCount", [address, tag]));
}

/** The nonce after the account's pending transactions; 0 from a node that does not show its pool. */
export async function readPendingNonce(rpc: Rpc, address: Address): Promise<number> {
  const nonce = rpc.request<Hex | null>("eth_getTransactionCount", [address, "pending"], { failFast: true });
  return Number((await unlessRefused(nonce)) ?? 0);
}

export async function readHex(rpc: Rpc, method: string, params?: unknown[], options?: RequestOptions): Promise<Hex> {
  return checkedHex(rpc, method, await rpc.request(method, params, options));
}

export async function readQuantity(
  rpc: Rpc,
  method: string,
  params?: unknown[],
  options?: RequestOptions,
): Promise<bigint> {
  const result = await rpc.request(method, params, options);
  // Some wallets' providers answer with plain numbers.
  return Number.isSafeInteger(result)
    ? BigInt(result as number)
    : BigInt(`0x0${checkedHex(rpc, method, result).slice(2)}`);
}

/** The answer to a request that not every node supports. */
export async function unlessRefused<T>(result: Promise<T>): Promise<T | undefined> {
  try {
    return await result;
  } catch (error) {
    if (error instanceof RpcError) return undefined;
    throw error;
  }
}

function checkedHex(rpc: Rpc, method: string, result: unknown): Hex {
  if (typeof result === "string" && /^0x[0-9a-f]*$/i.test(result)) return result.toLowerCase();
  // Besu answers null, and no error, for state that it no longer holds (hyperledger/besu, EthGetCode.java and issue 6926).
  if (result === null && /^eth_get(Code|Balance|StorageAt)$/.test(method))
    throw new RpcError(rpc.label, method, { reason: "world state unavailable" });
  throw environmentError(
    `${rpc.label} gave a malformed response to ${method}.`,
    "Check that the URL is an Ethereum node's.",
  );
}

/** The id of the chain that a development node has forked. anvil supports Hardhat's method too. */
export async function readForkedChain(rpc: Rpc): Promise<number | undefined> {
  const metadata = await unlessRefused(rpc.request<{ forkedNetwork?: { chainId: number } | null }>("hardhat_metadata"));
  return metadata?.forkedNetwork?.chainId;
}

/** A local fork keeps the id of its chain, and a trial there must not publish sources. */
export const isLocalNode = oncePerObject(async (rpc: Rpc): Promise<boolean> => {
  const client = await rpc.request<unknown>("web3_clientVersion", []).catch(() => undefined);
  return typeof client === "string" && /^(anvil|hardhat|edr|ganache)/i.test(client);
});
