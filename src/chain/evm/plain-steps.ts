// The EVM awaits a promise for each opcode, which takes several times as long as most opcodes do. So each JUMPDEST goes
// on to run the opcodes after it that need no state and have a fixed price, with the EVM's own handlers.
import type { Common } from "@ethereumjs/common";

/** The part of the interpreter's state that these opcodes use. */
interface RunState {
  programCounter: number;
  opCode: number;
  gasLeft: bigint;
  code: Uint8Array;
  memoryWordCount: bigint;
  shouldDoJumpAnalysis: boolean;
  stack: { length: number; peek(): bigint[] };
}

type Handler = (state: RunState, common: Common) => unknown;

export interface OpcodeEntry {
  opcodeInfo: { fee: number; dynamicGas: boolean; isAsync: boolean; isInvalid: boolean };
  opHandler: Handler;
}

const [STOP, MLOAD, MSTORE, GAS, JUMPDEST] = [0x00, 0x51, 0x52, 0x5a, 0x5b];

/** Changes an EVM's table of opcodes. The results and the gas stay as they are. */
export function runPlainStepsAtOnce(table: OpcodeEntry[]): void {
  const handlers = table.map(({ opcodeInfo: { dynamicGas, isAsync, isInvalid }, opHandler }, opcode) => {
    const isPlain = !dynamicGas && !isAsync && !isInvalid && opcode !== STOP && opcode !== GAS;
    return isPlain || opcode === MLOAD || opcode === MSTORE ? opHandler : undefined;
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
  table[JUMPDEST] = { ...table[JUMPDEST]!, opHandler: runOn };
}
