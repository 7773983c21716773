/** The names that the fixed parts of a deployer use, and those of Solidity itself. No import may hide one. */
export const RESERVED =
  `Args Variables Deployment FacetCut InitStep deploy defaults d args variables owner diamond list data
  code created target selector packed ok result mode sender vm i abi msg block tx require revert keccak256`.split(
    /\s+/,
  );

export const FACET_CUT = `struct FacetCut {
    address facet;
    uint8 action;
    bytes4[] selectors;
}`;

export const INIT_STEP = `struct InitStep {
    string id;
    address target;
    bytes data;
}`;

/** The functions that a deployer may call, by name. `assembly` is the keyword with any flag that the compiler knows. */
export function supportFunctions(assembly: string): Record<string, string> {
  return {
    _deployer: `/// Who sends the calls: this contract, or the account of \`vm.startBroadcast\` or \`vm.startPrank\`.
function _deployer() private view returns (address) {
    address vm = address(uint160(uint256(keccak256("hevm cheat code"))));
    (bool ok, bytes memory result) = vm.staticcall(abi.encodeWithSignature("readCallers()"));
    if (!ok || result.length < 64) return address(this);
    (uint256 mode, address sender) = abi.decode(result, (uint256, address));
    require(mode % 2 == 0, "A diamond takes several calls to deploy. Use vm.startPrank or vm.startBroadcast.");
    return mode == 0 ? address(this) : sender;
}`,
    _create: `function _create(bytes memory code) private returns (address created) {
    ${assembly} {
        created := create(0, add(code, 32), mload(code))
    }
    require(created != address(0), "A contract of the diamond's core could not be created.");
}`,
    _send: `function _send(address target, bytes memory data) private {
    (bool ok, bytes memory result) = target.call(data);
    if (ok) return;
    ${assembly} {
        revert(add(result, 32), mload(result))
    }
}`,
    _facetOf: `function _facetOf(address diamond, bytes4 selector) private view returns (address) {
    (bool ok, bytes memory result) = diamond.staticcall(abi.encodeWithSignature("facetAddress(bytes4)", selector));
    require(ok, "The diamond has no facetAddress(bytes4) to find a facet that its constructor created.");
    return abi.decode(result, (address));
}`,
    _selectors: `function _selectors(bytes memory packed) private pure returns (bytes4[] memory list) {
    list = new bytes4[](packed.length / 4);
    for (uint256 i = 0; i < packed.length; i++) list[i / 4] |= bytes4(packed[i]) >> (8 * (i % 4));
}`,
  };
}
