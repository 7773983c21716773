// SPDX-License-Identifier: MIT
pragma solidity ^0.8.22;

/// @title The list of selectors at the end of a lean diamond's code
/// @notice This code has had no audit.
/// @dev The directory routes nothing. It only says which selectors may share a storage slot, so a diamond behaves alike
/// with any directory, and differs in gas. It is a hash table with chains, and a position in it counts back from the end:
///
///     heads     2 bytes for each bucket: the position of the first entry of its chain, or zero
///     entries   7 bytes for each selector: the selector (4), its group (1), the position of the next entry (2)
///     count     2 bytes: the number of entries
library LibLeanDirectory {
    uint256 internal constant ENTRY_SIZE = 7;
    uint256 internal constant MOST_ENTRIES = 2048;
    uint256 internal constant MOST_GROUPS = 256;
    uint256 internal constant GROUP_SIZE = 96;

    error InvalidGroups();

    /// @param groups Each is up to 96 selectors, packed. None may occur twice, and selector zero not at all.
    function build(bytes[] memory groups) internal pure returns (bytes memory directory) {
        uint256 entries;
        for (uint256 i; i < groups.length; ++i) {
            if (groups[i].length % 4 != 0 || groups[i].length > 4 * GROUP_SIZE) revert InvalidGroups();
            entries += groups[i].length / 4;
        }
        if (groups.length > MOST_GROUPS || entries > MOST_ENTRIES) revert InvalidGroups();

        unchecked {
            directory = new bytes(positionOf(entries) + 2 * (entries / 2 + 1));
            _write(directory, 2, 2, entries);
            uint256 position = positionOf(0);
            for (uint256 group; group < groups.length; ++group) {
                for (uint256 left = groups[group].length; left > 0; left -= 4) {
                    bytes4 selector = bytes4(_read(groups[group], left));
                    (uint256 duplicate, ) = find(directory, selector);
                    if (duplicate != 0 || selector == 0) revert InvalidGroups();
                    uint256 head = _headOf(directory, selector);
                    uint256 next = uint16(bytes2(_read(directory, head)));
                    position += ENTRY_SIZE;
                    _write(directory, position, ENTRY_SIZE, (uint256(uint32(selector)) << 24) | (group << 16) | next);
                    _write(directory, head, 2, position);
                }
            }
        }
    }

    /// @dev `code` is anything that ends with a directory. LeanRouter has the same search, over its own code.
    /// @return position Zero if the selector is not listed.
    function find(bytes memory code, bytes4 selector) internal pure returns (uint256 position, uint256 group) {
        position = uint16(bytes2(_read(code, _headOf(code, selector))));
        while (position != 0) {
            bytes32 entry = _read(code, position);
            if (bytes4(entry) == selector) return (position, uint8(entry[4]));
            position = uint16(bytes2(entry << 40));
        }
    }

    function entryAt(bytes memory code, uint256 position) internal pure returns (bytes4 selector, uint256 group) {
        bytes32 entry = _read(code, position);
        return (bytes4(entry), uint8(entry[4]));
    }

    function count(bytes memory code) internal pure returns (uint256) {
        return uint16(bytes2(_read(code, 2)));
    }

    /// @param number Entries are numbered from one.
    function positionOf(uint256 number) internal pure returns (uint256) {
        unchecked {
            return 2 + ENTRY_SIZE * number;
        }
    }

    /// @dev A group's entries are adjacent, and 7 and 96 have no common factor, so each has a bit of its own.
    function bitOf(uint256 position) internal pure returns (uint96 bit) {
        assembly ("memory-safe") {
            bit := shl(mod(position, GROUP_SIZE), 1)
        }
    }

    function _headOf(bytes memory code, bytes4 selector) private pure returns (uint256) {
        uint256 entries = count(code);
        unchecked {
            return 4 + ENTRY_SIZE * entries + 2 * (uint32(selector) % (entries / 2 + 1));
        }
    }

    /// @dev The word may reach past the end of `data`. Callers use only the bytes that lie within it.
    function _read(bytes memory data, uint256 position) private pure returns (bytes32 word) {
        assembly ("memory-safe") {
            word := mload(sub(add(add(data, 32), mload(data)), position))
        }
    }

    function _write(bytes memory data, uint256 position, uint256 size, uint256 value) private pure {
        assembly ("memory-safe") {
            // The word that ends with the field. Its other bytes are kept.
            let word := add(sub(add(data, mload(data)), position), size)
            let bits := mul(size, 8)
            mstore(word, or(shl(bits, shr(bits, mload(word))), value))
        }
    }
}
