import { expect } from "chai";
import { FunctionFragment } from "ethers/abi";
import fc from "fast-check";
import { DiamondError } from "../../src/common/errors";
import { findFunction } from "../../src/manifest/find-function";
import { parseFunctionReference } from "../../src/manifest/function-reference";
import { refusal, tableOf } from "./support";

const SEED = { seed: 2535 };

describe("a function reference", () => {
  it("is a signature however it is typed", () => {
    for (const text of [
      "transfer(address,uint256)",
      " transfer ( address , uint ) ",
      "transfer(address payable to,\n\tuint256\u00a0amount)",
      "function transfer(address to, uint amount) external virtual override(A, B) onlyRole(id(X)) returns (bool ok);",
      "transfer(address,uint256) returns (bool)",
      "transfer(address,uint256)(bool)",
      "function transfer(address, uint256) public {",
    ]) {
      const expected = { kind: "signature", signature: "transfer(address,uint256)", selector: "0xa9059cbb" };
      expect(parseFunctionReference(text), text).to.deep.equal(expected);
    }
  });

  it("is hex in either case, or a name", () => {
    expect(parseFunctionReference("0XA9059cbb")).to.deep.equal({ kind: "selector", selector: "0xa9059cbb" });
    for (const name of ["functionOf", "$_x1", "deadbeef", "constructor", "tuple"]) {
      expect(parseFunctionReference(`function ${name}`)).to.deep.equal({ kind: "name", name });
    }
  });

  it("is refused with the cause when it is none of these", () => {
    const FAULTS = {
      "0xa9059cb": "8 hex digits",
      "f(uint257)": "`uint257` is not an ABI type",
      "f(Order memory o)": "`Order` is not an ABI type",
      "f(address uint256)": "expected a comma",
      "f(address,)": "expected a type",
      "f(address": "at its end",
      "f(bool[0])": "a length",
      "f(), g()": "expected the end",
      "f() g()": "expected the end",
      "function f() external function g()": "expected the end",
      "*": "inside a list",
      [`f${"(".repeat(5000)}`]: "nested deeper",
      ["f".repeat(20_000)]: "longer than",
    };
    for (const [text, cause] of Object.entries(FAULTS)) {
      expect(refusal(() => parseFunctionReference(text)).message).to.contain(cause);
    }
  });

  it("only ever gives a canonical answer or an input error", () => {
    const word = fc.constantFrom(
      ..."f ( ( ) ) , [ ] 2 uint bytes32 tuple function memory payable returns 0x ; {".split(" "),
      " ",
    );
    const soup = fc.array(word, { maxLength: 12 }).map((words) => words.join(""));
    const texts = fc.oneof(
      fc.string({ unit: "binary" }),
      soup,
      soup.map((inner) => `f(${inner})`),
    );
    const property = fc.property(texts, (text) => {
      try {
        const reference = parseFunctionReference(text);
        if (reference.kind === "signature")
          expect(parseFunctionReference(reference.signature)).to.deep.equal(reference);
      } catch (error) {
        if (!(error instanceof DiamondError) || error.kind !== "input") throw error;
      }
    });
    fc.assert(property, { ...SEED, numRuns: 3000 });
  });

  it("agrees with ethers on the selector of every respelling", () => {
    const space = fc.constantFrom("", " ", " \t\n");
    const elementary = fc.constantFrom(
      ["uint256", "uint"],
      ["int256", "int"],
      ["address", "address payable"],
      ...["uint8", "int128", "bytes", "bytes4", "bool", "string"].map((type) => [type, type]),
    );
    const bracket = (items: string[][], side: number, gap = "") =>
      `(${gap}${items.map((item) => item[side]).join(`${gap},${gap}`)})`;
    const { parameters } = fc.letrec<any>((tie) => ({
      parameters: fc
        .tuple(fc.array<string[]>(tie("parameter"), { maxLength: 3 }), space)
        .map(([items, gap]) => [bracket(items, 0), bracket(items, 1, gap)]),
      tuple: fc
        .tuple(tie("parameters"), fc.constantFrom("", "tuple", "tuple "))
        .map(([[plain, typed], word]) => [plain, word + typed]),
      parameter: fc
        .tuple(
          fc.oneof({ maxDepth: 2 }, elementary, tie("tuple")),
          fc.constantFrom("", "[]", "[3][]"),
          space,
          fc.constantFrom("", " x", " memory", " calldata _to"),
        )
        .map(([[plain, typed], array, gap, name]) => [plain + array, typed + [...array].join(gap) + name]),
    }));
    const ends = fc.constantFrom("", ";", " external view returns (uint x, (bool,bytes) memory)");
    const property = fc.property(parameters, fc.constantFrom("", "function "), ends, ([plain, typed], start, end) => {
      const { selector } = FunctionFragment.from(`f${plain}`);
      expect(parseFunctionReference(`${start}f${typed}${end}`)).to.include({ signature: `f${plain}`, selector });
    });
    fc.assert(property, { ...SEED, numRuns: 300 });
  });
});

describe("finding a function in a contract", () => {
  const table = tableOf("transfer(address,uint256)", "mint(uint256)", "mint(address,uint256)", "burn(uint256)");
  const find = (text: string) => findFunction(table, text, "Token", { file: "diamond.json", line: 4, column: 7 });

  it("takes a name, a signature or a selector", () => {
    for (const text of ["transfer", "transfer(address to, uint)", "0xA9059CBB"])
      expect(find(text)).to.equal("0xa9059cbb");
  });

  it("offers what was likely meant", () => {
    const MEANT = {
      tranfser: "diamond.json:4:7: Token has no function `tranfser`. Did you mean `transfer`?",
      "transfer(address)": "Did you mean `transfer(address,uint256)`?",
      "brun(uint)": "Did you mean `burn(uint256)`?",
      a9059cbb: "Did you mean `0xa9059cbb`?",
      mint: "Token has `mint(address,uint256)` and `mint(uint256)`.",
    };
    for (const [text, message] of Object.entries(MEANT)) expect(refusal(() => find(text)).message).to.contain(message);
  });

  it("does not take another function with the same four bytes, or a property of every object", () => {
    for (const text of ["collate_propagate_storage(bytes16)", "toString", "__proto__"]) {
      expect(refusal(() => find(text)).message).to.contain("has no function");
    }
  });
});
