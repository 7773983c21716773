import type { SlotField } from "../storage/index";
import { valueWith, type Comparison, type Move } from "./getter-comparison";
import type { Side } from "./session";
import { ALL_BITS, maskOf, noiseOf } from "./evm/state";

const MOST_SLOTS = 3;
/** The lowest and the highest bit of a slot on which a result depends. */
interface Window {
  low: number;
  high: number;
}

/** Finds a getter that reads the same slot as before, and takes its value from other bits of it. */
export async function findMovedBits(comparison: Comparison): Promise<Move | undefined> {
  const { session } = comparison.replayer;
  const { old, next } = comparison.runs;
  for (const [slot, word] of [...old.reads].filter(([one]) => next.reads.has(one)).slice(-MOST_SLOTS)) {
    const fields = session.usedFields("old", slot);
    const from = fields.length > 0 ? await windowOf(comparison, "old", slot, word) : undefined;
    const to = from && (await windowOf(comparison, "next", slot, word));
    if (!from || !to || (to.low - from.low) * (to.high - from.high) <= 0) continue;
    const fieldAt = ({ low }: Window): SlotField | undefined =>
      fields.find((one) => ((maskOf(one) >> BigInt(low)) & 1n) === 1n);
    const [field, other] = [fieldAt(from), fieldAt(to)];
    if (!field || (other && other.position !== field.position)) continue;
    if (await isSameValue(comparison, slot, from, to))
      return { field, from: slot, to: slot, kind: other ? "encoding" : "moved" };
  }
  return undefined;
}

async function windowOf(comparison: Comparison, side: Side, slot: bigint, word: bigint): Promise<Window | undefined> {
  const value = await valueWith(comparison, side, [[slot, word]]);
  const matters = async (bits: bigint): Promise<boolean> =>
    (await valueWith(comparison, side, [[slot, word ^ bits]])) !== value;
  if (!(await matters(ALL_BITS))) return undefined;
  const fewest = async (bitsOf: (count: bigint) => bigint): Promise<number> => {
    let [tooFew, enough] = [0, 256];
    while (enough - tooFew > 1) {
      const middle = (tooFew + enough) >> 1;
      if (await matters(bitsOf(BigInt(middle)))) enough = middle;
      else tooFew = middle;
    }
    return enough;
  };
  const low = (await fewest((count) => (1n << count) - 1n)) - 1;
  const high = 256 - (await fewest((count) => ALL_BITS ^ (ALL_BITS >> count)));
  return low <= high ? { low, high } : undefined;
}

/** Whether the new version makes of its bits what the old one made of its own. A changed threshold does not. */
async function isSameValue(comparison: Comparison, slot: bigint, from: Window, to: Window): Promise<boolean> {
  const width = BigInt(Math.min(from.high - from.low, to.high - to.low) + 1);
  const results = new Set<string | undefined>();
  for (const value of [0n, 1n, (1n << width) - 1n, BigInt.asUintN(Number(width), noiseOf(slot))]) {
    const result = await valueWith(comparison, "old", [[slot, value << BigInt(from.low)]]);
    if (result !== (await valueWith(comparison, "next", [[slot, value << BigInt(to.low)]]))) return false;
    results.add(result);
  }
  return results.size >= (width === 1n ? 2 : 3);
}
