// SPDX-License-Identifier: MIT
pragma solidity ^0.8.22;

import {IDiamondCut} from "hardhat-deploy/solc_0.8/diamond/interfaces/IDiamondCut.sol";
import {LibDiamond} from "hardhat-deploy/solc_0.8/diamond/libraries/LibDiamond.sol";
// Only assembly uses PRIME.
// solhint-disable-next-line no-unused-import
import {LibLeanDirectory, PRIME} from "./LibLeanDirectory.sol";

// The reverts are the reference diamond's, word for word.
// solhint-disable gas-custom-errors, reason-string

/// @title The routes of a lean diamond
/// @notice This code has had no audit.
/// @dev A selector's route is stored in one place at most: as a bit of its group, or else in `singles`.
library LibLeanTable {
    using LibLeanDirectory for bytes;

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
        // From the lowest bit: a facet (160), a bit for each selector that is routed to it (95), and `SPILLED` (1).
        uint256[256] groups;
    }

    /// @dev A route waits here while another facet has its group, which the rest of the cut may yet free. So a facet's
    /// successor takes over the group in whatever order the cut replaces and removes the functions.
    struct Batch {
        bytes code;
        // By an entry's index: zero, or `WAITING` plus its facet, which is zero after a removal.
        uint256[] routes;
        uint256[] indexes;
        uint256 count;
    }

    uint256 private constant WAITING = 1 << 160;
    uint256 private constant MEMBERS = ((1 << 95) - 1) << 160;
    /// @dev Set for good once a selector of the group is put in `singles`. Until then, a cut need not look there.
    uint256 private constant SPILLED = 1 << 255;

    /// @dev keccak256(abi.encode(uint256(keccak256("diamond-facet-manager.lean")) - 1)) & ~bytes32(uint256(0xff))
    bytes32 private constant LEAN_TABLE = 0x881b721ef9bcca23fc78dbbe66fecf3739069fead15c5920dd7d9614e73a9c00;

    /// @dev Changes the routes, and calls no other code. `code` ends with the diamond's directory.
    function applyCuts(bytes memory code, IDiamondCut.FacetCut[] memory cuts) internal {
        Batch memory batch = Batch(code, new uint256[](code.sizeOf()), new uint256[](code.sizeOf()), 0);
        for (uint256 i; i < cuts.length; ++i) _applyCut(batch, cuts[i]);
        for (uint256 i; i < batch.count; ++i) {
            uint256 index = batch.indexes[i];
            address facet = address(uint160(batch.routes[index]));
            (bytes4 selector, uint256 group, uint256 bit) = code.entryAt(index);
            if (facet != address(0) && !_join(group, table().groups[group], bit, facet)) {
                table().singles[selector].facet = facet;
                table().groups[group] |= SPILLED;
            }
        }
    }

    function facetOf(bytes memory code, bytes4 selector) internal view returns (address) {
        (bytes4 listed, uint256 group, uint256 bit) = code.entryAt(code.indexFor(selector));
        if (listed == selector && selector != 0) {
            uint256 word = table().groups[group];
            if (word & _mask(bit) != 0) return address(uint160(word));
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
        bool isAdd = cut.action == IDiamondCut.FacetCutAction.Add;
        bytes4[] memory selectors = cut.functionSelectors;
        uint256 added = isAdd && batch.count == 0 ? _addWhileFree(batch.code, selectors, facet) : 0;
        for (uint256 i = added; i < selectors.length; ++i) {
            address old = _swap(batch, selectors[i], facet);
            if (isAdd) {
                require(old == address(0), "LibDiamondCut: Can't add function that already exists");
            } else {
                require(old != address(0), "LibDiamondCut: Can't remove function that doesn't exist");
                require(old != facet, "LibDiamondCut: Can't replace function with same function");
                require(old != address(this), "LibDiamondCut: Can't remove immutable function");
            }
        }
    }

    /// @dev A short cut for what nearly all of a first cut does. It stops at the first selector that is not listed, may
    /// have a route, or whose group another facet has, and leaves the rest to `_swap`.
    function _addWhileFree(
        bytes memory code,
        bytes4[] memory selectors,
        address facet
    ) private returns (uint256 added) {
        uint256[256] storage groups = table().groups;
        uint256 size = code.sizeOf();
        uint256 target = uint160(facet);
        assembly ("memory-safe") {
            let entries := sub(add(code, mload(code)), 2)
            for {} lt(added, mload(selectors)) { added := add(added, 1) } {
                let key := shr(224, mload(add(add(selectors, 32), shl(5, added))))
                let seed := mload(sub(sub(entries, mul(6, size)), mul(2, mod(key, add(div(size, 3), 1)))))
                let entry := mload(sub(entries, mul(6, mod(mulmod(key, and(seed, 0xffff), PRIME), size))))
                if or(iszero(key), xor(key, and(shr(16, entry), 0xffffffff))) { break }
                let slot := add(groups.slot, byte(30, entry))
                let mask := shl(add(160, byte(31, entry)), 1)
                let word := sload(slot)
                if word {
                    if or(and(word, or(mask, SPILLED)), shl(96, xor(word, target))) { break }
                }
                sstore(slot, or(word, or(mask, target)))
            }
        }
    }

    /// @dev Gives a selector to `facet`, or to none, and returns the facet that had it.
    function _swap(Batch memory batch, bytes4 selector, address facet) private returns (address old) {
        uint256 index = batch.code.indexFor(selector);
        (bytes4 listed, uint256 group, uint256 bit) = batch.code.entryAt(index);
        if (listed != selector || selector == 0) return _swapUnlisted(selector, facet);
        if (batch.count != 0 && batch.routes[index] != 0) {
            old = address(uint160(batch.routes[index]));
            batch.routes[index] = WAITING | uint160(facet);
            return old;
        }

        uint256 word = table().groups[group];
        if (word & _mask(bit) != 0) {
            old = address(uint160(word));
            word ^= _mask(bit);
            table().groups[group] = word;
        } else if (word & SPILLED != 0) {
            old = table().singles[selector].facet;
            delete table().singles[selector];
        }
        if (facet != address(0) && !_join(group, word, bit, facet)) {
            batch.routes[index] = WAITING | uint160(facet);
            batch.indexes[batch.count++] = index;
        }
    }

    /// @dev Routes a selector through its group, whose slot holds `word`, unless another facet serves some of it.
    function _join(uint256 group, uint256 word, uint256 bit, address facet) private returns (bool hasJoined) {
        hasJoined = address(uint160(word)) == facet || word & MEMBERS == 0;
        if (hasJoined) table().groups[group] = (word & (MEMBERS | SPILLED)) | _mask(bit) | uint160(facet);
    }

    function _mask(uint256 bit) private pure returns (uint256) {
        return (1 << 160) << bit;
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
