// SPDX-License-Identifier: MIT
// solhint-disable one-contract-per-file
pragma solidity ^0.8.24;

import {ERC721Upgradeable} from "@openzeppelin/contracts-upgradeable/token/ERC721/ERC721Upgradeable.sol";
import {ERC721BurnableUpgradeable} from "@openzeppelin/contracts-upgradeable/token/ERC721/extensions/ERC721BurnableUpgradeable.sol";
import {DiamondGuards} from "./DiamondGuards.sol";
import {InitStep} from "./lib/InitStep.sol";
import {LibBaseURI} from "./lib/LibBaseURI.sol";
import {LibRoles} from "./lib/LibRoles.sol";

/// An ERC-721 collection with metadata and burning. Minters mint, and the diamond's pause stops every movement.
contract ERC721Facet is ERC721BurnableUpgradeable, DiamondGuards {
    event BaseURIChanged(string baseURI);

    function safeMint(address to, uint256 tokenId) external virtual onlyRole(LibRoles.MINTER) {
        _safeMint(to, tokenId);
    }

    function setBaseURI(string calldata baseURI) external virtual onlyRole(LibRoles.ADMIN) {
        LibBaseURI.set(baseURI);
        emit BaseURIChanged(baseURI);
    }

    function _baseURI() internal view virtual override returns (string memory) {
        return LibBaseURI.get();
    }

    function _update(
        address to,
        uint256 tokenId,
        address auth
    ) internal virtual override whenNotPaused returns (address) {
        return super._update(to, tokenId, auth);
    }
}

contract ERC721Init is ERC721Upgradeable, InitStep {
    /// @param baseURI A token's URI is this followed by its id.
    /// @param minter Gets MINTER_ROLE; the zero address for nobody.
    function initERC721(
        string memory tokenName,
        string memory tokenSymbol,
        string memory baseURI,
        address minter
    ) external onceInCut {
        __ERC721_init(tokenName, tokenSymbol);
        LibBaseURI.set(baseURI);
        LibRoles.grant(LibRoles.MINTER, minter);
    }

    /// `onceInCut` stands in for OpenZeppelin's shared flag.
    function _checkInitializing() internal view override {}
}
