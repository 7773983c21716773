// SPDX-License-Identifier: MIT
pragma solidity ^0.8.24;

import {DiamondGuards} from "../facets/DiamondGuards.sol";

/// A safe upgrade of BoxFacet: the new field comes after the old ones.
contract BoxFacetV2 is DiamondGuards {
    struct Box {
        uint256 value;
        string label;
        uint256 increments;
    }

    bytes32 private constant SLOT = keccak256("example.box");

    function store(uint256 value, string calldata label) external onlyOwner whenNotPaused {
        Box storage box = _box();
        box.value = value;
        box.label = label;
    }

    function increment() external whenNotPaused {
        Box storage box = _box();
        box.value += 1;
        box.increments += 1;
    }

    function increments() external view returns (uint256) {
        return _box().increments;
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
