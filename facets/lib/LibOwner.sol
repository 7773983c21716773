// SPDX-License-Identifier: MIT
pragma solidity ^0.8.24;

import {IERC5313} from "@openzeppelin/contracts/interfaces/IERC5313.sol";
import {OwnableUpgradeable} from "@openzeppelin/contracts-upgradeable/access/OwnableUpgradeable.sol";

/// The diamond's owner as its own `owner()` tells it. Cores keep the owner in different slots, so asking is right on
/// all of them, and reverts on a diamond that has no `owner()`.
library LibOwner {
    function owner() internal view returns (address) {
        return IERC5313(address(this)).owner();
    }

    function requireCallerIsOwner() internal view {
        if (msg.sender != owner()) revert OwnableUpgradeable.OwnableUnauthorizedAccount(msg.sender);
    }
}
