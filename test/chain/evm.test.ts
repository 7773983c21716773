import { expect } from "chai";
import { check } from "../../src/actions/check/check";
import { LocalChain } from "../../src/chain/evm/local-chain";
import { LATER_OPCODES } from "../../src/chain/read/opcodes";
import { TestProject } from "../support/project";

const ACCOUNT = `0x${"1".repeat(40)}`;
const RETURN_TOP = "5f5260205ff3";

function run(code: string, chainId?: number) {
  return new LocalChain({ chainId, codeAt: async () => `0x${code}` }).call(ACCOUNT, ACCOUNT, "0x");
}

describe("the EVM in this process", () => {
  for (const { opcode, name } of LATER_OPCODES) {
    it(`runs ${name}`, async () => {
      const immediate = opcode >= 0xe6 ? "80" : "";
      expect((await run(`${"5f".repeat(40)}${opcode.toString(16)}${immediate}00`)).ok).to.equal(true);
    });
  }

  it("reaches the 17th item with DUPN, and refuses an opcode that no fork has", async () => {
    expect(BigInt((await run(`6007${"5f".repeat(16)}e680${RETURN_TOP}`)).data)).to.equal(7n);
    expect((await run("0c")).ok).to.equal(false);
  });

  it("has the chain id that it is given", async () => {
    expect(BigInt((await run(`46${RETURN_TOP}`, 8453)).data)).to.equal(8453n);
  });

  it("replays code that is compiled for Amsterdam", async () => {
    const source = (scale: number) => `contract MainFacet { uint256 stored;
      function put(uint256 x) external {
        uint256 slot; assembly { slot := slotnum() }
        require(slot > 0);
        stored = x * ${scale};
      }
      function get() external view returns (uint256) { return stored / ${scale}; } }`;
    const settings = { evmVersion: "amsterdam", experimental: true, optimizer: { enabled: false } };
    const [against, root] = [1, 1000].map((scale) => new TestProject().build(source(scale), {}, { settings }).dir);
    const { findings, replay } = await check({ root, against });
    expect([findings.map(({ rule }) => rule), replay!.notExercised]).to.eql([["storage-misread"], []]);
  });
});
