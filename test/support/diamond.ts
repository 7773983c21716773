import { Contract } from "ethers";
import { startAnvil, type Anvil } from "./anvil";
import { TestProject } from "./project";
import { mined } from "./mined";

export { mined };

export const CORE_ABI = [
  "function facets() view returns ((address facetAddress, bytes4[] functionSelectors)[])",
  "function facetAddress(bytes4) view returns (address)",
  "function diamondCut((address, uint8, bytes4[])[], address, bytes)",
  "function owner() view returns (address)",
  "function transferOwnership(address)",
  "function supportsInterface(bytes4) view returns (bool)",
];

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

/** A project whose commands go to one chain. */
export class ChainProject extends TestProject {
  constructor(readonly chain: Pick<Anvil, "url" | "provider">) {
    super();
  }

  /** Runs a command with `--json`. */
  json(command: string, ...args: string[]) {
    return this.run(command, "--rpc-url", this.chain.url, "--json", ...args);
  }

  text(command: string, ...args: string[]) {
    return this.run(command, "--rpc-url", this.chain.url, ...args);
  }

  /** A cut that must succeed. */
  async cut(...args: string[]) {
    const run = await this.json("cut", "--yes", ...args);
    if (run.code !== 0) throw new Error(`cut exited with ${run.code}:\n${run.output}`);
    return run.json;
  }

  async at(address: string, abi: string[] = [], account: number | string = 0) {
    return new Contract(address, [...CORE_ABI, ...abi], await this.chain.provider.getSigner(account)) as any;
  }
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

export async function deployed(deploying) {
  const contract = await deploying;
  await mined(contract.deploymentTransaction());
  return contract;
}
