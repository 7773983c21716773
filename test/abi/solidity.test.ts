import { expect } from "chai";
import fc from "fast-check";
import solc from "solc";
import { signatureOf, typeList } from "../../src/common/abi";
import { solidityInterface } from "../../src/actions/abi/solidity";

/** What decides how an entry is encoded and called. */
const essence = (entry) =>
  [
    entry.type,
    signatureOf(entry),
    typeList(entry.outputs),
    entry.stateMutability,
    entry.anonymous && "anonymous",
    entry.inputs.map(({ indexed }) => Number(Boolean(indexed))).join(""),
  ]
    .filter(Boolean)
    .join(" ");

/** Compiles the interface of each ABI, and expects solc to give that ABI back. */
function expectRoundTrip(abis: any[][]) {
  const texts = abis.map((abi) => solidityInterface(abi, "IToken").text);
  const sources = Object.fromEntries(texts.map((content, index) => [`${index}.sol`, { content }]));
  const input = { language: "Solidity", sources, settings: { outputSelection: { "*": { "*": ["abi"] } } } };
  const output = JSON.parse(solc.compile(JSON.stringify(input)));
  const errors = output.errors.filter(({ severity }) => severity === "error");
  expect(errors.map(({ formattedMessage }) => formattedMessage)).to.eql([]);
  abis.forEach((abi, index) => {
    const compiled = Object.values<any>(output.contracts[`${index}.sol`]).flatMap((contract) => contract.abi);
    expect(compiled.map(essence), texts[index]).to.have.members(abi.map(essence));
  });
}

// Few names, so that functions, events, errors, structs, parameters and the interface keep meeting.
const NAMES = ["Order", "Order_", "Order2", "A_Order", "IToken", "ITokenExtra", "from", "error", "revert", "msg", "$"];
const AWKWARD = ["", "_", "this", "super", "virtual", "unchecked", "receive", "gwei", "uint8", "transient", "at"];
const dimensions = fc.constantFrom("", "", "[]", "[2]", "[3][]");
const parameterName = fc.constantFrom(...NAMES, ...AWKWARD);

const { parameter } = fc.letrec<{ parameter: any }>((tie) => ({
  parameter: fc
    .tuple(
      parameterName,
      dimensions,
      fc.oneof(
        { maxDepth: 3 },
        fc.constantFrom(
          ...["uint256", "int24", "bool", "bytes", "string", "bytes4"].map((type) => ({ type, internalType: type })),
          { type: "uint8", internalType: "enum A.Side" },
          { type: "uint128", internalType: "Price" },
          { type: "address", internalType: "contract IERC20" },
          { type: "address", internalType: "address payable" },
          { type: "function", internalType: "function (uint256) view external returns (bool)" },
          { type: "function", internalType: "function (struct A.Order,string) external" },
        ),
        fc.record({
          type: fc.constant("tuple"),
          internalType: fc.constantFrom(
            "struct Order",
            "struct A.Order",
            "struct B.Order",
            "struct IToken",
            "struct virtual",
            "",
          ),
          components: fc.array(tie("parameter"), { minLength: 1, maxLength: 3 }),
        }),
      ),
    )
    .map(([name, suffix, base]) => ({
      ...base,
      name,
      type: base.type + suffix,
      internalType: base.internalType + suffix,
    })),
}));

const parameters = fc.array(parameter, { maxLength: 3 });
const name = fc.constantFrom(...NAMES);
const entry = fc.oneof(
  fc.record({
    type: fc.constant("function"),
    name: fc.constantFrom(...NAMES, "receive", "fallback", "this", "_", "at"),
    inputs: parameters,
    outputs: parameters,
    stateMutability: fc.constantFrom("pure", "view", "nonpayable", "payable"),
  }),
  fc.record({
    type: fc.constant("event"),
    name,
    anonymous: fc.boolean(),
    inputs: fc.array(
      fc.tuple(parameter, fc.boolean()).map(([one, indexed]) => ({ ...one, indexed })),
      { maxLength: 3 },
    ),
  }),
  fc.record({ type: fc.constant("error"), name, inputs: parameters }),
);

describe("the Solidity interface", () => {
  it("compiles, and gives its ABI back, whatever the names and types", () => {
    const abi = fc.uniqueArray(entry, {
      minLength: 1,
      maxLength: 12,
      selector: (one: any) => one.type + signatureOf(one),
    });
    expectRoundTrip(fc.sample(abi, { seed: 2535, numRuns: 60 }));
  });

  it("keeps two errors of one selector apart", () => {
    const error = (name: string, type: string) => ({ type: "error", name, inputs: [{ name: "", type }] });
    expectRoundTrip([[error("burn", "uint256"), error("collate_propagate_storage", "bytes16")]]);
  });

  it("leaves out, and names, what only an older compiler could declare", () => {
    const [old, fine] = ["unchecked", "fine"].map((name) => ({ type: "function" as const, name, inputs: [] }));
    const { text, leftOut } = solidityInterface([old, fine], "IToken");
    expect(leftOut).to.eql([old]);
    expect(text).to.contain("function fine() external;").and.not.contain("unchecked");
  });
});
