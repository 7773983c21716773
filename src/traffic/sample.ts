// Chooses which transactions to run.
import type { PastTransaction } from "../chain/read/past";
import { groupBy } from "../common/group";
import type { Address, Hex, Selector } from "../common/hex";
import { isEdited, type Change } from "../rules/changes";
import type { TrafficInput } from "./types";

/** A transaction that has reached a diamond. */
export interface Sighting {
  hash: Hex;
  diamond: Address;
  block: number;
  /** The same for transactions that look alike. */
  kind: string;
  /** The functions that a trace shows it to call. */
  selectors: Selector[];
}

export interface Found extends Sighting {
  /** Absent if the node no longer has it. */
  transaction?: PastTransaction;
  /** Nothing shows that it reached the diamond. */
  isGuess?: boolean;
}

/** A call with less than four bytes is routed as if they were padded with zeros. */
export function selectorIn(data: Hex): Selector {
  return data.slice(0, 10).padEnd(10, "0");
}

/**
 * First come the transactions that call an edited or removed function, spread over the functions. A third of the sample is
 * kept for those that come through another contract and may call any. Other calls of the diamond follow, and guesses
 * come last.
 */
export function chooseSample(found: readonly Found[], { changes, count, isUpkeep }: TrafficInput): Found[] {
  const selectorsOf = (some: readonly Change[]): Selector[] => some.map(({ selector }) => selector);
  const edited = selectorsOf(changes.filter((change) => isEdited(change) || change.action === "remove"));
  const changed = selectorsOf(changes);
  const ranked = found
    .filter((one) => !calledBy(one).some(isUpkeep))
    .toSorted((a, b) => b.block - a.block)
    .map((one) => {
      const { transaction, kind, isGuess } = one;
      const isSure = transaction && !isGuess;
      const called = calledBy(one);
      const mayCall = (selector: Selector): boolean => called.includes(selector) || holds(transaction, selector);
      const target = edited.find(mayCall);
      const rank = [
        isSure && target,
        isSure && called.length === 0,
        isSure && changed.some(mayCall),
        isSure,
        target,
        true,
      ].findIndex(Boolean);
      return { one, rank, key: target ?? called[0] ?? kind, way: `${transaction?.to} ${kind}` };
    });
  const [likely, opaque, ...others] = [0, 1, 2, 3, 4, 5].map((wanted) => {
    const same = ranked.filter(({ rank }) => rank === wanted);
    return spread(
      spread(same, ({ way }) => way),
      ({ key }) => key,
    ).map(({ one }) => one);
  }) as [Found[], Found[], ...Found[][]];
  const kept = Math.min(opaque.length, Math.floor(count / 3));
  const first = [...likely.slice(0, count - kept), ...opaque];
  return [...first, ...likely.slice(count - kept), ...others.flat()].slice(0, count);
}

function calledBy({ selectors, transaction, diamond }: Found): Selector[] {
  const isDirect = transaction?.to?.toLowerCase() === diamond.toLowerCase();
  return isDirect && selectors.length === 0 ? [selectorIn(transaction.input)] : selectors;
}

/** Routers, Safes, bundlers and multicalls carry the inner call in their own calldata. */
export function holds(transaction: PastTransaction | undefined, selector: Selector): boolean {
  return !!transaction && BigInt(selector) !== 0n && transaction.input.includes(selector.slice(2), 10);
}

/** The first item of each key, then the second of each, and so on. */
export function spread<T>(items: readonly T[], keyOf: (item: T) => string): T[] {
  return [...groupBy(items, keyOf).values()]
    .flatMap((same) => same.map((item, turn) => ({ item, turn })))
    .sort((a, b) => a.turn - b.turn)
    .map(({ item }) => item);
}
