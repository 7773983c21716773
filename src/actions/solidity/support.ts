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
    _set: `/// \`data\` is the getter's call, what it should return, and the setter's call.
function _set(address target, address sender, bytes[3] memory data) private {
    (bool ok, bytes memory result) = target.staticcall(data[0]);
    if (ok && keccak256(result) == keccak256(data[1])) return;
    if (sender != _deployer()) _actAs(sender);
    _send(target, data[2]);
    (ok, result) = target.staticcall(data[0]);
    require(ok && keccak256(result) == keccak256(data[1]), "A getter does not return its setting after the setter.");
}`,
    _actAs: `/// The next call comes from \`sender\`. That takes a cheat code, which only a test without another prank has.
function _actAs(address sender) private {
    address vm = address(uint160(uint256(keccak256("hevm cheat code"))));
    (bool ok, ) = vm.call(abi.encodeWithSignature("prank(address)", sender));
    require(ok && vm.code.length > 0, "A setting is sent from another account. Deploy in a test, outside any prank or broadcast.");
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

/** Those that the code calls, directly or through another. */
export function supportFor(code: string, assembly: string): string[] {
  const all = Object.entries(supportFunctions(assembly));
  const needed = new Set([code]);
  // A set's iterator reaches what is added to it.
  for (const caller of needed) for (const [name, text] of all) if (caller.includes(`${name}(`)) needed.add(text);
  return all.flatMap(([, text]) => (needed.has(text) ? text : []));
}
