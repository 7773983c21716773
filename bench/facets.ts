import { PREAMBLE } from "../test/support/solc";

export const FUNCTIONS_PER_FACET = 10;

export function range(length: number): number[] {
  return Array.from({ length }, (_, index) => index);
}

export function facetName(index: number): string {
  return `Feature${index}Facet`;
}

export interface Variant {
  /** Changes the logic of the first facet, or of as many as `revised` says. */
  revision?: number;
  revised?: number;
  /** Statements added to each function, to give the build the weight of production code. */
  ballast?: number;
}

const LIBRARY = `${PREAMBLE}
library LibStore {
    struct Account { uint128 balance; uint64 updatedAt; bool frozen; }
    struct Layout { uint256 total; mapping(uint256 => uint256) values; mapping(address => Account) accounts; }
    bytes32 constant POSITION = keccak256("bench.store");

    function layout() internal pure returns (Layout storage s) {
        bytes32 position = POSITION;
        assembly { s.slot := position }
    }
}
`;

/** `count` facets of ten functions, half of them views, over one storage library. */
export function facetSources(
  count: number,
  { revision = 0, revised = 1, ballast = 0 }: Variant = {},
): Record<string, string> {
  const facets = range(count).map((facet): [string, string] => {
    const functions = range(FUNCTIONS_PER_FACET).map((index) => {
      const key = facet * FUNCTIONS_PER_FACET + index + 1;
      const limit = facet < revised && revision > 0 ? `require(value != ${revision});` : "";
      const padding = range(ballast).map((step) => `value += s.values[${key + step}] * ${step + 2};`);
      const start = `LibStore.Layout storage s = LibStore.layout(); ${padding.join(" ")}`;
      return index % 2 === 0
        ? `function set${facet}_${index}(uint256 value) external { ${limit} ${start} s.values[${key}] = value; s.total += value; }`
        : `function get${facet}_${index}() external view returns (uint256 value) { ${start} value += s.values[${key}]; }`;
    });
    const source = `${PREAMBLE}import "./LibStore.sol";\ncontract ${facetName(facet)} {\n    ${functions.join("\n    ")}\n}\n`;
    return [`contracts/${facetName(facet)}.sol`, source];
  });
  return { "contracts/LibStore.sol": LIBRARY, ...Object.fromEntries(facets) };
}
