// SPDX-License-Identifier: MIT
// solhint-disable one-contract-per-file
pragma solidity ^0.8.24;

import {AccessControlUpgradeable} from "@openzeppelin/contracts-upgradeable/access/AccessControlUpgradeable.sol";
import {InitStep} from "./lib/InitStep.sol";
import {LibRoles} from "./lib/LibRoles.sol";

/// Reads, grants and revokes the roles that every facet of the diamond checks.
contract AccessControlFacet is AccessControlUpgradeable {
    bytes32 public constant MINTER_ROLE = LibRoles.MINTER;
    bytes32 public constant PAUSER_ROLE = LibRoles.PAUSER;
}

contract AccessControlInit is InitStep {
    /// Without an admin, no role could ever be granted or revoked.
    error AdminIsZeroAddress();

    /// @param admin Gets DEFAULT_ADMIN_ROLE.
    function initAccessControl(address admin) external onceInCut {
        if (admin == address(0)) revert AdminIsZeroAddress();
        LibRoles.grant(LibRoles.ADMIN, admin);
    }
}
