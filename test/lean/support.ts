import { ContractFactory, Interface, type Signer } from "ethers";
import type { CoreName } from "../../src/build/core";
import { directoryFor, encodeDirectory } from "../../src/build/output/lean-directory";
import { LEAN_FACETS } from "../../src/cut/cores/lean";
import { coreArtifact } from "../../src/project/catalog";
import { deployed } from "../support/diamond";
import { compile, PREAMBLE } from "../support/solc";

const HELPERS = `${PREAMBLE}
/// Answers every call with its own address.
contract Echo {
    address immutable SELF = address(this);
    fallback(bytes calldata) external payable returns (bytes memory) { return abi.encode(SELF); }
}
contract Mock { fallback() external { revert("Mock on the method is not initialized"); } }
contract Prober {
    /// For each selector: what the loupe says, and what a call gives.
    function probe(address diamond, bytes4[] calldata selectors) external returns (bytes[] memory answers) {
        answers = new bytes[](2 * selectors.length);
        for (uint256 i; i < selectors.length; ++i) {
            (, answers[2 * i]) = diamond.call(abi.encodeWithSignature("facetAddress(bytes4)", selectors[i]));
            (, answers[2 * i + 1]) = diamond.call{gas: 60000}(abi.encodePacked(selectors[i]));
        }
    }
    function pay(address payable to) external payable { to.transfer(msg.value); }
}`;

const contractOf = (name: CoreName) => coreArtifact(name).contract;
const selectorsOf = (name: CoreName) => Object.keys(contractOf(name).selectors);
export const DIAMOND = new Interface(LEAN_FACETS.flatMap((name) => contractOf(name).abi) as any);
export const CORE_GROUPS = LEAN_FACETS.map(selectorsOf);

export async function deployShipped(signer: Signer, name: CoreName, ...args: unknown[]): Promise<string> {
  const { abi, creation } = contractOf(name);
  return (await deployed(new ContractFactory(abi as any, creation.object, signer).deploy(...args))).getAddress();
}

export async function deployHelper(signer: Signer, name: "Echo" | "Mock" | "Prober") {
  const { abi, evm } = compile({ "Helpers.sol": HELPERS }, { settings: { evmVersion: "paris" } }).output.contracts[
    "Helpers.sol"
  ][name];
  return deployed(new ContractFactory(abi, evm.bytecode.object, signer).deploy());
}

/** Deploys the facets of both cores, and gives the means to deploy bare diamonds of each. */
export async function deployCores(signer: Signer) {
  const add = async (name: CoreName) => [await deployShipped(signer, name), 0, selectorsOf(name)];
  const [owner, ownership] = [await signer.getAddress(), await add("OwnershipFacet")];
  const leanCuts = [await add("LeanCutFacet"), await add("LeanLoupeFacet"), ownership];
  const referenceCuts = [await add("DiamondCutFacet"), await add("DiamondLoupeFacet"), ownership];
  const withDirectory = (directory: string) => deployShipped(signer, "LeanDiamond", owner, leanCuts, directory);
  return {
    leanCuts,
    withDirectory,
    lean: (groups: string[][]) => withDirectory(encodeDirectory(directoryFor(groups))),
    reference: () => deployShipped(signer, "Diamond", owner, referenceCuts, []),
  };
}
