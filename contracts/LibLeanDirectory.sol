// SPDX-License-Identifier: MIT
pragma solidity ^0.8.22;

/// @dev The first prime above every selector.
uint256 constant PRIME = 4294967311;

/// @title The list of selectors at the end of a lean diamond's code
/// @notice This code has had no audit.
/// @dev The directory routes nothing. It only says which selectors may share a storage slot, so a diamond behaves alike
/// with any directory, and differs in gas. It is a perfect hash table, laid out backwards from the end of the code:
///
///     size      2 bytes: the number of entries
///     entries   6 bytes each: a selector (4), its group (1) and its bit in the group (1); selector zero if vacant
///     seeds     2 bytes each, `size / 3 + 1` of them
///
/// A selector can only be in entry `selector * seeds[selector % seeds.length] % PRIME % size`.
library LibLeanDirectory {
    uint256 internal constant GROUP_SIZE = 95;

    error InvalidDirectory();

    /// @dev No two selectors may have the same bit of one group. An entry in the wrong place is merely never found.
    function validate(bytes memory directory) internal pure {
        uint256 size = directory.length < 2 ? 0 : sizeOf(directory);
        if (size == 0 || directory.length != 2 + 6 * size + 2 * (size / 3 + 1)) revert InvalidDirectory();
        uint256[256] memory taken;
        uint256 faults;
        assembly ("memory-safe") {
            let first := sub(add(directory, mload(directory)), 2)
            let end := sub(first, mul(6, size))
            for { let pointer := first } gt(pointer, end) { pointer := sub(pointer, 6) } {
                let entry := mload(pointer)
                if shl(224, shr(16, entry)) {
                    let bits := add(taken, shl(5, byte(30, entry)))
                    let mask := shl(byte(31, entry), 1)
                    faults := or(faults, or(and(mload(bits), mask), shr(GROUP_SIZE, mask)))
                    mstore(bits, or(mload(bits), mask))
                }
            }
        }
        if (faults != 0) revert InvalidDirectory();
    }

    /// @dev `code` is anything that ends with a directory.
    function sizeOf(bytes memory code) internal pure returns (uint256 size) {
        assembly ("memory-safe") {
            size := and(mload(add(code, mload(code))), 0xffff)
        }
    }

    /// @dev The only entry that can hold the selector. To save gas, LeanRouter and `_addWhileFree` repeat this.
    function indexFor(bytes memory code, bytes4 selector) internal pure returns (uint256 index) {
        assembly ("memory-safe") {
            // A word that is read from here ends with the last byte of the code.
            let last := add(code, mload(code))
            let size := and(mload(last), 0xffff)
            let key := shr(224, selector)
            let offset := add(add(2, mul(6, size)), mul(2, mod(key, add(div(size, 3), 1))))
            index := mod(mulmod(key, and(mload(sub(last, offset)), 0xffff), PRIME), size)
        }
    }

    function entryAt(
        bytes memory code,
        uint256 index
    ) internal pure returns (bytes4 selector, uint256 group, uint256 bit) {
        assembly ("memory-safe") {
            let word := mload(sub(add(code, mload(code)), add(2, mul(6, index))))
            selector := shl(224, shr(16, word))
            group := byte(30, word)
            bit := byte(31, word)
        }
    }
}
