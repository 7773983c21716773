// SPDX-License-Identifier: MIT
pragma solidity ^0.8.24;

/// The prefix of ERC-721 token URIs, which OpenZeppelin leaves to the contract that inherits it.
library LibBaseURI {
    /// @custom:storage-location erc7201:diamond-facet-manager.storage.BaseURI
    struct BaseURIStorage {
        string baseURI;
    }

    bytes32 private constant SLOT = 0xf7fb9b17f565655d08eff36c23907a99a1af8ac1c0dcb31f78b00c71ba498700;

    function get() internal view returns (string memory) {
        return _layout().baseURI;
    }

    function set(string memory baseURI) internal {
        _layout().baseURI = baseURI;
    }

    function _layout() private pure returns (BaseURIStorage storage $) {
        assembly {
            $.slot := SLOT
        }
    }
}
