// A node gives the state at the end of a block, so what the earlier transactions of a block wrote has to be worked out.
import type { PastTransaction } from "../chain/read/past";
import type { Header } from "./runner";
import type { Blocks, Setup } from "./setup";
import { untilKnown, type BlockState, type Key, type Values } from "./state";
import type { Pair } from "./verdict";

/** Of a fuller block, only the last ones that name an account which the transaction uses are run. */
const MOST_EARLIER = 12;

export interface Earlier {
  writes: Values;
  /** Whether the new code has read a value that the transactions which were left out may have changed. */
  leavesDoubt(pair: Pair): Promise<boolean>;
}

/** Undefined if the block changes nothing that the two runs took from the block before it. */
export async function earlierInBlock(
  { runner }: Setup,
  blocks: Blocks,
  { transaction, header, block }: { transaction: PastTransaction; header: Header; block: BlockState },
  { live, next }: Pair,
): Promise<Earlier | undefined> {
  const [number, index] = [Number(transaction.blockNumber), Number(transaction.transactionIndex)];
  if (index === 0) return undefined;
  const taken = [...live.world.fromBlock, ...next.world.fromBlock];
  const atEnd = blocks.state(number);
  if (taken.length === 0) return undefined;
  const [whole] = await Promise.all([blocks.transactions(number), atEnd.load(taken)]);
  if (taken.every((key) => atEnd.values.get(key) === block.values.get(key))) return undefined;

  const all = whole.slice(0, index);
  const accounts = [...new Set([...live.world.used, ...next.world.used].map((key) => key.split(" ")[1]!.slice(2)))];
  const isRelated = ({ from, to, input }: PastTransaction): boolean =>
    from === transaction.from || accounts.some((account) => `${to} ${input}`.toLowerCase().includes(account));
  const chosen = all.length <= MOST_EARLIER ? all : all.filter(isRelated).slice(-MOST_EARLIER);
  await block.load((await Promise.all(chosen.map((one) => blocks.likelyKeys(one)))).flat());
  const writes = await untilKnown(block, [], (world) => runner.writesOf(world, header, chosen));
  return {
    writes,
    async leavesDoubt(pair) {
      if (chosen.length === index) return false;
      // The live code has repeated its real outcome, which speaks for the values that it read.
      const isOwn = (key: Key): boolean => !pair.live.world.used.has(key);
      const { world } = pair.next;
      const own = [...world.used].filter((key) => isOwn(key) && (world.fromBlock.has(key) || writes.has(key)));
      await atEnd.load(own);
      return own.some((key) => atEnd.values.get(key) !== world.peek(key));
    },
  };
}
