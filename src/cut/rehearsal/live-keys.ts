import { encodeLeaves, isDynamic, type Leaf, type Value } from "../../chain/abi/leaves";
import type { Log } from "../../chain/read/events";
import { groupBy } from "../../common/group";
import type { Address } from "../../common/hex";
import { interleave, nearestPicks } from "../../common/picks";
import { withArguments, type View } from "./views";

// A view with arguments shows nothing unless it is called with keys that hold data. The diamond's own logs name them.

const MOST_CALLS = 240;
const MOST_CALLS_PER_VIEW = 24;
const MOST_LOGS = 32;
const MOST_DATA_WORDS = 8;
/** No amount is this large, and hardly any address is smaller. */
const SMALLEST_ADDRESS = 1n << 120n;
const ADDRESS_LIMIT = 1n << 160n;

/** Values that were seen together, such as an owner and a spender, the likeliest keys first. */
interface Keys {
  addresses: bigint[];
  ids: bigint[];
}

/** Calls of each view with the addresses and ids in `logs`, and with `accounts`. Every view gets its turn early. */
export function callsWithLiveKeys(views: readonly View[], logs: readonly Log[], accounts: readonly Address[]): View[] {
  // A rare event names other keys than a frequent one.
  const varied = interleave([...groupBy(logs, ({ topics }) => topics[0]).values()]).slice(0, MOST_LOGS);
  const seen = varied.map(keysIn);
  const known = { addresses: [...new Set(accounts)].map(BigInt), ids: [1n, 0n] };
  const all = [...seen, known];
  const anywhere = { addresses: all.flatMap(({ addresses }) => addresses), ids: all.flatMap(({ ids }) => ids) };
  const groups = [{ ...known, ids: [] }, ...seen, known];
  return interleave(views.map((view) => callsOf(view, groups, anywhere))).slice(0, MOST_CALLS);
}

function keysIn({ topics, data }: Log): Keys {
  const indexed = topics.slice(1).map(BigInt);
  const plain = (data.slice(2).match(/.{64}/g) ?? []).slice(0, MOST_DATA_WORDS).map((word) => BigInt(`0x${word}`));
  const isAddress = (word: bigint): boolean => word >= SMALLEST_ADDRESS && word < ADDRESS_LIMIT;
  const words = [...indexed, ...plain];
  const maybeAddresses = indexed.filter((word) => word !== 0n && word < SMALLEST_ADDRESS);
  // An indexed zero is mostly the sender of a mint.
  const ids = words.filter((word) => !isAddress(word)).sort((a, b) => Number(a === 0n) - Number(b === 0n));
  return { addresses: [...words.filter(isAddress), ...maybeAddresses], ids };
}

function callsOf(view: View, groups: readonly Keys[], anywhere: Keys): View[] {
  const { inputs = [] } = (view.after ?? view.before)!;
  const { leaves } = encodeLeaves(inputs, 1, () => 0n);
  const ranked = groups.flatMap((keys, age) => {
    const choices = leaves.map((leaf, index) => {
      const own = candidatesFor(leaf, keys);
      const fitting = own.length > 0 ? own : candidatesFor(leaf, anywhere);
      // The second address parameter starts with the second address of the log.
      const turn = leaves.slice(0, index).filter(({ type }) => type === leaf.type).length % fitting.length;
      return [...fitting.slice(turn), ...fitting.slice(0, turn)];
    });
    return nearestPicks(choices, MOST_CALLS_PER_VIEW).map((values, rank) => ({ values, rank: age + rank }));
  });
  const distinct = new Map(ranked.sort((a, b) => a.rank - b.rank).map(({ values }) => [values.join(), values]));
  return [...distinct.values()]
    .slice(0, MOST_CALLS_PER_VIEW)
    .map((values) => withArguments(view, encodeLeaves(inputs, 1, (_, index) => values[index]!).encoded));
}

function candidatesFor({ type, enumName }: Leaf, { addresses, ids }: Keys): Value[] {
  if (isDynamic(type)) return ["0x"];
  if (enumName || type === "bool") return [1n, 0n];
  if (type === "address") return [...new Set(addresses)];
  const size = BigInt(/\d+/.exec(type)?.[0] ?? 256);
  const fits = (word: bigint): boolean =>
    type.startsWith("bytes") ? word % (1n << (256n - 8n * size)) === 0n : type.startsWith("int") || word < 1n << size;
  return [...new Set(ids.filter(fits))];
}
