// SPDX-License-Identifier: MIT
pragma solidity ^0.8.22;

import {IDiamondCut} from "hardhat-deploy/solc_0.8/diamond/interfaces/IDiamondCut.sol";
import {LibDiamond} from "hardhat-deploy/solc_0.8/diamond/libraries/LibDiamond.sol";
import {LeanRouter} from "./LeanRouter.sol";
import {LibLeanDirectory} from "./LibLeanDirectory.sol";
import {LibLeanTable} from "./LibLeanTable.sol";

/// @title An ERC-2535 diamond that stores one slot for a facet, where the reference stores one for each function
/// @notice This code has had no audit.
contract LeanDiamond is LeanRouter {
    /// @param cuts The first routes, which should include those of LeanCutFacet.
    /// @param directory The selectors that the diamond is expected to get, grouped by facet. It routes none of them.
    constructor(address owner, IDiamondCut.FacetCut[] memory cuts, bytes memory directory) {
        LibLeanDirectory.validate(directory);
        bytes memory code = bytes.concat(type(LeanRouter).runtimeCode, directory);
        LibDiamond.setContractOwner(owner);
        LibLeanTable.applyCuts(code, cuts);
        emit IDiamondCut.DiamondCut(cuts, address(0), "");
        assembly ("memory-safe") {
            return(add(code, 32), mload(code))
        }
    }
}
