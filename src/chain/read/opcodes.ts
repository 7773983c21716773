import { bytesOf, type Hex } from "../../common/hex";
import type { Snapshot } from "../types";
import { call } from "./call";
import { unlessRefused } from "./snapshot";

const [STOP, JUMP, JUMPI, JUMPDEST, PUSH1, PUSH32, INVALID] = [0x00, 0x56, 0x57, 0x5b, 0x60, 0x7f, 0xfe];
/** Those after which the next byte is not executed: these three, RETURN, REVERT and SELFDESTRUCT. */
const TERMINATORS = [STOP, JUMP, INVALID, 0xf3, 0xfd, 0xff];
/** solc starts a program by setting the free memory pointer or, through the IR where no memory is used, by looking for a selector. */
const PROGRAM_START = /^((60..|61....)(80)?604052|60043610)/;
const PROBE_GAS = 1_000_000n;

export const ORIGIN = 0x32;
export const DELEGATECALL = 0xf4;
export const CLZ = 0x1e;
export const SLOTNUM = 0x4b;
/** SSTORE, CREATE, CALL, DELEGATECALL and CREATE2. */
export const STATE_CHANGING_OPCODES = [0x55, 0xf0, 0xf1, DELEGATECALL, 0xf5];
/** DUPN, SWAPN and EXCHANGE are followed by one byte, which says how deep they reach (EIP-8024). */
const WITH_IMMEDIATE = [0xe6, 0xe7, 0xe8];
/**
 * Clients have implemented two drafts of EIP-8024, whose `decode_single` reads this byte as 108 and as 17. It is valid in
 * both, and reaches no deeper than `PROBE_STACK`.
 */
const PROBE_IMMEDIATE = "80";
const PROBE_STACK = 160;
/** Every chain has it, so a node that refuses it refuses the question itself. */
export const CONTROL_OPCODE = JUMPDEST;

/** The opcodes that not every chain has, oldest first, each with the newest `evmVersion` that does without it. */
export const LATER_OPCODES: readonly { opcode: number; name: string; lastWithout: string }[] = [
  { opcode: 0x46, name: "CHAINID", lastWithout: "petersburg" }, // EIP-1344
  { opcode: 0x47, name: "SELFBALANCE", lastWithout: "petersburg" }, // EIP-1884
  { opcode: 0x48, name: "BASEFEE", lastWithout: "berlin" }, // EIP-3198
  { opcode: 0x5f, name: "PUSH0", lastWithout: "paris" }, // EIP-3855
  { opcode: 0x5e, name: "MCOPY", lastWithout: "shanghai" }, // EIP-5656
  { opcode: 0x5c, name: "TLOAD", lastWithout: "shanghai" }, // EIP-1153
  { opcode: 0x5d, name: "TSTORE", lastWithout: "shanghai" },
  { opcode: 0x49, name: "BLOBHASH", lastWithout: "shanghai" }, // EIP-4844
  { opcode: 0x4a, name: "BLOBBASEFEE", lastWithout: "shanghai" }, // EIP-7516
  { opcode: CLZ, name: "CLZ", lastWithout: "prague" }, // EIP-7939
  { opcode: SLOTNUM, name: "SLOTNUM", lastWithout: "osaka" }, // EIP-7843
  { opcode: 0xe6, name: "DUPN", lastWithout: "osaka" }, // EIP-8024
  { opcode: 0xe7, name: "SWAPN", lastWithout: "osaka" },
  { opcode: 0xe8, name: "EXCHANGE", lastWithout: "osaka" },
];

/**
 * The opcodes of compiled code, with those of the contracts that it creates. Its constants and metadata do not count.
 */
export function opcodesIn(code: Hex): Set<number> {
  const bytes = bytesOf(code);
  const opcodes = new Set<number>();
  const starts = new Set([0]);
  for (const base of starts) {
    const pushed: number[] = [];
    let [at, furthestJump] = [base, base];
    while (at < bytes.length) {
      const opcode = bytes[at++]!;
      opcodes.add(opcode);
      // The compiler puts its data behind a halt that no jump leads past.
      if (at > furthestJump && (opcode === INVALID || (opcode === STOP && bytes[at] !== JUMPDEST))) break;
      // A created contract without data or metadata has no such halt, and its creator's data follows it at once.
      const isLabel = bytes[at] === JUMPDEST;
      if (base > 0 && at > furthestJump && TERMINATORS.includes(opcode) && !(isLabel && pushed.includes(at))) break;
      if (WITH_IMMEDIATE.includes(opcode)) at++;
      const width = opcode >= PUSH1 && opcode <= PUSH32 ? opcode - PUSH1 + 1 : 0;
      at += width;
      if (width === 0 || width > 3 || at > bytes.length) continue;
      const offset = base + bytes.readUIntBE(at - width, width);
      if (bytes[at] !== JUMP && bytes[at] !== JUMPI) pushed.push(offset);
      else if (bytes[offset] === JUMPDEST) furthestJump = Math.max(furthestJump, offset);
    }
    for (const offset of pushed) {
      if (offset >= at && PROGRAM_START.test(bytes.toString("hex", offset, offset + 7))) starts.add(offset);
    }
  }
  return opcodes;
}

/** Whether the node executes an opcode; undefined if it gives no answer of the EVM's. */
export async function runsOpcode(snapshot: Snapshot, opcode: number): Promise<boolean | undefined> {
  const immediate = WITH_IMMEDIATE.includes(opcode) ? PROBE_IMMEDIATE : "";
  const data = `0x${"6000".repeat(PROBE_STACK)}${opcode.toString(16).padStart(2, "0")}${immediate}00`;
  return (await unlessRefused(call(snapshot, { data, gas: PROBE_GAS })))?.ok;
}
