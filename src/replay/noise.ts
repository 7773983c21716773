import { hexOf, toWord } from "../common/hex";
import type { SlotField } from "../storage/index";
import { ETHER, maskOf, noiseOf, NOW } from "./evm/state";

/** `modest` amounts survive arithmetic. `dense` ones set bits all over their field, which shows how it is packed. */
export interface Noise {
  seed: number;
  style: "modest" | "dense";
}

/** A plausible word for a slot: each of these fields holds a valid value of its type, and the other bytes are zero. */
export function noiseIn(fields: readonly SlotField[], slot: bigint, noise: Noise): bigint {
  let [word, taken] = [0n, 0n];
  for (const field of fields) {
    const mask = maskOf(field);
    if ((taken & mask) === 0n) word |= (valueFor(field, slot, noise) << BigInt(8 * field.offset)) & mask;
    taken |= mask;
  }
  return word;
}

function valueFor(
  { range: { type }, offset, size, isContent }: SlotField,
  slot: bigint,
  { seed, style }: Noise,
): bigint {
  const random = noiseOf(seed, slot, offset);
  const letters = BigInt(hexOf(Buffer.from(toWord(random).slice(2, 34))));
  if (isContent) return letters;
  if (type.kind === "array") return 8n;
  if (type.kind === "enum") return type.members.length > 1 ? 1n + (random % BigInt(type.members.length - 1)) : 0n;
  if (type.kind !== "value" || type.encoding.endsWith("function")) return 0n;
  if (type.encoding === "bool") return seed % 2 === 0 ? 1n : 0n;
  // A short string lies in the slot itself, with twice its length in the last byte.
  if (type.encoding === "bytes") return ((letters >> 192n) << 192n) | 16n;
  if (type.encoding === "address") return 0x10000n + (random % (1n << 150n));
  if (style === "dense" || type.encoding.startsWith("bytes")) return random;
  const most = size >= 16 ? 1000n * ETHER : size >= 4 ? NOW / 2n : size >= 2 ? 1000n : 2n;
  return 1n + (random % most);
}
