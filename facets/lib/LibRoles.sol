// SPDX-License-Identifier: MIT
pragma solidity ^0.8.24;

import {IAccessControl} from "@openzeppelin/contracts/access/IAccessControl.sol";
import {AccessControlUpgradeable} from "@openzeppelin/contracts-upgradeable/access/AccessControlUpgradeable.sol";

/// OpenZeppelin's role table, reached without inheriting the functions that would clash between facets.
library LibRoles {
    bytes32 internal constant ADMIN = 0x00;
    bytes32 internal constant MINTER = keccak256("MINTER_ROLE");
    bytes32 internal constant PAUSER = keccak256("PAUSER_ROLE");

    // erc7201:openzeppelin.storage.AccessControl
    bytes32 private constant SLOT = 0x02dd7bc7dec4dceedda775e58dd541e08a116c6c53815c0bd028192f7b626800;

    function has(bytes32 role, address account) internal view returns (bool) {
        return _layout()._roles[role].hasRole[account];
    }

    function requireCallerHas(bytes32 role) internal view {
        if (!has(role, msg.sender)) revert IAccessControl.AccessControlUnauthorizedAccount(msg.sender, role);
    }

    /// For init steps: it does not check the caller. The zero address stands for nobody.
    function grant(bytes32 role, address account) internal {
        if (account == address(0) || has(role, account)) return;
        _layout()._roles[role].hasRole[account] = true;
        emit IAccessControl.RoleGranted(role, account, msg.sender);
    }

    function _layout() private pure returns (AccessControlUpgradeable.AccessControlStorage storage $) {
        assembly {
            $.slot := SLOT
        }
    }
}
