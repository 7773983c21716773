// SPDX-License-Identifier: MIT
pragma solidity ^0.8.24;

import {ReentrancyGuard} from "@openzeppelin/contracts/utils/ReentrancyGuard.sol";
import {LibOwner} from "./lib/LibOwner.sol";
import {LibPause} from "./lib/LibPause.sol";
import {LibRoles} from "./lib/LibRoles.sol";

/// Modifiers for your own facets, with OpenZeppelin's `nonReentrant` among them. All facets share one owner, one set of
/// roles, one pause and one reentrancy lock. It adds no external function or state variable, and needs no init step.
abstract contract DiamondGuards is ReentrancyGuard {
    modifier onlyOwner() {
        LibOwner.requireCallerIsOwner();
        _;
    }

    modifier onlyRole(bytes32 role) {
        LibRoles.requireCallerHas(role);
        _;
    }

    modifier whenNotPaused() {
        LibPause.requireNotPaused();
        _;
    }

    modifier whenPaused() {
        LibPause.requirePaused();
        _;
    }
}
