// SPDX-License-Identifier: MIT
pragma solidity ^0.8.24;

import {DiamondGuards} from "../facets/DiamondGuards.sol";

/// Holds a number and its label.
contract BoxFacet is DiamondGuards {
    struct Box {
        uint256 value;
        string label;
    }

    bytes32 private constant SLOT = keccak256("example.box");

    function store(uint256 value, string calldata label) external onlyOwner whenNotPaused {
        Box storage box = _box();
        box.value = value;
        box.label = label;
    }

    function retrieve() external view returns (uint256 value, string memory label) {
        Box storage box = _box();
        return (box.value, box.label);
    }

    function _box() private pure returns (Box storage box) {
        bytes32 slot = SLOT;
        assembly {
            box.slot := slot
        }
    }
}
