import { toWord } from "../../common/hex";
import { elementary, FAR, sizeOf, slotsOf, WORD, type Field, type Type } from "../layout/model";
import { ascending } from "../layout/stored";
import { build, keccak, rewrite, slice } from "./fold";
import { isNamespaced, isNarrow, isSeeded, normalForm, partsOf } from "./normal-form";
import { contains, sumOf, wordOfBytes, number, RUNTIME, type Sum, type Term } from "./terms";

/** Where a type lies. Slots that are hashed as Solidity hashes them count as a mapping or array at their base. */
export interface Location {
  slot: string;
  shift: bigint;
  type: Type;
  /** The slot's expression, without the keys that went into `type`. */
  base: Term;
  /** The slots from one instance to the next, if a run-time index counts them off. */
  stride?: bigint;
  /** The form is known, but a run-time value in it is wide enough to reach any slot. */
  unbounded?: boolean;
}

/** The part of a known pointer's data that a slot falls on. */
export interface Landing {
  /** The fields on the way there. */
  fields: Field[];
  /** What lies there: a leaf, or all that a run-time offset may select from. */
  type: Type;
  /** The fields that share the slot, if it is known which slot of a struct it is. */
  packed?: Field[];
}

/** Locates a term without choices; `undefined` if it may be any slot. */
export function locate(slot: Term, type: Type): Location | undefined {
  const bare = rewrite(slot, (node, args) => (node.op === "anchor" ? args[0] : undefined));
  return contains(bare, ({ op }) => op === "unknown" || op === "elsewhere") ? undefined : locateBare(bare, type);
}

function locateBare(slot: Term, type: Type): Location | undefined {
  const sum = sumOf(slot);
  const { constant, parts } = sum;
  if (parts.length === 0) return { slot: toWord(constant), shift: 0n, type, base: slot };

  const step = hashedStep(slot, sum);
  const outer = step && locateBare(step.base, containerFor(step, type));
  if (outer) return { ...outer, stride: step.stride || undefined };

  const shift = BigInt.asIntN(256, constant);
  const near = -FAR < shift && shift < FAR;

  if (isNamespaced(slot) || isSeeded(slot)) {
    const rest = near ? build("sub", [slot, number(shift)]) : slot;
    const stride = strideOf(parts.filter(({ term }) => !isNamespaced(term) && !isSeeded(term)));
    const unbounded = parts.some(({ term }) => term.op === "xor" && term.args.some(isFreeWord));
    return { slot: normalForm(rest), shift: near ? shift : 0n, type, base: slot, stride, unbounded };
  }
  if (near) return undefined;
  // An index from a hashed slot makes an array without a length.
  const stride = strideOf(parts);
  const unbounded = !parts.every(({ term }) => isNarrow(term));
  return { slot: `${toWord(constant)}+?*${stride}`, shift: 0n, type, base: slot, stride, unbounded };
}

/** The smallest step that the run-time addends of a slot can take. */
function strideOf(indexes: Sum["parts"]): bigint | undefined {
  return indexes.map(({ factor }) => (factor < 0n ? -factor : factor)).sort(ascending)[0];
}

function isFreeWord(value: Term): boolean {
  return value.value === undefined && !isNamespaced(value) && !isNarrow(value);
}

/** A slot such as `keccak256(abi.encode("pool", 1))` with its constant keys left open; `undefined` if it has none. */
export function withAnyKeys({ origin }: Term): Term | undefined {
  const hashed = origin?.op === "keccak" ? origin.args[0]!.origin : undefined;
  if (hashed?.op !== "concat") return undefined;
  const isKey = (part: Term, index: number): boolean => {
    const word = part.origin?.op === "slice" ? part.origin.args[0]! : undefined;
    // The second of two words is the slot of a mapping, however small it is.
    const isBase = hashed.args.length === 2 && index === 1 && hashed.args[0]!.origin?.op === "slice";
    return !!word && word.value! < 1n << 160n && word.origin?.op !== "filler" && !(isBase && isKey(hashed.args[0]!, 0));
  };
  if (!hashed.args.some(isKey) || hashed.args.every(isKey)) return undefined;
  const open = ({ origin: sliced }: Term): Term => slice(RUNTIME, sliced!.index, sliced!.size);
  return keccak(...hashed.args.map((part, index) => (isKey(part, index) ? open(part) : part)));
}

/** One step of Solidity's own slot arithmetic: from the slot of a mapping or a dynamic array to its content. */
interface Step {
  kind: "mapping" | "array";
  base: Term;
  shift: bigint;
  stride: bigint;
}

