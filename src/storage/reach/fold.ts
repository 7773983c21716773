import { hashHex, hexOf } from "../../common/hex";
import {
  contains,
  ELSEWHERE,
  isAnyWord,
  number,
  ONE,
  pointer,
  RUNTIME,
  term,
  text,
  UNKNOWN,
  wordBytes,
  wordOfBytes,
  ZERO,
  type Details,
  type Term,
} from "./terms";

/** Beyond this a term is summed up, which bounds the work for any one expression. */
const HEAVIEST = 800;
const MOST_ALTERNATIVES = 128;

const signed = (word: bigint): bigint => BigInt.asIntN(256, word);
const flag = (holds: boolean): bigint => (holds ? 1n : 0n);

const ARITHMETIC: Record<string, (a: bigint, b: bigint, c: bigint) => bigint> = {
  add: (a, b) => a + b,
  sub: (a, b) => a - b,
  mul: (a, b) => a * b,
  div: (a, b) => b && a / b,
  sdiv: (a, b) => b && signed(a) / signed(b),
  mod: (a, b) => b && a % b,
  smod: (a, b) => b && signed(a) % signed(b),
  addmod: (a, b, c) => c && (a + b) % c,
  mulmod: (a, b, c) => c && (a * b) % c,
  exp: power,
  signextend: (a, b) => (a < 31n ? BigInt.asIntN(Number(a + 1n) * 8, b) : b),
  lt: (a, b) => flag(a < b),
  gt: (a, b) => flag(a > b),
  slt: (a, b) => flag(signed(a) < signed(b)),
  sgt: (a, b) => flag(signed(a) > signed(b)),
  eq: (a, b) => flag(a === b),
  iszero: (a) => flag(a === 0n),
  and: (a, b) => a & b,
  or: (a, b) => a | b,
  xor: (a, b) => a ^ b,
  not: (a) => ~a,
  byte: (a, b) => (a < 32n ? (b >> (248n - a * 8n)) & 0xffn : 0n),
  shl: (a, b) => (a < 256n ? b << a : 0n),
  shr: (a, b) => (a < 256n ? b >> a : 0n),
  sar: (a, b) => signed(b) >> (a < 256n ? a : 256n),
};

export function isArithmetic(op: string): boolean {
  return Object.hasOwn(ARITHMETIC, op);
}

/** A term, simplified as far as its arguments allow. */
export function build(op: string, args: Term[], details: Details = {}): Term {
  const whole = term(op, args, details);
  const simple = isArithmetic(op) ? foldArithmetic(whole) : foldStructure(whole);
  if (simple.weight <= HEAVIEST) return withBlank(simple, whole);
  if (simple.op === "pointer") return pointer(ELSEWHERE, simple.type!);
  return contains(simple, mayLocate) ? UNKNOWN : RUNTIME;
}

/** Works out a word's value while nothing is stored, from those of the operands that it was built from. */
function withBlank(simple: Term, { op, args }: Term): Term {
  if (simple.value !== undefined || args.includes(simple) || !args.some(({ blank }) => blank)) return simple;
  const values = args.map(({ value, blank }) => value ?? blank?.value);
  const [a, b, c] = values;
  let value: bigint | undefined;
  if (op === "choice") value = a === undefined ? (b === c ? b : undefined) : a ? b : c;
  else if (isArithmetic(op) && !values.includes(undefined)) value = BigInt.asUintN(256, ARITHMETIC[op]!(a!, b!, c!));
  if (value === undefined) return simple;
  return { ...simple, blank: { value, awaits: args.reduce((all, { blank }) => all | (blank?.awaits ?? 0n), 0n) } };
}

export function add(a: Term, b: Term | bigint): Term {
  return build("add", [a, typeof b === "bigint" ? number(b) : b]);
}

export function choice(condition: Term, a: Term, b: Term): Term {
  return a === b ? a : build("choice", [condition, a, b]);
}

export function slice(word: Term, index = 0, size = 32): Term {
  return build("slice", [word], { index, size });
}

export function keccak(...parts: Term[]): Term {
  return build("keccak", [build("concat", parts)]);
}

/** The slot that ERC-7201 gives to a namespace. */
export function erc7201(id: Term): Term {
  return build("and", [keccak(slice(build("sub", [keccak(id), ONE]))), number(~0xffn)]);
}

/** Rebuilds a term from the leaves up. `replace` sees each node with its new arguments, and may replace it. */
export function rewrite(
  root: Term,
  replace: (node: Term, args: Term[]) => Term | undefined,
  enters: (node: Term) => boolean = () => true,
): Term {
  const done = new Map<Term, Term>();
  const visit = (node: Term): Term => {
    if (!enters(node)) return node;
    let result = done.get(node);
    if (result) return result;
    const args = node.args.map(visit);
    result = replace(node, args) ?? (args.every((arg, i) => arg === node.args[i]) ? node : rebuild(node, args));
    done.set(node, result);
    return result;
  };
  return visit(root);
}

/** Every value that a term may take over the branches that lead to it; `unknown` if they are too many. */
export function alternatives(root: Term): Term[] {
  const all = expand(root) ?? [UNKNOWN];
  // A chain of `if`s that covers every case still leaves, on paper, a path on which nothing is assigned.
  const assigned = all.filter((value) => !value.unset);
  return assigned.length > 0 ? assigned : all;
}

