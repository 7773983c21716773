// SPDX-License-Identifier: MIT
pragma solidity ^0.8.22;

import {InitRunner} from "./InitRunner.sol";

/// @title The ids of the init steps that have run, where InitRunner keeps them
library LibInitSteps {
    bytes32 private constant INIT_STEPS =
        keccak256(abi.encode(uint256(keccak256("diamond-facet-manager.init")) - 1)) & ~bytes32(uint256(0xff));

    /// @dev Marks a step as run, and tells whether it had not been.
    function claim(string memory id) internal returns (bool isFirstTime) {
        InitRunner.InitSteps storage $ = _initSteps();
        isFirstTime = !$.hasRun[id];
        $.hasRun[id] = true;
    }

    function _initSteps() private pure returns (InitRunner.InitSteps storage $) {
        bytes32 slot = INIT_STEPS;
        assembly {
            $.slot := slot
        }
    }
}
