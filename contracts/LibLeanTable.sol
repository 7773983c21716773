// SPDX-License-Identifier: MIT
pragma solidity ^0.8.22;

import {IDiamondCut} from "hardhat-deploy/solc_0.8/diamond/interfaces/IDiamondCut.sol";
import {LibDiamond} from "hardhat-deploy/solc_0.8/diamond/libraries/LibDiamond.sol";
import {LibLeanDirectory} from "./LibLeanDirectory.sol";

// The reverts are the reference diamond's, word for word.
// solhint-disable gas-custom-errors, reason-string

/// @title The routes of a lean diamond
/// @notice This code has had no audit.
/// @dev A selector's route is stored in one place at most: as a bit of its group, or else in `singles`.
library LibLeanTable {
    using LibLeanDirectory for bytes;

    /// @dev `facet` serves the selectors whose bits are set in `members`. With no bit set, it means nothing.
    struct Group {
        address facet;
        uint96 members;
    }

    /// @dev `index` is the selector's place in `unlisted`, if the directory lacks it.
    struct Single {
        address facet;
        uint96 index;
    }

    /// @custom:storage-location erc7201:diamond-facet-manager.lean
    struct LeanTable {
        mapping(bytes4 selector => Single) singles;
        // The routed selectors that the directory lacks, for the loupe.
        bytes4[] unlisted;
        Group[256] groups;
    }

    /// @dev The new routes of listed selectors wait here until the cut has released all of the old ones. So a facet's
    /// successor takes over its group in whatever order the cut replaces and removes the functions.
    struct Batch {
        bytes code;
        // By an entry's number: zero, or `WAITING` plus its facet, which is zero after a removal.
        uint256[] routes;
        uint256[] positions;
        uint256 size;
    }

    uint256 private constant WAITING = 1 << 160;

    /// @dev keccak256(abi.encode(uint256(keccak256("diamond-facet-manager.lean")) - 1)) & ~bytes32(uint256(0xff))
    bytes32 private constant LEAN_TABLE = 0x881b721ef9bcca23fc78dbbe66fecf3739069fead15c5920dd7d9614e73a9c00;

    /// @dev Changes the routes, and calls no other code. `code` ends with the diamond's directory.
    function applyCuts(bytes memory code, IDiamondCut.FacetCut[] memory cuts) internal {
        Batch memory batch = Batch(code, new uint256[](code.count() + 1), new uint256[](code.count()), 0);
        for (uint256 i; i < cuts.length; ++i) _applyCut(batch, cuts[i]);
        for (uint256 i; i < batch.size; ++i) {
            uint256 position = batch.positions[i];
            _store(code, position, address(uint160(batch.routes[position / LibLeanDirectory.ENTRY_SIZE])));
        }
    }

    /// @param position Of the selector's entry, or zero.
    function facetOf(bytes4 selector, uint256 position, uint256 group) internal view returns (address) {
        if (position != 0) {
            Group storage shared = table().groups[group];
            if (shared.members & LibLeanDirectory.bitOf(position) != 0) return shared.facet;
        }
        return table().singles[selector].facet;
    }

    function table() internal pure returns (LeanTable storage $) {
        assembly ("memory-safe") {
            $.slot := LEAN_TABLE
        }
    }

    function _applyCut(Batch memory batch, IDiamondCut.FacetCut memory cut) private {
        address facet = cut.facetAddress;
        require(cut.functionSelectors.length > 0, "LibDiamondCut: No selectors in facet to cut");
        if (cut.action == IDiamondCut.FacetCutAction.Remove) {
            require(facet == address(0), "LibDiamondCut: Remove facet address must be address(0)");
        } else {
            require(facet != address(0), "LibDiamondCut: Add facet can't be address(0)");
            LibDiamond.enforceHasContractCode(facet, "LibDiamondCut: New facet has no code");
        }
        for (uint256 i; i < cut.functionSelectors.length; ++i) {
            address old = _swap(batch, cut.functionSelectors[i], facet);
            if (cut.action == IDiamondCut.FacetCutAction.Add) {
                require(old == address(0), "LibDiamondCut: Can't add function that already exists");
            } else {
                require(old != address(0), "LibDiamondCut: Can't remove function that doesn't exist");
                require(old != facet, "LibDiamondCut: Can't replace function with same function");
                require(old != address(this), "LibDiamondCut: Can't remove immutable function");
            }
        }
    }

    /// @dev Gives a selector to `facet`, or to none, and returns the facet that had it.
    function _swap(Batch memory batch, bytes4 selector, address facet) private returns (address old) {
        (uint256 position, uint256 group) = batch.code.find(selector);
        if (position == 0) return _swapUnlisted(selector, facet);
        uint256 number = position / LibLeanDirectory.ENTRY_SIZE;
        uint256 waiting = batch.routes[number];
        batch.routes[number] = WAITING | uint160(facet);
        if (waiting != 0) return address(uint160(waiting));
        batch.positions[batch.size++] = position;
        return _release(selector, position, group);
    }

    function _release(bytes4 selector, uint256 position, uint256 group) private returns (address old) {
        Group storage shared = table().groups[group];
        uint96 bit = LibLeanDirectory.bitOf(position);
        if (shared.members & bit != 0) {
            shared.members ^= bit;
            return shared.facet;
        }
        // Only a group that has had a facet can have turned a selector away. This spares a first cut the reads.
        if (shared.facet == address(0)) return address(0);
        old = table().singles[selector].facet;
        if (old != address(0)) delete table().singles[selector];
    }

    function _store(bytes memory code, uint256 position, address facet) private {
        if (facet == address(0)) return;
        (bytes4 selector, uint256 group) = code.entryAt(position);
        Group storage shared = table().groups[group];
        uint96 members = shared.members;
        if (members == 0 || shared.facet == facet) {
            (shared.facet, shared.members) = (facet, members | LibLeanDirectory.bitOf(position));
        } else {
            table().singles[selector].facet = facet;
        }
    }

    function _swapUnlisted(bytes4 selector, address facet) private returns (address old) {
        LeanTable storage $ = table();
        Single storage single = $.singles[selector];
        old = single.facet;
        if (facet != address(0)) {
            single.facet = facet;
            if (old != address(0)) return old;
            single.index = uint96($.unlisted.length);
            $.unlisted.push(selector);
        } else if (old != address(0)) {
            bytes4 last = $.unlisted[$.unlisted.length - 1];
            $.unlisted[single.index] = last;
            $.singles[last].index = single.index;
            $.unlisted.pop();
            delete $.singles[selector];
        }
    }
}