function expand(node: Term): Term[] | undefined {
  if (node.args.length === 0) return [node];
  const options = (node.op === "choice" ? node.args.slice(1) : node.args).map(expand);
  if (!options.every((option) => option !== undefined)) return undefined;
  if (node.op === "choice") return [...new Set(options.flat())];
  if (options.every((option, i) => option.length === 1 && option[0] === node.args[i])) return [node];
  if (options.reduce((product, option) => product * option.length, 1) > MOST_ALTERNATIVES) return undefined;
  const combinations = options.reduce<Term[][]>(
    (heads, option) => heads.flatMap((head) => option.map((arg) => [...head, arg])),
    [[]],
  );
  return combinations.map((args) => rebuild(node, args));
}

function rebuild({ op, index, size, type, node }: Term, args: Term[]): Term {
  return build(op, args, { index, size, type, node });
}

function mayLocate({ op, origin }: Term): boolean {
  return origin?.op === "keccak" || ["keccak", "anchor", "unknown", "function"].includes(op);
}

function foldArithmetic(whole: Term): Term {
  const { op, args } = whole;
  const [a, b, c] = args.map((arg) => arg.value);
  if (args.every((arg) => arg.value !== undefined)) return number(ARITHMETIC[op]!(a!, b!, c!), whole);
  if (b === 0n && (op === "add" || op === "sub" || op === "or")) return args[0]!;
  if (a === 0n && (op === "add" || op === "or" || op === "shl" || op === "shr")) return args[1]!;
  if ((a === 0n || b === 0n) && (op === "and" || op === "mul")) return ZERO;
  if (!args.every(isAnyWord)) return whole;
  const source = args.find((arg) => arg.source)?.source;
  return source ? { ...RUNTIME, source } : RUNTIME;
}

function foldStructure(whole: Term): Term {
  const [first, second] = whole.args as [Term, Term];
  switch (whole.op) {
    case "choice":
      return foldChoice(whole);
    case "concat":
      return foldConcat(whole.args);
    case "item":
      return foldItem(first, second) ?? whole;
    case "slice":
      if (first.value === undefined) return whole;
      return { ...text(wordBytes(first.value).subarray(whole.index, whole.index! + whole.size!)), origin: whole };
    case "word":
      if (first.op === "slice" && first.size === 32) return first.args[0]!;
      return first.bytes ? number(wordOfBytes(first.bytes), whole) : whole;
    case "keccak":
      return first.bytes ? number(BigInt(hashHex(hexOf(first.bytes))), whole) : whole;
    case "filler":
      return first.value === undefined ? whole : number(first.value, whole);
    case "length":
      return first.bytes ? number(first.bytes.length) : whole;
    case "padding":
      return first.bytes ? text(Buffer.alloc(-first.bytes.length & 31)) : whole;
    case "anchor":
      return first.op === "anchor" && first.type === whole.type ? first : whole;
    default:
      return whole;
  }
}

function foldChoice(whole: Term): Term {
  const [condition, a, b] = whole.args as [Term, Term, Term];
  if (condition.value !== undefined) return condition.value ? a : b;
  if (a === b) return a;
  if (isAnyWord(a) && isAnyWord(b)) return RUNTIME;
  if (a.op === "pointer" && b.op === "pointer") return pointer(choice(condition, a.args[0]!, b.args[0]!), a.type!);
  if (a.op === "tuple" && b.op === "tuple" && a.args.length === b.args.length) {
    const items = a.args.map((item, i) => choice(condition, item, b.args[i]!));
    return term("tuple", items);
  }
  // A condition that no caller can settle is dead weight.
  return condition.open ? whole : term("choice", [RUNTIME, a, b]);
}

function foldConcat(args: Term[]): Term {
  const parts = args.flatMap((arg) => (arg.op === "concat" ? arg.args : [arg]));
  if (parts.length === 1) return parts[0]!;
  const whole = term("concat", parts);
  if (!parts.every((part) => part.bytes)) return whole;
  return { ...text(Buffer.concat(parts.map((part) => part.bytes!))), origin: whole };
}

function foldItem(holder: Term, index: Term): Term | undefined {
  const itemOf = (inner: Term): Term => build("item", [inner, index]);
  const [first, second, third] = holder.args as [Term, Term, Term];
  if (holder.op === "choice") return choice(first, itemOf(second), itemOf(third));
  if (holder.op === "with") return choice(build("eq", [second, index]), third, itemOf(first));
  if (holder.op === "tuple") {
    if (index.value !== undefined) return holder.args[Number(index.value)] ?? RUNTIME;
    return index.open ? undefined : holder.args.reduce((a, b) => choice(RUNTIME, a, b));
  }
  if (holder.open) return undefined;
  return holder.op === "unknown" || holder.op === "argument" || holder.bytes ? UNKNOWN : RUNTIME;
}

function power(base: bigint, exponent: bigint): bigint {
  let result = 1n;
  for (; exponent > 0n; exponent >>= 1n, base = BigInt.asUintN(256, base * base)) {
    if (exponent & 1n) result = BigInt.asUintN(256, result * base);
  }
  return result;
}
