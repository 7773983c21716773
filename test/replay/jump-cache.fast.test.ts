import { SimpleStateManager } from "@ethereumjs/statemanager";
import { createZeroAddress } from "@ethereumjs/util";
import { expect } from "chai";
import { createEvm } from "../../src/chain/evm/create";
import { keepJumpScan } from "../../src/replay/evm/jump-cache";

describe("the scan for jump destinations", () => {
  it("is made once for code that is kept, and for each call of other code", async () => {
    const evm = createEvm({ state: new SimpleStateManager(), onMessage() {} });
    const at = createZeroAddress();
    const run = (code: Uint8Array) =>
      evm({ caller: at, to: at, code, gasLimit: 1000n }, { number: 1n, timestamp: 1n, baseFee: 0n });
    const scanOf = async (code: Uint8Array) => (await run(code)).runState!.validJumps;
    // PUSH1 3, JUMP, JUMPDEST
    const [kept, other] = [1, 2].map(() => Uint8Array.of(0x60, 3, 0x56, 0x5b));
    keepJumpScan(kept, await run(kept));
    expect(await scanOf(kept)).to.equal(await scanOf(kept));
    expect(await scanOf(other)).not.to.equal(await scanOf(other));
  });
});
