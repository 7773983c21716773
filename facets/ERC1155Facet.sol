// SPDX-License-Identifier: MIT
// solhint-disable one-contract-per-file
pragma solidity ^0.8.24;

import {ERC1155Upgradeable} from "@openzeppelin/contracts-upgradeable/token/ERC1155/ERC1155Upgradeable.sol";
import {ERC1155BurnableUpgradeable} from "@openzeppelin/contracts-upgradeable/token/ERC1155/extensions/ERC1155BurnableUpgradeable.sol";
import {DiamondGuards} from "./DiamondGuards.sol";
import {InitStep} from "./lib/InitStep.sol";
import {LibRoles} from "./lib/LibRoles.sol";

/// ERC-1155 tokens with a URI and burning. Minters mint, and the diamond's pause stops every movement.
contract ERC1155Facet is ERC1155BurnableUpgradeable, DiamondGuards {
    function mint(address to, uint256 id, uint256 value, bytes memory data) external virtual onlyRole(LibRoles.MINTER) {
        _mint(to, id, value, data);
    }

    function mintBatch(
        address to,
        uint256[] memory ids,
        uint256[] memory values,
        bytes memory data
    ) external virtual onlyRole(LibRoles.MINTER) {
        _mintBatch(to, ids, values, data);
    }

    function setURI(string memory newURI) external virtual onlyRole(LibRoles.ADMIN) {
        _setURI(newURI);
    }

    function _update(
        address from,
        address to,
        uint256[] memory ids,
        uint256[] memory values
    ) internal virtual override whenNotPaused {
        super._update(from, to, ids, values);
    }
}

contract ERC1155Init is ERC1155Upgradeable, InitStep {
    /// @param tokenURI One URI for all ids; clients fill in its `{id}`.
    /// @param minter Gets MINTER_ROLE; the zero address for nobody.
    function initERC1155(string memory tokenURI, address minter) external onceInCut {
        __ERC1155_init(tokenURI);
        LibRoles.grant(LibRoles.MINTER, minter);
    }

    /// `onceInCut` stands in for OpenZeppelin's shared flag.
    function _checkInitializing() internal view override {}
}
