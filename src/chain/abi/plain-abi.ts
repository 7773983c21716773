// ethers copies its whole buffer for each nested value, which takes longer than a round trip for a loupe or a rehearsal.
// This handles well-formed values of the common types, and leaves anything else to ethers, with its errors.
import { ParamType } from "ethers/abi";
import { getAddress } from "ethers/address";
import { oncePer } from "../../common/once";

const WORD = 64;
const UNUSUAL = new Error("This is left to ethers.");
const ZEROS = /^0*$/;

interface Shape {
  kind: string;
  /** In hex digits, of a `uint` or of fixed bytes. */
  digits: number;
  /** The fields of a tuple, or the one item type of a list. */
  parts: Shape[];
  isDynamic: boolean;
  /** In hex digits, in the head of whatever holds it. */
  size: number;
}

const shapeOfText = oncePer((type: string): Shape => shapeOf(ParamType.from(type)));
const checksummed = oncePer((digits: string): string => getAddress(`0x${digits}`));

function shapeOf(type: ParamType): Shape {
  const [, family, width] = /^(uint|bytes)(\d+)$/.exec(type.type) ?? [];
  const isList = type.arrayLength === -1;
  const parts = (isList ? [type.arrayChildren!] : (type.components ?? [])).map(shapeOf);
  const kind = isList ? "list" : family === "bytes" ? "fixed" : (family ?? type.baseType);
  const isDynamic = isList || kind === "bytes" || kind === "string" || parts.some((part) => part.isDynamic);
  const size = kind === "tuple" && !isDynamic ? parts.reduce((sum, part) => sum + part.size, 0) : WORD;
  const isKnown = /^(uint|fixed|address|bool|bytes|list|tuple)$/.test(kind) && size > 0;
  if (!isKnown) throw UNUSUAL;
  return { kind, digits: Number(width) / (family === "uint" ? 4 : 0.5), parts, isDynamic, size };
}

function unlessUnusual<T>(run: () => T): T | undefined {
  try {
    return run();
  } catch {
    return undefined;
  }
}

export function encodePlain(types: readonly string[], values: readonly unknown[]): string | undefined {
  return unlessUnusual(() => `0x${encodeAll(types.map(shapeOfText), values)}`);
}

function encodeAll(shapes: readonly Shape[], values: unknown): string {
  if (!Array.isArray(values) || values.length !== shapes.length) throw UNUSUAL;
  const headSize = shapes.reduce((sum, shape) => sum + shape.size, 0);
  let [head, tail] = ["", ""];
  shapes.forEach((shape, index) => {
    const encoded = encodeOne(shape, values[index]);
    head += shape.isDynamic ? wordOf((headSize + tail.length) / 2) : encoded;
    if (shape.isDynamic) tail += encoded;
  });
  return head + tail;
}

function encodeOne({ kind, digits, parts }: Shape, value: unknown): string {
  if (kind === "tuple") return encodeAll(parts, value);
  if (kind === "list" && Array.isArray(value))
    return (
      wordOf(value.length) +
      encodeAll(
        value.map(() => parts[0]!),
        value,
      )
    );
  if (kind === "bool" && typeof value === "boolean") return wordOf(Number(value));
  if (kind === "uint" && (typeof value === "bigint" || Number.isSafeInteger(value))) {
    const number = value as bigint | number;
    if (number >= 0 && number.toString(16).length <= digits) return wordOf(number);
  }
  if (typeof value !== "string" || !/^0x[0-9a-fA-F]*$/.test(value) || value.length % 2 !== 0) throw UNUSUAL;
  const hex = value.slice(2).toLowerCase();
  if (kind === "address" && hex.length === 40 && checksummed(hex) === value) return hex.padStart(WORD, "0");
  if (kind === "fixed" && hex.length === digits) return hex.padEnd(WORD, "0");
  if (kind === "bytes") return wordOf(hex.length / 2) + hex.padEnd(Math.ceil(hex.length / WORD) * WORD, "0");
  throw UNUSUAL;
}

function wordOf(value: bigint | number): string {
  return value.toString(16).padStart(WORD, "0");
}

/** Only for the canonical encoding, in which each part follows the one before. Data after the values is ignored. */
export function decodePlain(types: readonly string[], data: string): unknown[] | undefined {
  const hex = data.slice(2).toLowerCase();
  let at = 0;
  const take = (length = WORD): string => {
    if (at + length > hex.length) throw UNUSUAL;
    return hex.slice(at, (at += length));
  };
  const fitted = (value: string, padding: string): string => {
    if (!ZEROS.test(padding)) throw UNUSUAL;
    return value;
  };
  const right = (digits: number, word = take()): string => fitted(word.slice(-digits), word.slice(0, -digits));
  const count = (): number => parseInt(right(8), 16);

  const all = (length: number, shapeAt: (index: number) => Shape): unknown[] => {
    const start = at;
    if (length * WORD > hex.length - at) throw UNUSUAL;
    const heads = Array.from({ length }, (_, index) => (shapeAt(index).isDynamic ? count() : one(shapeAt(index))));
    return heads.map((head, index) => {
      if (!shapeAt(index).isDynamic) return head;
      if (start + 2 * (head as number) !== at) throw UNUSUAL;
      return one(shapeAt(index));
    });
  };
  const one = ({ kind, digits, parts }: Shape): unknown => {
    if (kind === "tuple") return all(parts.length, (index) => parts[index]!);
    if (kind === "list") return all(count(), () => parts[0]!);
    if (kind === "uint") return BigInt(`0x${right(digits)}`);
    if (kind === "address") return checksummed(right(40));
    if (kind === "bool") return right(1) !== "0";
    const length = kind === "fixed" ? digits : 2 * count();
    const padded = take(Math.ceil(length / WORD) * WORD);
    return `0x${fitted(padded.slice(0, length), padded.slice(length))}`;
  };
  if (!/^[0-9a-f]*$/.test(hex) || hex.length % 2 !== 0) return undefined;
  return unlessUnusual(() => all(types.length, (index) => shapeOfText(types[index]!)));
}
