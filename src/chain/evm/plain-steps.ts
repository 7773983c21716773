// The EVM awaits a promise for each opcode, which takes several times as long as most opcodes do. So a few frequent
// ones go on to run the opcodes after them that need no state and have a fixed price.
import type { Common } from "@ethereumjs/common";
import type { Address as EvmAddress } from "@ethereumjs/util";

/** The part of the interpreter's state that these opcodes use. */
interface RunState {
  programCounter: number;
  opCode: number;
  gasLeft: bigint;
  code: Uint8Array;
  env: { address: EvmAddress };
  memoryWordCount: bigint;
  shouldDoJumpAnalysis: boolean;
  stack: { length: number; peek(count?: number): bigint[]; pop(): bigint; push(word: bigint): void };
  memory: { read(offset: number, size: number, isView: true): Uint8Array };
}

type Handler = (state: RunState, common: Common) => unknown;

export interface OpcodeEntry {
  opcodeInfo: { fee: number; dynamicGas: boolean; isAsync: boolean; isInvalid: boolean };
  opHandler: Handler;
}

const [STOP, KECCAK256, MLOAD, MSTORE, GAS, JUMPDEST] = [0x00, 0x20, 0x51, 0x52, 0x5a, 0x5b];

/** The library's own go through text and spread arrays, and take a tenth of a replay. */
const MEMORY_HANDLERS: Record<number, Handler> = {
  [MLOAD]: (state) => state.stack.push(BigInt(`0x${wordAt(state).toString("hex")}`)),
  [MSTORE]: (state) => wordAt(state).write(state.stack.pop().toString(16).padStart(64, "0"), "hex"),
};

function wordAt({ stack, memory }: RunState): Buffer {
  const { buffer, byteOffset } = memory.read(Number(stack.pop()), 32, true);
  return Buffer.from(buffer, byteOffset, 32);
}

/** Changes an EVM's table of opcodes. The results and the gas stay as they are. */
export function runPlainStepsAtOnce(table: OpcodeEntry[]): void {
  const handlers = table.map(({ opcodeInfo: { dynamicGas, isAsync, isInvalid }, opHandler }, opcode) => {
    const isPlain = !dynamicGas && !isAsync && !isInvalid && opcode !== STOP && opcode !== GAS;
    return isPlain ? opHandler : MEMORY_HANDLERS[opcode];
  });
  const fees = table.map(({ opcodeInfo }) => opcodeInfo.fee);

  const runOn: Handler = (state, common) => {
    // Only the EVM's own loop knows when to look for jump destinations.
    if (state.shouldDoJumpAnalysis) return;
    const { code, stack } = state;
    const [available, lastWord] = [Number(state.gasLeft), (state.memoryWordCount - 1n) * 32n];
    let used = 0;
    while (state.programCounter < code.length) {
      const opcode = code[state.programCounter]!;
      const handler = handlers[opcode];
      if (!handler || used + fees[opcode]! > available) break;
      // Memory that grows has a further price.
      if ((opcode === MLOAD || opcode === MSTORE) && (stack.length === 0 || stack.peek()[0]! > lastWord)) break;
      used += fees[opcode]!;
      state.opCode = opcode;
      state.programCounter++;
      // A handler throws only for a fault that takes all the gas.
      handler(state, common);
    }
    state.gasLeft -= BigInt(used);
  };
  for (const opcode of [JUMPDEST, MLOAD, MSTORE, KECCAK256]) {
    const own = handlers[opcode] ?? table[opcode]!.opHandler;
    const opHandler: Handler = (state, common) => {
      own(state, common);
      runOn(state, common);
    };
    table[opcode] = { ...table[opcode]!, opHandler };
  }
}
