import { build, choice, keccak, slice } from "./fold";
import { keyOf, RUNTIME, sumOf, UNKNOWN, type Term } from "./terms";

/** A place in memory: a known distance from zero, from the free pointer or from some other term. */
interface Address {
  base: string;
  offset: number;
}

interface Write extends Address {
  size: number;
  /** Its last `size` bytes are written; a longer write repeats it. */
  word: Term;
}

/** What one assembly block has written, oldest first: enough to see what it hashes. */
export type Memory = readonly Write[];

const LONGEST_HASH = 4096n;
const FARTHEST = 1n << 32n;

export function store(memory: Memory, at: Term, word: Term, size = 32): Memory {
  const address = addressOf(at);
  return address ? [...memory, { ...address, size, word }] : memory;
}

/** Notes that an instruction such as `calldatacopy` filled a range. */
export function overwrite(memory: Memory, at: Term, length: Term, filling: Term): Memory {
  return store(
    memory,
    at,
    filling,
    length.value !== undefined && length.value < FARTHEST ? Number(length.value) : Infinity,
  );
}

export function load(memory: Memory, at: Term): Term {
  const { constant, parts } = sumOf(at);
  if (constant === 0n && parts.length === 1 && parts[0]!.term.op === "address")
    return build("length", parts[0]!.term.args);
  const address = addressOf(at);
  const word = address && readWord(memory, address);
  return word ?? (at.value === 0x40n ? { ...RUNTIME, op: "free", key: undefined } : RUNTIME);
}

/** `keccak256` of a range. The hash of bytes that were not followed may serve as a key, but not as a slot. */
export function hash(memory: Memory, at: Term, length: Term): Term {
  const parts = read(memory, at, length);
  return parts.some((part) => part === UNKNOWN || part.args[0] === UNKNOWN) ? RUNTIME : keccak(...parts);
}

function read(memory: Memory, at: Term, length: Term): Term[] {
  const start = sumOf(at);
  const source = start.parts.find(({ term }) => term.op === "address")?.term.args[0];
  if (source && start.constant === 32n && start.parts.length === 1) {
    // A Solidity string, and perhaps some words that the block has put after it.
    const own = build("length", [source]);
    const rest = difference(length, own);
    const end = addressOf(build("add", [at, own]));
    if (rest !== undefined && rest <= LONGEST_HASH && end) return [source, ...readRange(memory, end, Number(rest))];
  }
  const address = addressOf(at);
  if (!address || length.value === undefined || length.value > LONGEST_HASH) return [UNKNOWN];
  return readRange(memory, address, Number(length.value));
}

export function joinMemory(condition: Term, first: Memory, second: Memory): Memory {
  if (first === second) return first;
  let shared = 0;
  while (shared < first.length && first[shared] === second[shared]) shared++;
  const differing = new Map<string, Write>();
  for (const write of [...first.slice(shared), ...second.slice(shared)]) {
    const [a, b] = [first, second].map((side) => (write.size === 32 && readWord(side, write)) || UNKNOWN);
    differing.set(`${write.base}:${write.offset}:${write.size}`, { ...write, word: choice(condition, a!, b!) });
  }
  return [...first.slice(0, shared), ...differing.values()];
}

function addressOf(at: Term): Address | undefined {
  const { constant, parts } = sumOf(at);
  const offset = BigInt.asIntN(256, constant);
  // Two run-time values look alike without being equal.
  if (offset > FARTHEST || offset < -FARTHEST || parts.some(({ term }) => term.op === "runtime")) return undefined;
  const base = parts.map(({ term, factor }) => `${factor}*${keyOf(term)}`).sort();
  return { base: base.join(), offset: Number(offset) };
}

function difference(a: Term, b: Term): bigint | undefined {
  const { constant, parts } = sumOf(b, -1n, sumOf(a));
  const factors = new Map<string, bigint>();
  for (const { term, factor } of parts) factors.set(keyOf(term), (factors.get(keyOf(term)) ?? 0n) + factor);
  return [...factors.values()].every((factor) => factor === 0n) ? constant : undefined;
}

function readWord(memory: Memory, address: Address): Term | undefined {
  const parts = readRange(memory, address, 32);
  return parts.some((part) => part.args[0] === UNKNOWN) ? undefined : build("word", [build("concat", parts)]);
}

function readRange(memory: Memory, { base, offset }: Address, length: number): Term[] {
  const writes = memory.filter((write) => write.base === base);
  const writerOf = (at: number): Write | undefined =>
    writes.findLast((write) => write.offset <= at && at < write.offset + write.size);
  const parts: Term[] = [];
  for (let at = offset; at < offset + length;) {
    const write = writerOf(at);
    const index = write ? (at - write.offset + Math.max(0, 32 - write.size)) % 32 : 0;
    let size = 1;
    while (at + size < offset + length && index + size < 32 && writerOf(at + size) === write) size++;
    parts.push(slice(write?.word ?? UNKNOWN, index, size));
    at += size;
  }
  return parts;
}
