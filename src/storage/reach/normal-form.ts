import { contains, sumOf, wordBytes, type Term } from "./terms";

/** The bytes of a word; `undefined` for each that is known only at run time. */
type Bytes = (number | undefined)[];

const blank = (size: number): Bytes => new Array<undefined>(size).fill(undefined);
const zeros = (size: number): Bytes => new Array<number>(size).fill(0);

/**
 * The same text for every spelling of a slot that depends on run-time values. Hashed bytes are written out, with `?N`
 * for N bytes and `*` for any number of bytes that only a call decides. `argument(N)` is the constructor's argument
 * at byte N of its encoded arguments, and `argument(N*)` the bytes that the word there points to.
 */
export function normalForm(value: Term): string {
  if (value.value !== undefined) return `0x${value.value.toString(16)}`;
  if (value.op === "keccak") return `keccak256(${preimage(value.args[0]!)})`;
  if (value.op === "argument") return `argument(${value.index}${value.size ? "" : "*"})`;
  const { constant, parts } = sumOf(value);
  if (!isStructured(value) && (hasSeed(value) || !isSeeded(value))) return runs(wordPattern(value));
  if (value.op === "slice") return `${normalForm(value.args[0]!)}[${value.index}:${value.index! + value.size!}]`;
  if (parts[0]?.term === value) return `${value.op}(${value.args.map(normalForm).join()})`;
  const addends = parts.map(({ term, factor }) => normalForm(term) + (factor === 1n ? "" : `*${factor}`)).sort();
  return [...addends, ...(constant ? [`0x${constant.toString(16)}`] : [])].join("+");
}

/** Whether the slot holds a hash of something fixed, so that a caller cannot steer it onto other data. */
export function isNamespaced(value: Term): boolean {
  if (value.op === "argument") return true;
  if (value.op !== "keccak") return value.args.some(isNamespaced);
  return /0x|argument/.test(preimage(value.args[0]!));
}

/** Whether a slot is counted from a word with fixed bytes, as when a key is packed beside a seed without hashing. */
export function isSeeded(value: Term): boolean {
  return hasSeed(value) || (["add", "sub", "not"].includes(value.op) && value.args.some(isSeeded));
}

function hasSeed(value: Term): boolean {
  if (value.value !== undefined) return false;
  return !isStructured(value) && knownBytes(value).filter((byte) => byte !== undefined && byte !== 0).length >= 4;
}

/** Whether a run-time word is too narrow to reach from one hashed slot to another. */
export function isNarrow(value: Term): boolean {
  return knownBytes(value)
    .slice(0, 12)
    .every((byte) => byte === 0);
}

/** How wide each run-time key of a hash is, which is all that tells one key from another. */
export function keyWidths(slot: Term): number[] {
  if (slot.op !== "slice" || isStructured(slot)) return slot.args.flatMap(keyWidths);
  const word = slot.args[0]!;
  return word.op === "filler" ? [] : [knownBytes(word).filter((byte) => byte === undefined).length];
}

/** The hashed parts, in order. */
export function partsOf(bytes: Term): Term[] {
  return bytes.op === "concat" ? bytes.args : [bytes];
}

/** A hash of run-time values alone is as good as any other run-time value. */
function isStructured(value: Term): boolean {
  return isNamespaced(value) && contains(value, ({ op }) => op === "keccak" || op === "argument");
}

function preimage(bytes: Term): string {
  const pieces: string[] = [];
  let pending: Bytes = [];
  const flush = (...next: string[]): void => {
    pieces.push(...(pending.length > 0 ? [runs(pending)] : []), ...next);
    pending = [];
  };
  for (const part of partsOf(bytes)) {
    const fixed = fixedBytes(part);
    if (fixed) pending = pending.concat(fixed);
    else if (part.op === "slice") flush(normalForm(part.size === 32 ? part.args[0]! : part));
    else flush(part.op === "argument" ? normalForm(part) : "*");
  }
  flush();
  return pieces.join().replace(/\*(,\*)+/g, "*");
}

function fixedBytes(part: Term): Bytes | undefined {
  if (part.bytes) return [...part.bytes];
  if (part.op !== "slice" || isStructured(part.args[0]!)) return undefined;
  return wordPattern(part.args[0]!).slice(part.index, part.index! + part.size!);
}

/** A key is the same key whether or not its high bytes are known to be clean. */
function wordPattern(word: Term): Bytes {
  const bytes = knownBytes(word);
  return bytes[31] === undefined && bytes.every((byte) => !byte) ? blank(32) : bytes;
}

function knownBytes(word: Term): Bytes {
  if (word.value !== undefined) return [...wordBytes(word.value)];
  const [a, b] = word.args as [Term, Term];
  switch (word.op) {
    case "and":
      return combine(a, b, (x, y) => (x === 0 || y === 0 ? 0 : x && y && x & y));
    case "or":
    case "xor":
      return combine(a, b, (x, y) =>
        x === undefined || y === undefined ? undefined : word.op === "or" ? x | y : x ^ y,
      );
    case "shl":
    case "shr":
      return a.value === undefined || a.value > 255n ? blank(32) : shifted(word.op, Number(a.value), knownBytes(b));
    case "mod":
      return b.value === undefined ? blank(32) : lowBytes(Math.ceil(b.value.toString(16).length / 2));
    case "word": {
      const parts = partsOf(a).map(fixedBytes);
      return parts.includes(undefined) ? blank(32) : [...parts.flat(), ...zeros(32)].slice(0, 32);
    }
    default:
      return lowBytes(word.args.length === 0 ? (word.size ?? 32) : 32);
  }
}

function lowBytes(size: number): Bytes {
  return [...zeros(32 - size), ...blank(size)];
}

function combine(a: Term, b: Term, join: (x?: number, y?: number) => number | undefined): Bytes {
  const right = knownBytes(b);
  return knownBytes(a).map((byte, index) => join(byte, right[index]));
}

function shifted(op: string, bits: number, bytes: Bytes): Bytes {
  const whole = Math.floor(bits / 8);
  const moved = bits % 8 === 0 ? bytes : blank(32);
  return op === "shl" ? [...moved.slice(whole), ...zeros(whole)] : [...zeros(whole), ...moved.slice(0, 32 - whole)];
}

function runs(bytes: Bytes): string {
  const written = bytes.map((byte) => byte?.toString(16).padStart(2, "0") ?? "?").join("");
  return (written.match(/\?+|[^?]+/g) ?? []).map((run) => (run[0] === "?" ? `?${run.length}` : `0x${run}`)).join();
}
