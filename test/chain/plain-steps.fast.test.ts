import { Common, Hardfork, Mainnet } from "@ethereumjs/common";
import { createEVM } from "@ethereumjs/evm";
import { SimpleStateManager } from "@ethereumjs/statemanager";
import { createZeroAddress } from "@ethereumjs/util";
import { expect } from "chai";
import { createEvm } from "../../src/chain/evm/create";
import { seededRandom } from "../support/random";

// Arithmetic, comparisons, the stack, memory, jumps, PC, MSIZE, GAS and STOP.
const OPCODES = [
  1, 2, 3, 4, 0x0a, 0x10, 0x15, 0x16, 0x19, 0x1b, 0x20, 0x50, 0x51, 0x52, 0x53, 0x57, 0x58, 0x59, 0x5a, 0x5b, 0x80,
  0x90,
];

describe("opcodes that are run at once", () => {
  it("give the stack, the memory, the gas and the faults of the library's own loop", async () => {
    const ours = createEvm({ state: new SimpleStateManager(), onMessage() {} });
    const plain = await createEVM({ common: new Common({ chain: Mainnet, hardfork: Hardfork.Osaka }) });
    const random = seededRandom("plain steps");
    const below = (most: number) => Math.floor(random() * most);
    const at = createZeroAddress();
    const endings = new Set();
    for (let run = 0; run < 150; run++) {
      const steps = Array.from({ length: 25 }, () => [
        ...(random() < 0.9 ? [0x60, 3, 0x60, below(90)] : []),
        OPCODES[below(OPCODES.length)],
      ]);
      const call = {
        caller: at,
        to: at,
        code: Uint8Array.from([0x60, 3, 0x56, 0x5b, ...steps.flat()]),
        gasLimit: BigInt(100 + below(600)),
      };
      const results = [
        await ours(call, { number: 1n, timestamp: 1n, baseFee: 0n }),
        (await plain.runCall(call)).execResult,
      ];
      const [fast, slow] = results.map(({ exceptionError, executionGasUsed, runState }) => [
        exceptionError?.error.split(" at ")[0],
        executionGasUsed,
        exceptionError ? [] : runState!.stack.getStack(),
        Buffer.from(runState!.memory.read(0, 256)).toString("hex"),
      ]);
      expect(fast).to.eql(slow);
      endings.add(slow[0]);
    }
    expect([...endings]).to.include.members([undefined, "out of gas", "invalid JUMP"]);
  });
});
