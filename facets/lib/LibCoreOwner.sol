// SPDX-License-Identifier: MIT
pragma solidity ^0.8.24;

import {OwnableUpgradeable} from "@openzeppelin/contracts-upgradeable/access/OwnableUpgradeable.sol";
import {LibOwner} from "./LibOwner.sol";

/// The one word of the reference core that says who may cut.
library LibCoreOwner {
    struct CoreOwner {
        address contractOwner;
    }

    // The core's three routing tables and its ERC-165 table come first.
    uint256 private constant SLOT = uint256(keccak256("diamond.standard.diamond.storage")) + 4;

    /// The diamond's `owner()` does not read the slot in which the reference core keeps its owner.
    error UnsupportedDiamondCore();

    function requireSupportedCore() internal view {
        if (_layout().contractOwner != LibOwner.owner()) revert UnsupportedDiamondCore();
    }

    /// Checked before and after, so that a write which `owner()` does not follow never stands.
    function set(address newOwner) internal {
        requireSupportedCore();
        CoreOwner storage core = _layout();
        emit OwnableUpgradeable.OwnershipTransferred(core.contractOwner, newOwner);
        core.contractOwner = newOwner;
        requireSupportedCore();
    }

    function _layout() private pure returns (CoreOwner storage $) {
        uint256 slot = SLOT;
        assembly {
            $.slot := slot
        }
    }
}
