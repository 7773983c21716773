// SPDX-License-Identifier: MIT
pragma solidity ^0.8.22;

import {InitRunner} from "./InitRunner.sol";

/// @title What an instance asks of its beacon
interface IDiamondBeacon {
    /// @return facet The facet that serves `selector`.
    /// @return queued How many init steps have ever been queued.
    function route(bytes4 selector) external view returns (address facet, uint256 queued);

    function queuedStep(uint256 position) external view returns (InitRunner.Step memory);
}
