import { expect } from "chai";
import { AbiCoder, getAddress } from "ethers";
import fc from "fast-check";
import { decodePlain, encodePlain } from "../../src/chain/abi/plain-abi";

const hex = (minLength: number, maxLength = minLength) =>
  fc.uint8Array({ minLength, maxLength }).map((bytes) => `0x${Buffer.from(bytes).toString("hex")}`);
const leaves = {
  address: hex(20).map(getAddress),
  bool: fc.boolean(),
  uint8: fc.bigInt(0n, 255n),
  uint256: fc.bigInt(0n, 2n ** 256n - 1n),
  bytes4: hex(4),
  bytes32: hex(32),
  bytes: hex(0, 70),
};
type Typed = { type: string; values: fc.Arbitrary<unknown> };
const { typed } = fc.letrec<{ typed: Typed }>((tie) => ({
  typed: fc.oneof(
    { maxDepth: 3 },
    fc.constantFrom(...Object.entries(leaves).map(([type, values]) => ({ type, values }))),
    tie("typed").map(({ type, values }) => ({ type: `${type}[]`, values: fc.array(values, { maxLength: 3 }) })),
    fc.array(tie("typed"), { minLength: 1, maxLength: 3 }).map((fields) => ({
      type: `(${fields.map(({ type }) => type).join()})`,
      values: fc.tuple(...fields.map(({ values }) => values)),
    })),
  ),
}));
const cases = fc
  .array(typed, { maxLength: 3 })
  .chain((all) => fc.tuple(fc.constant(all.map(({ type }) => type)), fc.tuple(...all.map(({ values }) => values))));
const coder = AbiCoder.defaultAbiCoder();
const plain = (value) => (Array.isArray(value) ? Array.from(value, plain) : value);

describe("the quick ABI coder", () => {
  it("encodes and decodes as ethers does", () => {
    const agrees = fc.property(cases, ([types, values]) => {
      const data = coder.encode(types, values);
      expect([encodePlain(types, values), decodePlain(types, data)]).to.eql([data, values]);
    });
    fc.assert(agrees, { seed: 1, numRuns: 300 });
  });

  it("reads damaged data as ethers does, or leaves it to ethers", () => {
    const agrees = fc.property(
      cases,
      fc.nat(),
      fc.constantFrom("0", "1", "2", "f", ""),
      ([types, values], place, digit) => {
        const data = coder.encode(types, values);
        const at = 2 + (place % Math.max(1, data.length - 2));
        const damaged = digit ? data.slice(0, at) + digit + data.slice(at + 1) : data.slice(0, at);
        const decoded = decodePlain(types, damaged);
        if (decoded) expect(decoded).to.eql(plain(coder.decode(types, damaged)));
      },
    );
    fc.assert(agrees, { seed: 2, numRuns: 1000 });
  });

  it("leaves values that do not fit their types to ethers", () => {
    const wrongChecksum = "0xF39Fd6e51aad88F6F4ce6aB8827279cffFb92266";
    for (const [type, value] of [
      ["uint8", 256],
      ["uint8", -1],
      ["uint8", 1.5],
      ["bytes4", "0x01"],
      ["bytes", "0x1"],
      ["address", wrongChecksum],
      ["bool", "0x01"],
      ["(bool,bool)", [true]],
      ["bool[]", "0x"],
    ])
      expect(encodePlain([type as string], [value]), `${type}`).to.equal(undefined);
  });
});
