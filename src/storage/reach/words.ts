import { sizeOf, type Field } from "../layout/model";
import type { FactSet } from "./facts";
import type { Term } from "./terms";

const ALL = (1n << 256n) - 1n;

/** What `sstore` does to each byte of a slot, one bit for each byte. A byte in no mask becomes zero. */
export interface Filling {
  given: bigint;
  /** The same, if a number of any size is meant only for the field at which it starts. */
  meant: bigint;
  /** Those that come back from `sload`. */
  kept: bigint;
}

/** `isPlain` says that no part of the value is a loaded word, other than those that are known to be. */
export function fillingOf(value: Term, isPlain: boolean): Filling {
  const bitsOf = (part: Term, kind: keyof Filling): bigint => {
    if (part.loaded) return kind === "kept" ? ALL : 0n;
    if (part.value !== undefined) return kind === "kept" ? 0n : part.value;
    const step = stepOf(part);
    if (step) return step.forward(bitsOf(step.operand, part.op === "and" && kind === "meant" ? "given" : kind));
    const parts = /^(or|xor|add)$/.test(part.op) ? part.args : part.op === "choice" ? part.args.slice(1) : undefined;
    if (parts) return parts.reduce((bits, arg) => bits | bitsOf(arg, kind), 0n);
    if (kind === "kept") return 0n;
    const size = part.args.length === 0 ? (part.size ?? 32) : 32;
    return size === 32 && kind === "meant" && isPlain ? 0xffn : (1n << BigInt(size * 8)) - 1n;
  };
  const [given, meant, kept] = (["given", "meant", "kept"] as const).map((kind) => bytesOf(bitsOf(value, kind)));
  return { given: given!, meant: meant!, kept: kept! };
}

/** The facts of taking a value as one number, for each loaded word whose bits are in it. */
export function takenWhole(value: Term, bits = ALL): FactSet {
  if (value.loaded) return value.loaded(bytesOf(bits));
  const step = stepOf(value);
  if (step) return takenWhole(step.operand, step.backward(bits));
  if (!/^(tuple|choice|add|sub|eq|lt|gt|iszero)$/.test(value.op)) return 0n;
  return value.args.reduce(
    (facts, arg) => facts | takenWhole(arg, /^(add|sub|choice)$/.test(value.op) ? bits : ALL),
    0n,
  );
}

/** The bytes of its slot that a field takes. */
export function bytesOfField({ type, offset }: Field): bigint {
  const size = sizeOf(type);
  return ((1n << (size < 32n ? size : 32n)) - 1n) << BigInt(offset);
}

interface Step {
  operand: Term;
  forward(bits: bigint): bigint;
  backward(bits: bigint): bigint;
}

/** A mask or a shift by a known amount: where the operand's bits go, and where the result's come from. */
function stepOf({ op, args }: Term): Step | undefined {
  if (args.length !== 2) return undefined;
  const known = args.find(({ value }) => value !== undefined);
  const operand = args.find((arg) => arg !== known)!;
  const amount = known?.value;
  if (amount === undefined) return undefined;
  if (op === "and") return { operand, forward: (bits) => bits & amount, backward: (bits) => bits & amount };
  const power = amount > 0n && (amount & (amount - 1n)) === 0n ? BigInt(amount.toString(2).length - 1) : undefined;
  const shifts = (op === "shl" || op === "shr") && known === args[0] && amount < 256n;
  const by = shifts ? amount : op === "mul" || (op === "div" && known === args[1]) ? power : undefined;
  if (by === undefined) return undefined;
  const left = op === "shl" || op === "mul" ? by : -by;
  return { operand, forward: (bits) => (bits << left) & ALL, backward: (bits) => (bits >> left) & ALL };
}

function bytesOf(bits: bigint): bigint {
  let bytes = 0n;
  for (let index = 0n; index < 32n; index++) if ((bits >> (index * 8n)) & 0xffn) bytes |= 1n << index;
  return bytes;
}
