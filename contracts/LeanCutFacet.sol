// SPDX-License-Identifier: MIT
pragma solidity ^0.8.22;

import {IDiamondCut} from "hardhat-deploy/solc_0.8/diamond/interfaces/IDiamondCut.sol";
import {LibDiamond} from "hardhat-deploy/solc_0.8/diamond/libraries/LibDiamond.sol";
import {LibLeanTable} from "./LibLeanTable.sol";

/// @title The cut of a lean diamond
/// @notice This code has had no audit.
/// @dev The owner is where `LibDiamond` keeps it. In this contract's own storage that is zero, so nobody can make it
/// run an init call by calling it directly.
contract LeanCutFacet is IDiamondCut {
    /// @dev The routes are complete before the init call, so that it may call the diamond, or cut it again.
    function diamondCut(FacetCut[] calldata _diamondCut, address _init, bytes calldata _calldata) external {
        LibDiamond.enforceIsContractOwner();
        FacetCut[] memory cuts = _diamondCut;
        LibLeanTable.applyCuts(address(this).code, cuts);
        emit DiamondCut(cuts, _init, _calldata);
        LibDiamond.initializeDiamondCut(_init, _calldata);
    }
}
