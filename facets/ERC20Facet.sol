// SPDX-License-Identifier: MIT
// solhint-disable one-contract-per-file
pragma solidity ^0.8.24;

import {ERC20Upgradeable} from "@openzeppelin/contracts-upgradeable/token/ERC20/ERC20Upgradeable.sol";
import {ERC20BurnableUpgradeable} from "@openzeppelin/contracts-upgradeable/token/ERC20/extensions/ERC20BurnableUpgradeable.sol";
import {ERC20PermitUpgradeable} from "@openzeppelin/contracts-upgradeable/token/ERC20/extensions/ERC20PermitUpgradeable.sol";
import {DiamondGuards} from "./DiamondGuards.sol";
import {InitStep} from "./lib/InitStep.sol";
import {LibRoles} from "./lib/LibRoles.sol";

/// An ERC-20 token with burning and ERC-2612 permits. Minters mint, and the diamond's pause stops every movement.
contract ERC20Facet is ERC20Upgradeable, ERC20BurnableUpgradeable, ERC20PermitUpgradeable, DiamondGuards {
    function mint(address to, uint256 value) external virtual onlyRole(LibRoles.MINTER) {
        _mint(to, value);
    }

    function _update(address from, address to, uint256 value) internal virtual override whenNotPaused {
        super._update(from, to, value);
    }
}

contract ERC20Init is ERC20PermitUpgradeable, InitStep {
    /// @param holder Receives `supply`, which may be zero.
    /// @param minter Gets MINTER_ROLE; the zero address for nobody.
    function initERC20(
        string memory tokenName,
        string memory tokenSymbol,
        address holder,
        uint256 supply,
        address minter
    ) external onceInCut {
        __ERC20_init(tokenName, tokenSymbol);
        // A diamond has one signing domain. Replacing one that is in use would void the signatures made for it.
        if (bytes(_EIP712Name()).length == 0) __ERC20Permit_init(tokenName);
        if (supply != 0) _mint(holder, supply);
        LibRoles.grant(LibRoles.MINTER, minter);
    }

    /// `onceInCut` stands in for OpenZeppelin's shared flag.
    function _checkInitializing() internal view override {}
}
