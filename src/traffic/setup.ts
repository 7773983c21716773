// What all the transactions of one run share.
import { readAccessList, readBlock, readWholeBlock, type PastTransaction } from "../chain/read/past";
import type { Rpc } from "../chain/types";
import type { Address, Hex, Selector } from "../common/hex";
import { oncePer } from "../common/once";
import type { DiamondContract } from "../rules/diamond-contract";
import { routesOf } from "../rules/routes";
import { Vocabulary } from "./compare";
import { Runner, type Header } from "./runner";
import { accountKey, BlockState, slotKey, type Key, type Values } from "./state";
import type { Release, TrafficInput } from "./types";
import type { Version } from "./visits";

type Sides<T> = Record<"live" | "next", T>;

export interface Setup {
  input: TrafficInput;
  release: Release;
  rpc: Rpc;
  runner: Runner;
  /** The code of both versions, which a past block may not have. */
  code: Values;
  versions: Sides<Omit<Version, "diamond">>;
  words: Sides<Vocabulary>;
  /** Whether the node gives a transaction's state in a trace. Undefined until one has been asked for. */
  node: { traces?: boolean };
}

/** What a group of transactions has read. It is dropped with the group, so that memory does not grow with the sample. */
export interface Blocks {
  header(block: number): Promise<Header | null>;
  transactions(block: number): Promise<PastTransaction[]>;
  state(block: number): BlockState;
  /** What a transaction is likely to use, which is worth reading at once. */
  likelyKeys(transaction: PastTransaction): Promise<Key[]>;
}

export function createSetup(input: TrafficInput, release: Release, rpc: Rpc): Setup {
  const { before, after, changes, snapshot } = input;
  const runner = new Runner(snapshot.chainId);
  const facetsOf = (members: readonly DiamondContract[]): DiamondContract[] =>
    members.filter(({ kind }) => kind === "facet");
  const facets = new Set(facetsOf(before).map(({ address }) => address.toLowerCase()));
  const removed = new Map<Selector, Address | undefined>(
    changes.flatMap(({ action, selector }) => (action === "remove" ? [[selector, release.defaultImplementation]] : [])),
  );
  return {
    input,
    release,
    rpc,
    runner,
    code: new Map([...release.code].map(([address, code]) => [accountKey("code", address), code])),
    versions: {
      live: { routes: routesOf(facetsOf(before)), removed: new Map(), facets, steps: [] },
      next: { routes: routesOf(facetsOf(after)), removed, facets, steps: release.steps },
    },
    words: { live: new Vocabulary(before, runner.hashes.lookUp), next: new Vocabulary(after, runner.hashes.lookUp) },
    node: {},
  };
}

export function openBlocks(rpc: Rpc): Blocks {
  const keys = new Map<Hex, Promise<Key[]>>();
  const readKeys = async (transaction: PastTransaction): Promise<Key[]> =>
    (await readAccessList(rpc, transaction, Number(transaction.blockNumber) - 1)).flatMap(
      ({ address, storageKeys }) => [accountKey("code", address), ...storageKeys.map((slot) => slotKey(address, slot))],
    );
  return {
    likelyKeys(transaction) {
      if (!keys.has(transaction.hash)) keys.set(transaction.hash, readKeys(transaction));
      return keys.get(transaction.hash)!;
    },
    header: oncePer((block) => readBlock(rpc, block)),
    transactions: oncePer(async (block) => (await readWholeBlock(rpc, block))?.transactions ?? []),
    state: oncePer((block) => new BlockState(rpc, block)),
  };
}