function hashedStep(slot: Term, { constant, parts }: Sum): Step | undefined {
  const hashes = parts.filter(({ term, factor }) => term.op === "keccak" && factor === 1n);
  const stride = strideOf(parts.filter((part) => part !== hashes[0])) ?? 0n;
  if (hashes.length === 0) {
    const start = foldedHash(slot);
    const base = start && lastWord(start.origin!.args[0]!);
    const shift = constant - (start?.value ?? 0n);
    return base && shift >= 0n && shift < FAR ? { kind: "array", base, shift, stride } : undefined;
  }
  const hashed = hashes[0]!.term.args[0]!;
  const base = lastWord(hashed);
  if (!base || constant >= FAR || (base.value === undefined && !isNamespaced(base))) return undefined;
  const key = partsOf(hashed).slice(0, -1);
  if (key.length === 0) return { kind: "array", base, shift: constant, stride };
  const isKey = key.length === 1 && !key[0]!.bytes && (key[0]!.size ?? 32) === 32 && !isNamespaced(key[0]!);
  return isKey && stride === 0n ? { kind: "mapping", base, shift: constant, stride } : undefined;
}

/** The addend that was folded from the hash of one word, which is where an array's elements start. */
function foldedHash(slot: Term): Term | undefined {
  if (slot.origin?.op === "keccak") return slot.origin.args[0]!.origin?.size === 32 ? slot : undefined;
  const sum = slot.origin ?? slot;
  return sum.op === "add" ? sum.args.map(foldedHash).find(Boolean) : undefined;
}

function lastWord(hashed: Term): Term | undefined {
  const last = partsOf(hashed).at(-1)!;
  const sliced = last.origin ?? last;
  if (sliced.op === "slice" && sliced.size === 32) return sliced.args[0];
  return last.bytes?.length === 32 ? number(wordOfBytes(last.bytes)) : undefined;
}

function containerFor({ kind, shift, stride }: Step, type: Type): Type {
  const slots = kind === "array" && stride > 0n ? stride : shift + slotsOf(type);
  const field: Field = { id: -1, name: "", type, slot: shift, offset: 0 };
  const content: Type = { kind: "struct", name: "", slots, fields: [field] };
  return kind === "array"
    ? { kind, element: content, manual: true }
    : { kind, key: elementary("word"), value: content, manual: true };
}

/** Follows a slot that is derived from a pointer into that pointer's type; `undefined` if it leaves the type. */
export function land(slot: Term): Landing | undefined {
  const { constant, parts } = sumOf(slot);
  const from = parts.find(({ term, factor }) => factor === 1n && (term.op === "anchor" || term.op === "keccak"));
  if (!from) return undefined;
  const indexed = parts.length > 1;
  if (from.term.op === "anchor") {
    const { type, args } = from.term as Required<Term>;
    if (indexed) return { fields: [], type };
    // The slot of a small state variable is also that of its neighbours.
    const shared = constant === 0n && sizeOf(type) < WORD ? land(args[0]!) : undefined;
    if (shared) return shared;
    if (constant < slotsOf(type)) return descend(type, constant, []);
    // Past the end of a member may still be inside the struct that holds it.
    return land({ ...slot, op: "add", args: [args[0]!, number(constant)] });
  }
  const hashed = from.term.args[0]!;
  const base = lastWord(hashed);
  const holder = base && land(base);
  if (!holder) return undefined;
  const content = hashedContent(holder.type, partsOf(hashed).length > 1);
  if (!content) return undefined;
  if (indexed || holder.type.kind !== "mapping") return { fields: holder.fields, type: content };
  return constant < slotsOf(content) ? descend(content, constant, holder.fields) : undefined;
}

function hashedContent(holder: Type, keyed: boolean): Type | undefined {
  if (keyed) return holder.kind === "mapping" ? holder.value : undefined;
  if (holder.kind === "array") return holder.element;
  return holder.kind === "value" && holder.encoding === "bytes" ? holder : undefined;
}

function descend(type: Type, slot: bigint, fields: Field[]): Landing {
  if (type.kind === "array" && type.length !== undefined) {
    return descend(type.element, slot % slotsOf(type.element), fields);
  }
  if (type.kind !== "struct") return { fields, type };
  const here = type.fields.filter((field) => field.slot <= slot && slot < field.slot + slotsOf(field.type));
  if (!here[0]) return { fields, type };
  return { packed: here, ...descend(here[0].type, slot - here[0].slot, [...fields, ...here]) };
}
