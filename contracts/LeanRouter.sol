// SPDX-License-Identifier: MIT
pragma solidity ^0.8.22;

// Only assembly uses PRIME.
// solhint-disable-next-line no-unused-import
import {PRIME} from "./LibLeanDirectory.sol";
import {LibLeanTable} from "./LibLeanTable.sol";

/// @title The code of a lean diamond, up to its directory
/// @notice This code has had no audit. Deploy LeanDiamond, which appends the directory.
contract LeanRouter {
    // There is no `receive()`: a plain transfer counts as selector zero, so that a facet can serve it.
    // solhint-disable-next-line no-complex-fallback
    fallback() external payable {
        LibLeanTable.LeanTable storage $ = LibLeanTable.table();
        // With no facet for it, ether is accepted as the reference accepts it, and within a stipend of 2,300 gas.
        if (msg.data.length == 0) {
            if ($.singles[0].facet == address(0)) return;
        }
        address facet;
        // In the directory, selector zero marks a vacant entry.
        if (msg.sig != 0) {
            // What `LibLeanTable.facetOf` does, without copying the directory, since every call pays for it.
            uint256[256] storage groups = $.groups;
            assembly {
                let key := shr(224, calldataload(0))
                codecopy(0, sub(codesize(), 2), 2)
                let size := shr(240, mload(0))
                let offset := add(add(4, mul(6, size)), mul(2, mod(key, add(div(size, 3), 1))))
                codecopy(0, sub(codesize(), offset), 2)
                let index := mod(mulmod(key, shr(240, mload(0)), PRIME), size)
                codecopy(0, sub(codesize(), add(8, mul(6, index))), 6)
                let entry := mload(0)
                if eq(shr(224, entry), key) {
                    let word := sload(add(groups.slot, byte(4, entry)))
                    if and(shr(add(160, byte(5, entry)), word), 1) {
                        facet := shr(96, shl(96, word))
                    }
                }
            }
        }
        if (facet == address(0)) {
            facet = $.singles[msg.sig].facet;
            // solhint-disable-next-line gas-custom-errors
            require(facet != address(0), "Diamond: Function does not exist");
        }
        assembly {
            calldatacopy(0, 0, calldatasize())
            let ok := delegatecall(gas(), facet, 0, calldatasize(), 0, 0)
            returndatacopy(0, 0, returndatasize())
            if ok {
                return(0, returndatasize())
            }
            revert(0, returndatasize())
        }
    }
}
