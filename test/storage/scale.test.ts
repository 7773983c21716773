import { expect } from "chai";
import { analyzeContract } from "../../src/storage/analyze";
import { EMPTY_HISTORY } from "../../src/storage/compare/history";
import { mapStorage } from "../../src/storage/explain/map";
import { compile, PREAMBLE } from "../support/solc";
import { brief, check, diamond } from "./support";

const times = (amount: number, write: (index: number) => string) =>
  Array.from({ length: amount }, (_, index) => write(index)).join("\n");

/** Analyses MainFacet's `run` from the AST alone, since generating code for these would take minutes. */
function analyse(solidity: string) {
  const content = PREAMBLE + solidity;
  const { output } = compile({ "Case.sol": content }, { settings: { outputSelection: { "*": { "": ["ast"] } } } });
  const { ast } = output.sources["Case.sol"];
  const sources = { "Case.sol": { path: "Case.sol", content, ast } };
  const selector = `0x${ast.nodes.at(-1).nodes.find(({ name }) => name === "run").functionSelector}`;
  const contract = {
    name: "MainFacet",
    sourceUnit: "Case.sol",
    abi: [],
    selectors: { [selector]: "run()" },
    compilation: { sources: () => sources },
  };
  return [
    { name: "MainFacet", role: "facet" as const, analysis: analyzeContract(contract as never), selectors: [selector] },
  ];
}

describe("storage check: size", () => {
  it("follows a slot through 1,500 calls", () => {
    const facet = analyse(`contract MainFacet {
      function run() external { f0(7); }
      ${times(1500, (i) => `function f${i}(uint256 p) internal { f${i + 1}(p); }`)}
      function f1500(uint256 p) internal { assembly { sstore(p, 1) } } }`);
    expect(mapStorage(facet, EMPTY_HISTORY).map(({ expression }) => expression)).to.deep.equal(["7"]);
  });

  it("follows 2^60 call paths that differ only in values which are no slots", () => {
    const facet = analyse(`contract MainFacet {
      mapping(uint256 => uint256) seen;
      function run() external { f0(1, 7); }
      ${times(60, (i) => `function f${i}(uint256 x, uint256 p) internal returns (uint256) { return f${i + 1}(2 * x, p) + f${i + 1}(2 * x + 1, p); }`)}
      function f60(uint256 x, uint256 p) internal returns (uint256) { assembly { sstore(p, x) } return seen[x] + x; } }`);
    expect(check([], facet)).to.deep.equal([]);
    expect(mapStorage(facet, EMPTY_HISTORY)).to.have.length(2);
  });

  it("gives up aloud on 2^30 slots", () => {
    const facet = analyse(`contract MainFacet {
      function run() external { f0(1); }
      ${times(30, (i) => `function f${i}(uint256 p) internal { f${i + 1}(2 * p); f${i + 1}(2 * p + 1); }`)}
      function f30(uint256 p) internal { assembly { sstore(p, 1) } } }`);
    expect(brief(check([], facet))).to.deep.equal(["warning storage-unproven MainFacet.f29"]);
  });

  it("follows a slot round a circle of 500 functions", () => {
    const facet = analyse(`contract MainFacet {
      function run() external { f0(7); }
      ${times(500, (i) => `function f${i}(uint256 p) internal { f${i + 1}(p); }`)}
      function f500(uint256 p) internal { assembly { sstore(p, 1) } if (gasleft() > 9) f0(p); } }`);
    expect(mapStorage(facet, EMPTY_HISTORY).map(({ expression }) => expression)).to.deep.equal(["7"]);
  });

  it("follows a slot that one of 100 branches returns", () => {
    const facet = analyse(`contract MainFacet {
      function run(uint256 kind) external { bytes32 p = pick(kind); assembly { sstore(p, 1) } }
      function pick(uint256 kind) internal pure returns (bytes32) { ${times(100, (i) => `if (kind == ${i}) return keccak256("${i}");`)} revert(); } }`);
    expect(mapStorage(facet, EMPTY_HISTORY)).to.have.length(100);
  });

  it("compares structs that hold each other in 2^40 ways", () => {
    const nested = (leaf: string) =>
      analyse(`${times(40, (i) => `struct S${i} { mapping(uint256 => S${i + 1}) a; mapping(address => S${i + 1}) b; }`)}
        struct S40 { ${leaf} x; } contract MainFacet { S0 s; function run() external { s${".a[0]".repeat(40)}.x = 1; } }`);
    expect(brief(check(nested("uint256"), nested("int256")))).to.deep.equal(["error storage-retyped S40.x"]);
  });

  it("reports one edit of a library that 400 facets share once", () => {
    const many = (fields: string) => {
      const [facet] = diamond(
        `struct Vault { ${fields} } contract MainFacet { function a() external { Store.get().cap = 1; } }`,
      );
      return Array.from({ length: 400 }, (_, index) => ({ ...structuredClone(facet), name: `Facet${index}` }));
    };
    expect(brief(check(many("uint256 cap;"), many("uint256 fee; uint256 cap;")))).to.deep.equal([
      "error storage-moved Vault.fee",
    ]);
  });
});
