// SPDX-License-Identifier: MIT
pragma solidity ^0.8.20;

import {InitRunner} from "./InitRunner.sol";

/// @title The init runner for a diamond that requires its init contract to return a certain word, as zkSync's does
contract ReturningInitRunner is InitRunner {
    function runStepsAndReturn(Step[] calldata steps, bytes32 word) external returns (bytes32) {
        runSteps(steps);
        return word;
    }
}
