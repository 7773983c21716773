import { unlessRefused } from "./snapshot";

const PROBES_PER_TRIP = 16;

/**
 * The first block from `low` to `high` at which `holds` is true, given that it is true at `high` and stays true once
 * it is. Undefined where the node no longer has the state that would tell.
 */
export async function findFirstBlock(
  low: number,
  high: number,
  holds: (block: number) => Promise<boolean>,
): Promise<number | undefined> {
  let floorKnown = true;
  while (low < high) {
    const step = Math.ceil((high - low) / PROBES_PER_TRIP);
    const blocks = Array.from({ length: Math.ceil((high - low) / step) }, (_, index) => low + index * step);
    const results = await Promise.all(blocks.map((block) => unlessRefused(holds(block))));
    const first = results.includes(true) ? results.indexOf(true) : blocks.length;
    high = blocks[first] ?? high;
    if (first > 0) {
      // A pruned node lacks only old state, so the answer may still lie above a block that it refused.
      low = blocks[first - 1]! + 1;
      floorKnown = results[first - 1] === false;
    }
  }
  return floorKnown ? high : undefined;
}
