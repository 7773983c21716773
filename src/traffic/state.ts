// A chain's state at a past block. A run never waits for it: it takes what it lacks as empty, and runs again once all of
// that has been read. So one round trip serves many values, and many transactions.
import { readBlock, type Prestate } from "../chain/read/past";
import { readHex, readQuantity } from "../chain/read/snapshot";
import type { Rpc } from "../chain/types";
import { toQuantity, toWord, ZERO_WORD, type Hex } from "../common/hex";

/** One value of the state, such as `slot 0x… 0x…`. Code is bytes, and any other value is one word. */
export type Key = `${"code" | "balance" | "nonce" | "slot" | "hash"} ${string}`;
export type Values = ReadonlyMap<Key, Hex>;

export function accountKey(kind: "code" | "balance" | "nonce", address: Hex): Key {
  return `${kind} ${address.toLowerCase()}`;
}

export function slotKey(address: Hex, slot: Hex | bigint): Key {
  return `slot ${address.toLowerCase()} ${toWord(BigInt(slot))}`;
}

export function emptyValue(key: Key): Hex {
  return key.startsWith("code") ? "0x" : ZERO_WORD;
}

export function valuesIn(prestate: Prestate): Values {
  return new Map(
    Object.entries(prestate).flatMap(([address, { balance = 0, nonce = 0, code = "0x", storage = {} }]) => [
      [accountKey("balance", address), toWord(BigInt(balance))],
      [accountKey("nonce", address), toWord(BigInt(nonce))],
      [accountKey("code", address), code],
      ...Object.entries(storage).map(([slot, word]): [Key, Hex] => [slotKey(address, slot), toWord(BigInt(word))]),
    ]),
  );
}

/** What has been read of the state at the end of one block. */
export class BlockState {
  readonly values = new Map<Key, Hex>();
  private readonly reads = new Map<Key, Promise<unknown>>();

  constructor(
    private readonly rpc: Rpc,
    private readonly block: number,
  ) {}

  async load(keys: Iterable<Key>): Promise<Values> {
    const reads = [...keys].map((key) => {
      if (!this.reads.has(key))
        this.reads.set(
          key,
          this.read(key).then((value) => this.values.set(key, value)),
        );
      return this.reads.get(key)!;
    });
    await Promise.all(reads);
    return this.values;
  }

  private async read(key: Key): Promise<Hex> {
    const [kind, subject, slot] = key.split(" ");
    const { rpc } = this;
    // A node that lacks an old block will not get it by waiting.
    const [at, options] = [toQuantity(this.block), { failFast: true }];
    if (kind === "hash") return (await readBlock(rpc, Number(subject)))?.hash ?? ZERO_WORD;
    if (kind === "code") return readHex(rpc, "eth_getCode", [subject, at], options);
    if (kind === "slot") return toWord(await readQuantity(rpc, "eth_getStorageAt", [subject, slot, at], options));
    const method = kind === "nonce" ? "eth_getTransactionCount" : "eth_getBalance";
    return toWord(await readQuantity(rpc, method, [subject, at], options));
  }
}

/** The state that one run sees: the first of the layers that has a value, and otherwise the block. */
export class World {
  /** All that the run has depended on, and the part of that which came from the block. */
  readonly used = new Set<Key>();
  readonly fromBlock = new Set<Key>();
  readonly missed = new Set<Key>();

  constructor(
    private readonly block: BlockState,
    private readonly layers: readonly Values[],
  ) {}

  read(key: Key): Hex {
    this.used.add(key);
    if (!this.layers.some((layer) => layer.has(key))) this.fromBlock.add(key);
    if (this.fromBlock.has(key) && !this.block.values.has(key)) this.missed.add(key);
    return this.peek(key);
  }

  /** For a value that the EVM loads although no code has asked for it. */
  peek(key: Key): Hex {
    return (this.layers.find((layer) => layer.has(key)) ?? this.block.values).get(key) ?? emptyValue(key);
  }
}

/** Repeats a run until it has used no value that was not read yet. */
export async function untilKnown<T>(
  block: BlockState,
  layers: readonly Values[],
  run: (world: World) => Promise<T>,
): Promise<T> {
  for (;;) {
    const world = new World(block, layers);
    const result = await run(world);
    if (world.missed.size === 0) return result;
    await block.load(world.missed);
  }
}
