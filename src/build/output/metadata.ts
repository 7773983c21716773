import { byteLength, bytesOf, type Hex } from "../../common/hex";
import type { ByteRange } from "../types";

const CBOR_MAP = 0xa0;
const CBOR_BYTES = 2;
const CBOR_TEXT = 3;
const CBOR_TRUE = 0xf5;
const KEYS = ["ipfs", "bzzr0", "bzzr1", "solc", "experimental"];
/** Far above what solc writes, even with the version string of a nightly build. */
const LONGEST_TRAILER = 512;
const ENCODED_KEYS = KEYS.map((key) => (0x60 + key.length).toString(16) + Buffer.from(key).toString("hex"));
/** A small map and its first key. */
const TRAILER_START = new RegExp(`(?=a[1-5](?:${ENCODED_KEYS.join("|")}))`, "g");

/** The trailer that ends `code`: solc's CBOR map followed by its length in two bytes. */
export function finalTrailer(code: Hex): ByteRange | undefined {
  const size = byteLength(code);
  if (size < 2 || !Number.isInteger(size)) return undefined;
  const length = parseInt(code.slice(-4), 16) + 2;
  const start = size - length;
  return start >= 0 && trailerLengthAt(code, start) === length ? { start, length } : undefined;
}

/** Everything in `code` that has the form of a trailer. A constant can have it too, so callers must tell them apart. */
export function trailerCandidates(code: Hex): ByteRange[] {
  const found: ByteRange[] = [];
  for (const { index } of code.matchAll(TRAILER_START)) {
    const start = (index - 2) / 2;
    const length = Number.isInteger(start) ? trailerLengthAt(code, start) : undefined;
    if (length !== undefined) found.push({ start, length });
  }
  return found;
}

/** The hex digits of a range, without `0x`. */
export function digitsAt(code: Hex, { start, length }: ByteRange): string {
  return code.slice(2 + 2 * start, 2 + 2 * (start + length));
}

function trailerLengthAt(code: Hex, start: number): number | undefined {
  const bytes = bytesOf(`0x${digitsAt(code, { start, length: LONGEST_TRAILER })}`);
  const entries = (bytes[0] ?? 0) - CBOR_MAP;
  if (entries < 1 || entries > KEYS.length) return undefined;
  let at = 1;
  for (let entry = 0; entry < entries; entry++) {
    const key = stringAt(bytes, at);
    if (key?.type !== CBOR_TEXT || !KEYS.includes(bytes.toString("latin1", key.start, key.end))) return undefined;
    const end = bytes[key.end] === CBOR_TRUE ? key.end + 1 : stringAt(bytes, key.end)?.end;
    if (end === undefined) return undefined;
    at = end;
  }
  return at + 2 <= bytes.length && bytes.readUInt16BE(at) === at ? at + 2 : undefined;
}

function stringAt(bytes: Buffer, at: number): { type: number; start: number; end: number } | undefined {
  const head = bytes[at] ?? 0;
  const [type, size] = [head >> 5, head & 31];
  if ((type !== CBOR_BYTES && type !== CBOR_TEXT) || size > 24) return undefined;
  // Sizes below 24 are in the head itself; 24 says that the next byte holds the size.
  const start = size < 24 ? at + 1 : at + 2;
  const end = start + (size < 24 ? size : (bytes[at + 1] ?? 0));
  return end <= bytes.length ? { type, start, end } : undefined;
}
