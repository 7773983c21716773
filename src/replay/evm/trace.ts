import type { Step, Watchers } from "../../chain/evm/create";
import type { Selector } from "../../common/hex";

const [ADD, MUL, SUB, DIV, LT, GT, SLT, SGT, EQ, ISZERO, XOR] = [1, 2, 3, 4, 0x10, 0x11, 0x12, 0x13, 0x14, 0x15, 0x18];
const [SLOAD, SSTORE, JUMPI, TLOAD, TSTORE, PUSH2] = [0x54, 0x55, 0x57, 0x5c, 0x5d, 0x61];
/** BALANCE, ORIGIN, GASPRICE, EXTCODESIZE, EXTCODEHASH, CHAINID, SELFBALANCE and BASEFEE. */
const SURROUNDINGS = [0x31, 0x32, 0x3a, 0x3b, 0x3f, 0x46, 0x47, 0x48];
const MOST_OPERANDS = 400;
/** A sum of smaller numbers is an offset in memory. */
const LEAST_AMOUNT = 1n << 20n;

/** What a run did on its way, which shows why it stopped and what it made its results from. */
export class Trace {
  /** The pairs of numbers that it compared, in order. */
  readonly comparisons: [bigint, bigint][] = [];
  /** The numbers that it compared or calculated with, in order. */
  readonly operands = new Set<bigint>();
  /** The words that it stored, by slot. Transient slots are negative. */
  readonly stores = new Map<bigint, bigint[]>();
  /** The slots that it loaded, in the same form, in the order of their last load. */
  readonly loads = new Set<bigint>();
  /** The selectors with which the diamond called itself, and which have no route. */
  readonly unrouted: Selector[] = [];
  /** Whether its last load was of a slot that it had stored itself. */
  endsOnOwnStore = false;
  callsItself = false;
  /** It asked for something that no stub or state can vary, such as the chain's id or whether an account has code. */
  usesSurroundings = false;

  /** The slots that it set and then set again, as a reentrancy guard does. */
  get locks(): bigint[] {
    const isLock = (words: bigint[]): boolean => words.length > 1 && isSmallStep(words[0]!, words.at(-1)!);
    return [...this.stores].flatMap(([slot, words]) => (isLock(words) ? slot : []));
  }

  compare(a: bigint, b: bigint): void {
    if (a === b) return;
    this.comparisons.push([a, b]);
    this.calculate(a, b);
  }

  calculate(a: bigint, b: bigint): void {
    if (this.operands.size < MOST_OPERANDS) this.operands.add(a).add(b);
  }

  load(slot: bigint): void {
    this.loads.delete(slot);
    this.loads.add(slot);
    this.endsOnOwnStore = this.stores.has(slot);
  }

  store(slot: bigint, word: bigint): void {
    this.stores.set(slot, [...(this.stores.get(slot) ?? []), word]);
    this.endsOnOwnStore = false;
  }
}

/** Whether two words differ only in the two lowest bits of one byte, as the states of a lock do. */
export function isSmallStep(a: bigint, b: bigint): boolean {
  let bits = a ^ b;
  while (bits !== 0n && (bits & 0xffn) === 0n) bits >>= 8n;
  return bits > 0n && bits < 4n;
}

/** Fills the trace that `current` gives, if it gives one. */
export function traceWatchers(current: () => Trace | undefined): Watchers {
  const on =
    (depth: number, note: (trace: Trace, a: bigint, b: bigint, step: Step) => void) =>
    (step: Step): void => {
      const trace = current();
      if (!trace || step.stack.length < depth) return;
      const [a = 0n, b = 0n] = depth > 0 ? step.stack.peek(depth) : [];
      note(trace, a, b, step);
    };
  const compare = on(2, (trace, a, b) => trace.compare(a, b));
  // The optimizer tests for inequality by subtracting.
  const test = on(2, (trace, a, b, step) => decidesJump(step) && trace.compare(a, b));
  const calculate = on(2, (trace, a, b) => trace.calculate(a, b));
  const ask = on(0, (trace) => (trace.usesSurroundings = true));
  return {
    ...Object.fromEntries([LT, GT, SLT, SGT, EQ].map((opcode) => [opcode, compare])),
    [SUB]: test,
    [XOR]: test,
    [MUL]: calculate,
    [DIV]: calculate,
    [ADD]: on(2, (trace, a, b) => (a > LEAST_AMOUNT || b > LEAST_AMOUNT) && trace.calculate(a, b)),
    ...Object.fromEntries(SURROUNDINGS.map((opcode) => [opcode, ask])),
    [SLOAD]: on(1, (trace, slot) => trace.load(slot)),
    [TLOAD]: on(1, (trace, slot) => trace.load(-1n - slot)),
    [SSTORE]: on(2, (trace, slot, word) => trace.store(slot, word)),
    [TSTORE]: on(2, (trace, slot, word) => trace.store(-1n - slot, word)),
  };
}

function decidesJump({ code, programCounter: next }: Step): boolean {
  return code[next] === ISZERO || (code[next] === PUSH2 && code[next + 3] === JUMPI);
}
