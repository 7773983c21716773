import type { Type } from "../layout/model";
import { ROUTES } from "../types";
import type { Node } from "./ast";

/**
 * A value of the program, as far as it is known before the program runs. A word is kept as the EVM keeps it.
 *
 * Besides the EVM's arithmetic, `op` is one of:
 * - `number`, `text`: a known word, known bytes
 * - `runtime`, `sender`, `self`: what only a call decides; `unknown`: what the evaluator could not follow
 * - `parameter`, `argument`, `immutable`: a function's parameter, a constructor's argument, an immutable
 * - `choice`: a condition and two outcomes
 * - `keccak`, `concat`, `slice` (bytes of a word), `word` (of bytes), `length`, `padding`: bytes and their hashes
 * - `filler`: an offset or a length that `abi.encode` adds
 * - `pointer`: a reference into storage; `anchor`: its slot; `elsewhere`: some slot of a root that is already known
 * - `tuple`, `item`, `with`: structs and arrays in memory, a part of one, and one with a part replaced
 * - `function`, `result`: an internal function as a value, and what calling one returns
 * - `free`, `address`: the free memory pointer, and where some bytes lie in memory
 */
export interface Term {
  op: string;
  args: Term[];
  /** Whether a parameter occurs in it, so that each caller may learn more. */
  open: boolean;
  /** How many nodes it has, written out as a tree. */
  weight: number;
  value?: bigint;
  bytes?: Buffer;
  /** A parameter's position, an argument's offset in the encoded arguments, or the first byte of a slice. */
  index?: number;
  /** The bytes that a slice takes or that a run-time word can fill. An argument of dynamic size has none. */
  size?: number;
  type?: Type;
  node?: Node;
  /** The constant that a known value was declared as. */
  constant?: { name: string; source: string };
  /** The expression that a number was folded from. */
  origin?: Term;
  /** A zero that stands only because nothing was assigned. */
  unset?: true;
  /** Where a run-time value comes from: the block's `timestamp` or `number`, the `facet`'s own address, or `ROUTES`. */
  source?: string;
  /** Its value as long as nothing is stored, and the facts of waiting for the fields that it is read from. */
  blank?: { value: bigint; awaits: bigint };
  /** For a word from `sload`: the facts of taking some of its bytes as one number. */
  loaded?: (bytes: bigint) => bigint;
  key?: string;
}

export type Details = Partial<Omit<Term, "op" | "args" | "open" | "weight" | "key">>;

/** A term exactly as given; `build` also simplifies. */
export function term(op: string, args: Term[] = [], details: Details = {}): Term {
  let open = op === "parameter";
  let weight = 1;
  for (const arg of args) {
    open ||= arg.open;
    weight += arg.weight;
  }
  return { op, args, open, weight, ...details };
}

export function number(value: bigint | number, origin?: Term): Term {
  return { op: "number", args: [], open: false, weight: 1, value: BigInt.asUintN(256, BigInt(value)), origin };
}

export function text(bytes: Buffer): Term {
  return term("text", [], { bytes });
}

export function runtime(size = 32): Term {
  return size === 32 ? RUNTIME : term("runtime", [], { size });
}

/** Whether nothing is known of a word that would tell it from another in a slot's expression. */
export function isAnyWord({ op, size, constant }: Term): boolean {
  return op === "runtime" && size === 32 && !constant;
}

export function isOwnAddress(value: Term): boolean {
  return contains(value, ({ source }) => source === "facet");
}

/** Whether a value is what a mapping by selector holds, or a part of that. */
export function isRouted({ source, args, op }: Term): boolean {
  if (source === ROUTES) return true;
  return op !== "choice" && args.some(isRouted) && args.every((arg) => arg.value !== undefined || isRouted(arg));
}

export function pointer(slot: Term, type: Type): Term {
  return term("pointer", [slot], { type });
}

/** The slot of a storage reference, which remembers the type that lies there. */
export function anchorOf(reference: Term): Term {
  return reference.op === "pointer" ? term("anchor", reference.args, { type: reference.type }) : reference;
}

export const RUNTIME = term("runtime", [], { size: 32 });
export const UNKNOWN = term("unknown");
export const ELSEWHERE = term("elsewhere");
export const SENDER = term("sender", [], { size: 20 });
export const SELF = term("self", [], { size: 20 });
export const ZERO = number(0);
export const ONE = number(1);
export const UNSET: Term = { ...number(0), unset: true };

/** Equal for terms that are written alike. */
export function keyOf(value: Term): string {
  if (value.key !== undefined) return value.key;
  const { op, index, size, node, type, constant, bytes, args } = value;
  const typeName = type && "name" in type ? type.name : type?.kind;
  const details = [value.value, bytes?.toString("hex"), index, size, node?.id, typeName, constant?.name];
  if (value.source === ROUTES) details.push(ROUTES);
  return (value.key = `${op}[${details.join()}](${args.map(keyOf).join()})`);
}

export function contains(value: Term, test: (part: Term) => boolean): boolean {
  return test(value) || value.args.some((arg) => contains(arg, test));
}

export function wordBytes(value: bigint): Buffer {
  return Buffer.from(value.toString(16).padStart(64, "0"), "hex");
}

/** Up to 32 bytes as a word, aligned to the left. */
export function wordOfBytes(bytes: Buffer): bigint {
  return BigInt(`0x${bytes.toString("hex", 0, 32).padEnd(64, "0")}`);
}

/** A sum of a number and multiples of terms that are no sums. */
export interface Sum {
  constant: bigint;
  parts: { term: Term; factor: bigint }[];
}

export function sumOf(value: Term, factor = 1n, sum: Sum = { constant: 0n, parts: [] }): Sum {
  const [a, b] = value.args as [Term, Term];
  if (value.value !== undefined) sum.constant = BigInt.asUintN(256, sum.constant + value.value * factor);
  else if (value.op === "add") sumOf(b, factor, sumOf(a, factor, sum));
  else if (value.op === "sub") sumOf(b, -factor, sumOf(a, factor, sum));
  else if (value.op === "mul" && a.value !== undefined) sumOf(b, factor * a.value, sum);
  else if (value.op === "mul" && b.value !== undefined) sumOf(a, factor * b.value, sum);
  else if (value.op === "shl" && a.value !== undefined && a.value < 64n) sumOf(b, factor << a.value, sum);
  else sum.parts.push({ term: value, factor });
  return sum;
}
