// SPDX-License-Identifier: MIT
pragma solidity ^0.8.24;

import {PausableUpgradeable} from "@openzeppelin/contracts-upgradeable/utils/PausableUpgradeable.sol";

/// OpenZeppelin's pause flag, read without inheriting a `paused()` that would clash between facets.
library LibPause {
    // erc7201:openzeppelin.storage.Pausable
    bytes32 private constant SLOT = 0xcd5ed15c6e187e77e9aee88184c21f4f2182ab5827cb3b7e07fbedcd63f03300;

    function requireNotPaused() internal view {
        if (_layout()._paused) revert PausableUpgradeable.EnforcedPause();
    }

    function requirePaused() internal view {
        if (!_layout()._paused) revert PausableUpgradeable.ExpectedPause();
    }

    function _layout() private pure returns (PausableUpgradeable.PausableStorage storage $) {
        assembly {
            $.slot := SLOT
        }
    }
}
