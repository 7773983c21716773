// SPDX-License-Identifier: MIT
pragma solidity ^0.8.22;

import {IERC1822Proxiable} from "@openzeppelin/contracts/interfaces/draft-IERC1822.sol";
import {ERC1967Utils} from "@openzeppelin/contracts/proxy/ERC1967/ERC1967Utils.sol";
import {IDiamondCut} from "hardhat-deploy/solc_0.8/diamond/interfaces/IDiamondCut.sol";
import {LibDiamond} from "hardhat-deploy/solc_0.8/diamond/libraries/LibDiamond.sol";

/// @title Turns an ERC-1967 proxy into a diamond
/// @dev It is the proxy's implementation for one call, and then hands the proxy to a reference diamond that has no owner
/// and no routes. So no function that could initialize or upgrade the proxy is left behind it.
contract DiamondMigrator is IERC1822Proxiable {
    address private immutable SELF = address(this);
    address private immutable DISPATCHER;
    address private immutable UPGRADER;

    error NotDelegateCalled();
    error NotTheUpgrader(address caller);

    /// @param dispatcher The reference diamond whose code the proxy runs afterwards.
    /// @param upgrader Who calls the proxy to upgrade it. Nobody else can use a proxy that was upgraded without the call.
    constructor(address dispatcher, address upgrader) {
        DISPATCHER = dispatcher;
        UPGRADER = upgrader;
    }

    /// @param owner Given, not taken from `msg.sender`, which may be a ProxyAdmin.
    /// @param retireAdmin Makes the dispatcher the proxy's admin, since it can call nothing. A zero admin would catch
    /// every `eth_call` that names no sender.
    function migrate(
        address owner,
        IDiamondCut.FacetCut[] calldata cuts,
        address init,
        bytes calldata data,
        bool retireAdmin
    ) external {
        if (address(this) == SELF) revert NotDelegateCalled();
        if (msg.sender != UPGRADER) revert NotTheUpgrader(msg.sender);
        // All before the cut, whose init steps may call the diamond and ask for its owner.
        ERC1967Utils.upgradeToAndCall(DISPATCHER, "");
        if (retireAdmin) ERC1967Utils.changeAdmin(DISPATCHER);
        LibDiamond.setContractOwner(owner);
        LibDiamond.diamondCut(cuts, init, data);
    }

    /// @dev A UUPS proxy asks this of its next implementation.
    function proxiableUUID() external pure returns (bytes32) {
        return ERC1967Utils.IMPLEMENTATION_SLOT;
    }
}
