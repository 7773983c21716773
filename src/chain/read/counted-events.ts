import { unlessFailed } from "../../common/errors";
import type { Snapshot } from "../types";
import { readEvents, tryReadLogs, topicsOf, type EventSource, type Log } from "./events";
import { findFirstBlock } from "./search";

/** In blocks. Events come in bursts, and a node that serves ten blocks at a time answers for this many in one trip. */
const BURST = 200;

/** An event whose emissions the contract's state counts, so that a search knows where to look and when to stop. */
export interface CountedEvent extends EventSource {
  /** No emission is older. */
  since: number;
  /** Blocks that probably hold one. */
  likelyBlocks: readonly number[];
  /** How many there have been up to and including a block. A node without that block's state refuses. */
  countAt(block: number): Promise<number>;
}

/**
 * Yields the event's logs from one place after another, the cheapest first, for a caller that stops once it has what it
 * lacked. A log may come twice. Only the last resort, a scan, takes requests in proportion to the chain's age.
 */
export async function* searchEvents(snapshot: Snapshot, event: CountedEvent): AsyncGenerator<Log[], void, void> {
  const { address, signature, since } = event;
  const between = (from: number, to: number): Promise<Log[]> =>
    readEvents({ ...snapshot, block: Math.min(to, snapshot.block) }, event, Math.max(from, since));
  // A node that has dropped its oldest logs may still have the ones that are needed.
  const guess = async (from: number, to: number): Promise<Log[]> => (await unlessFailed(between(from, to))) ?? [];

  const all = await tryReadLogs(snapshot, { address, topics: topicsOf(signature) }, since, 0);
  if (all) return yield all;
  yield (await Promise.all([...new Set(event.likelyBlocks)].map((block) => guess(block, block)))).flat();
  yield await guess(since, since + BURST - 1);

  // From the newest burst to the oldest, since what a caller lacks is usually new.
  for (let last: number | undefined = snapshot.block; last >= since + BURST;) {
    yield await between(last - BURST + 1, last);
    const before: number = last - BURST;
    last = await findLatest(event, before);
    if (last === undefined) return yield await between(since + BURST, before);
  }
}

/** The block of the latest emission up to `block`; undefined where the node no longer has the state that would tell. */
async function findLatest(event: CountedEvent, block: number): Promise<number | undefined> {
  const count = await unlessFailed(event.countAt(block));
  if (count === undefined) return undefined;
  if (count <= 0) return event.since;
  return findFirstBlock(event.since, block, async (at) => (await event.countAt(at)) >= count);
}
