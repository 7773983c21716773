// SPDX-License-Identifier: MIT
pragma solidity ^0.8.22;

import {IDiamondLoupe} from "hardhat-deploy/solc_0.8/diamond/interfaces/IDiamondLoupe.sol";
import {IERC165} from "hardhat-deploy/solc_0.8/diamond/interfaces/IERC165.sol";
import {LibDiamond} from "hardhat-deploy/solc_0.8/diamond/libraries/LibDiamond.sol";
import {LibLeanDirectory} from "./LibLeanDirectory.sol";
import {LibLeanTable} from "./LibLeanTable.sol";

/// @title The loupe and ERC-165 of a lean diamond
/// @notice This code has had no audit.
contract LeanLoupeFacet is IDiamondLoupe, IERC165 {
    using LibLeanDirectory for bytes;

    function supportsInterface(bytes4 _interfaceId) external view returns (bool) {
        return LibDiamond.diamondStorage().supportedInterfaces[_interfaceId];
    }

    function facetAddress(bytes4 _functionSelector) external view returns (address facetAddress_) {
        return LibLeanTable.facetOf(address(this).code, _functionSelector);
    }

    function facetAddresses() external view returns (address[] memory facetAddresses_) {
        Facet[] memory all = facets();
        facetAddresses_ = new address[](all.length);
        for (uint256 i; i < all.length; ++i) facetAddresses_[i] = all[i].facetAddress;
    }

    function facetFunctionSelectors(address _facet) external view returns (bytes4[] memory facetFunctionSelectors_) {
        Facet[] memory all = facets();
        for (uint256 i; i < all.length; ++i) if (all[i].facetAddress == _facet) return all[i].functionSelectors;
    }

    /// @dev Its gas grows in step with the number of selectors, however many facets they have.
    function facets() public view returns (Facet[] memory facets_) {
        (bytes4[] memory selectors, address[] memory targets) = _routes();
        // A hash table of the facets, which is never full: `seen` has their addresses, `sizes` their selectors' number.
        address[] memory seen = new address[](selectors.length + 1);
        uint256[] memory sizes = new uint256[](seen.length);
        uint256 total;
        for (uint256 i; i < selectors.length; ++i) {
            if (targets[i] != address(0) && sizes[_place(seen, targets[i])]++ == 0) ++total;
        }

        facets_ = new Facet[](total);
        bytes4[][] memory lists = new bytes4[][](seen.length);
        for (uint256 i; i < selectors.length; ++i) {
            if (targets[i] == address(0)) continue;
            uint256 place = _place(seen, targets[i]);
            if (lists[place].length == 0) {
                lists[place] = new bytes4[](sizes[place]);
                facets_[--total] = Facet(targets[i], lists[place]);
            }
            lists[place][--sizes[place]] = selectors[i];
        }
    }

    /// @dev Every selector that can have a route, with its facet or zero.
    function _routes() private view returns (bytes4[] memory selectors, address[] memory targets) {
        bytes memory code = address(this).code;
        bytes4[] memory unlisted = LibLeanTable.table().unlisted;
        uint256 size = code.sizeOf();
        selectors = new bytes4[](size + unlisted.length);
        targets = new address[](selectors.length);
        for (uint256 i; i < selectors.length; ++i) {
            bytes4 selector;
            if (i < size) (selector, , ) = code.entryAt(i);
            else selector = unlisted[i - size];
            // A vacant entry does not stand for selector zero, nor a misplaced one for its selector.
            if (i < size && (selector == 0 || code.indexFor(selector) != i)) continue;
            (selectors[i], targets[i]) = (selector, LibLeanTable.facetOf(code, selector));
        }
    }

    function _place(address[] memory seen, address facet) private pure returns (uint256 place) {
        place = uint160(facet) % seen.length;
        while (seen[place] != facet && seen[place] != address(0)) place = (place + 1) % seen.length;
        seen[place] = facet;
    }
}
