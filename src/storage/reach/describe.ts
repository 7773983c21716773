import { hexOf } from "../../common/hex";
import { partsOf } from "./normal-form";
import type { Term } from "./terms";

const DEEPEST = 12;
const SIGNS: Record<string, string> = { add: "+", sub: "-", mul: "*", and: "&", or: "|", xor: "^" };

/** A slot as a person would write it. */
export function describe(value: Term, depth = 0): string {
  if (depth > DEEPEST) return "…";
  const inner = (arg: Term): string => describe(arg, depth + 1);
  // A constant that only holds digits says less than its name does, unless it is the whole slot.
  if (value.constant) return depth > 0 && !value.origin && !value.bytes ? value.constant.name : value.constant.source;
  if (value.origin) return describe(value.origin, depth);
  if (value.value !== undefined) return describeNumber(value.value);
  if (value.bytes) return describeBytes(value.bytes);
  // A mask that only cleans a key's high bytes is noise.
  const mask = value.op === "and" ? value.args.find((arg) => arg.value !== undefined) : undefined;
  if (mask && (mask.value! & (mask.value! + 1n)) === 0n) return inner(value.args.find((arg) => arg !== mask)!);
  const sign = SIGNS[value.op];
  if (sign) return value.args.map(inner).join(` ${sign} `);
  switch (value.op) {
    case "keccak":
      return `keccak256(${inner(value.args[0]!)})`;
    case "concat":
      return asWritten(partsOf(value)).map(inner).join(", ");
    case "slice":
    case "word":
    case "anchor":
      return describe(value.args[0]!, depth);
    case "argument":
      return value.node?.name ?? "argument";
    case "sender":
      return "msg.sender";
    default:
      return value.args.length > 0 && value.op !== "item" ? `${value.op}(${value.args.map(inner).join(", ")})` : "key";
  }
}

/** The constants that a slot is made from. */
export function labelOf(value: Term): string | undefined {
  const names = new Set<string>();
  const seen = new Set<Term>();
  const visit = (part: Term, depth: number): void => {
    if (seen.has(part) || depth > DEEPEST) return;
    seen.add(part);
    if (part.constant) names.add(part.constant.name);
    else for (const next of part.origin ? [part.origin] : part.args) visit(next, depth + 1);
  };
  visit(value, 0);
  return [...names].join("+") || undefined;
}

/** Undoes `abi.encode`, which puts an offset where a string was written and the string, padded, at the end. */
function asWritten(parts: Term[]): Term[] {
  const isFiller = (part: Term): boolean => {
    const word = (part.origin ?? part).args[0];
    return (word?.origin ?? word)?.op === "filler";
  };
  const strings = parts.filter(isFiller).length / 2;
  if (!Number.isInteger(strings) || strings * 4 > parts.length) return parts;
  const heads = parts.slice(0, parts.length - strings * 3);
  let next = heads.length - 2;
  return heads.map((part) => (isFiller(part) ? (parts[(next += 3)] ?? part) : part));
}

function describeNumber(value: bigint): string {
  if (value < 4096n) return value.toString();
  const inverse = BigInt.asUintN(256, ~value);
  return inverse < 65536n ? `~0x${inverse.toString(16)}` : `0x${value.toString(16)}`;
}

function describeBytes(bytes: Buffer): string {
  const printable = bytes.every((byte) => byte >= 0x20 && byte < 0x7f);
  return printable ? JSON.stringify(bytes.toString()) : hexOf(bytes);
}
