// SPDX-License-Identifier: MIT
pragma solidity ^0.8.22;

import {LibLeanTable} from "./LibLeanTable.sol";

/// @title The code of a lean diamond, up to its directory
/// @notice This code has had no audit. Deploy LeanDiamond, which appends the directory.
contract LeanRouter {
    // There is no `receive()`: a plain transfer counts as selector zero, so that a facet can serve it.
    // solhint-disable-next-line no-complex-fallback
    fallback() external payable {
        LibLeanTable.LeanTable storage $ = LibLeanTable.table();
        address facet;
        // The directory never lists selector zero. Not searching keeps a transfer within a stipend of 2,300 gas.
        if (msg.sig != 0) {
            // `LibLeanDirectory.find` and the first half of `LibLeanTable.facetOf`, which every call pays for.
            LibLeanTable.Group[256] storage groups = $.groups;
            uint256 position;
            uint256 group;
            assembly {
                let selector := shr(224, calldataload(0))
                codecopy(0, sub(codesize(), 2), 2)
                let count := shr(240, mload(0))
                let head := add(add(4, mul(7, count)), shl(1, mod(selector, add(shr(1, count), 1))))
                codecopy(0, sub(codesize(), head), 2)
                position := shr(240, mload(0))
                // At the end of a chain, position zero reads zeros from beyond the code.
                for {} 1 {} {
                    codecopy(0, sub(codesize(), position), 7)
                    if iszero(mul(position, xor(shr(224, mload(0)), selector))) {
                        break
                    }
                    position := and(shr(200, mload(0)), 0xffff)
                }
                group := byte(4, mload(0))
            }
            if (position != 0) {
                LibLeanTable.Group storage shared = groups[group];
                (address candidate, uint256 members) = (shared.facet, shared.members);
                assembly {
                    facet := mul(candidate, and(shr(mod(position, 96), members), 1))
                }
            }
        }
        if (facet == address(0)) {
            facet = $.singles[msg.sig].facet;
            if (facet == address(0)) {
                // solhint-disable-next-line gas-custom-errors
                require(msg.data.length == 0, "Diamond: Function does not exist");
                return;
            }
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
