import { expect } from "chai";
import { AbiCoder, ParamType } from "ethers/abi";
import fc from "fast-check";
import { encodeArguments } from "../../src/manifest/arguments";
import { usesPlaceholder } from "../../src/manifest/variables";
import { ALICE, BAD_CHECKSUM, BOB, refusal, specOf } from "./support";

const coder = AbiCoder.defaultAbiCoder();
const CONFIG = "(address admin, uint16[2] fees)";
const parameter = (type: string) => JSON.parse(ParamType.from(`${type} value`).format("json"));
const encode = (type: string, value: any, position?: object) =>
  encodeArguments([parameter(type)], [value], { owner: ALICE, diamond: BOB }, "Box's constructor", position);

describe("arguments", () => {
  it("are encoded from each form that a manifest may use", () => {
    const FORMS: [string, unknown, unknown][] = [
      ["uint256", String(2n ** 256n - 1n), 2n ** 256n - 1n],
      ["uint256", "0XfF", 255],
      ["uint256", "1.5e18", 15n * 10n ** 17n],
      ["uint8", 255, 255],
      ["int8", "-0x80", -128],
      ["int256", -(2n ** 255n), -(2n ** 255n)],
      ["bool", false, false],
      ["address", ALICE.toUpperCase(), ALICE],
      ["address[]", ["${owner}", "${diamond}"], [ALICE, BOB]],
      ["bytes", "0x", "0x"],
      ["bytes2", "0XABcd", "0xabcd"],
      ["string", ` ${BAD_CHECKSUM} 1e3 😀 `, ` ${BAD_CHECKSUM} 1e3 😀 `],
      ["string", "$${owner} is ${owner}, $5", `\${owner} is ${ALICE}, $5`],
      [CONFIG, [BOB, [1, 2]], [BOB, [1, 2]]],
      [`${CONFIG}[][1]`, [[{ fees: [1, "2"], admin: BOB }]], [[[BOB, [1, 2]]]]],
    ];
    for (const [type, written, meant] of FORMS)
      expect(encode(type, written), type).to.equal(coder.encode([type], [meant]));
    expect(encodeArguments([], [], {}, "f")).to.equal("0x");
    const callback = `${ALICE}12345678`;
    expect(encodeArguments([{ name: "", type: "function" }], [callback], {}, "f")).to.equal(
      coder.encode(["bytes24"], [callback]),
    );
  });

  it("are refused, by parameter, when they would be guessed at or cut short", () => {
    const FAULTS: [string, unknown[], string][] = [
      ["uint8", [256, -1, "0x100"], "`value` (uint8) of Box's constructor is out of range: it must be from 0 to 255"],
      ["int64", [2n ** 63n, -(2n ** 63n) - 1n], "from -2^63 to 2^63 - 1"],
      [
        "uint256",
        [1.5, 1e18, "1.0000000000000000001", "", " ", "0x", "1,000", "0b1", true, [1]],
        "must be a whole number",
      ],
      ["bool", ["false", 0], "true or false, without quotes"],
      ["address", [1, 2n ** 159n, "vitalik.eth", ALICE.slice(2), [ALICE]], "must be an address"],
      ["address", [BAD_CHECKSUM], "bad address checksum"],
      ["address", ["${deployer}"], "uses `${deployer}`, which is not known here"],
      ["string", ["${UNSET}"], "needs the variable `UNSET`"],
      ["string", [42, true, ["a"]], "must be text"],
      ["string", ["\ud83d"], "unpaired Unicode surrogate"],
      ["bytes32", [1n, 0, "ADMIN"], "64 hex digits"],
      ["bytes32", ["0x01"], "must be 32 bytes long, but has 1"],
      ["bytes", ["0x1", "", [1]], "an even number"],
      ["bool[]", [true, {}], "must be a list"],
      [CONFIG, [[BOB], BOB], "2 fields (address admin, uint16[2] fees)"],
      [CONFIG, [{ admin: BOB }], "lacks the field `fees`"],
      [CONFIG, [{ admin: BOB, fee: [] }], "Did you mean `fees`?"],
      [CONFIG, [[BOB, [1]]], "`value.fees` (uint16[2]) of Box's constructor must have 2 items, but has 1"],
      [CONFIG, [[BOB, [1, 65536]]], "`value.fees[1]` (uint16)"],
    ];
    for (const [type, values, message] of FAULTS) {
      for (const value of values) expect(refusal(() => encode(type, value)).all, type).to.contain(message);
    }
    expect(refusal(() => encodeArguments([parameter("bool")], [], {}, "Box.init")).message).to.equal(
      "Box.init takes 1 argument (bool value), but is given 0.",
    );
  });

  it("are faulted at their own line and column, without their text", () => {
    const spec = specOf('{"name":"T","facets":{"A":{"args":[{\n"fees":[1,2],\n"admin": "${A}"}]}}}', undefined, {
      A: BAD_CHECKSUM,
    });
    const error = refusal(() => encode(CONFIG, spec.facets.A.args[0], spec.locate(["facets", "A", "args"])));
    expect(error).to.include({ file: "diamond.json", line: 3, column: 10 });
    expect(error.all).not.to.contain(BAD_CHECKSUM);
  });

  it("say which placeholders they use", () => {
    const args = [1, [{ to: "at ${diamond}" }], "$${owner}"];
    expect((["diamond", "owner", "deployer"] as const).map((name) => usesPlaceholder(args, name))).to.deep.equal([
      true,
      false,
      false,
    ]);
  });

  it("carry a variable's value to the chain exactly, even if it looks like a placeholder", () => {
    const value = fc.array(fc.constantFrom("$", "{", "}", "owner", "${owner}", "${V}", "$&"), { minLength: 1 });
    const property = fc.property(
      value.map((parts) => parts.join("")),
      (V) => {
        const { args } = specOf({ facets: { A: { args: ["${$}${V}${owner}${V}{owner}$${V}"] } } }, undefined, { V })
          .facets.A;
        expect(coder.decode(["string"], encode("string", args[0]))[0]).to.equal(`$${V}${ALICE}${V}{owner}\${V}`);
      },
    );
    fc.assert(property, { seed: 2535, numRuns: 100 });
  });
});
