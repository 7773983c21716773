import { startAnvil, type Anvil } from "./anvil";

export { ChainProject, CORE_ABI, deployed } from "./chain-project";
export { mined } from "./mined";

/** A vault whose struct has these fields, and a facet over it with these extra functions. */
export function vault(fields = "uint256 total; uint256 cap;", functions = "") {
  return `
struct Vault { ${fields} }
library Store {
    bytes32 constant POSITION = keccak256("example.vault");
    function get() internal pure returns (Vault storage v) { bytes32 p = POSITION; assembly { v.slot := p } }
}
contract VaultFacet {
    function set(uint256 newTotal, uint256 newCap) external { Store.get().total = newTotal; Store.get().cap = newCap; }
    function total() external view returns (uint256) { return Store.get().total; }
    function cap() external view returns (uint256) { return Store.get().cap; }
    ${functions}
}
`;
}

export const VAULT_ABI = [
  "function set(uint256, uint256)",
  "function total() view returns (uint256)",
  "function cap() view returns (uint256)",
];

/** One chain for the enclosing suite, put back to its first block before each test. */
export function useChain(...args: string[]) {
  const chain = {} as Anvil;
  let start: string;
  before(async () => Object.assign(chain, await startAnvil(...args)));
  beforeEach(async () => (start = await chain.provider.send("evm_snapshot", [])));
  afterEach(() => chain.provider.send("evm_revert", [start]));
  after(() => chain.stop());
  return chain;
}

export function rules({ findings }, severity?: string) {
  return findings.filter((finding) => !severity || finding.severity === severity).map((finding) => finding.rule);
}

/** Each change as `+ a()`, `~ b()` or `- c()`, sorted. */
export function changeList({ changes }) {
  return changes
    .map(({ action, signature }) => `${{ add: "+", replace: "~", remove: "-" }[action]} ${signature}`)
    .sort();
}

export function labels({ transactions }) {
  return transactions.map(({ label }) => label);
}
