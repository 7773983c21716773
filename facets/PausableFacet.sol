// SPDX-License-Identifier: MIT
// solhint-disable one-contract-per-file
pragma solidity ^0.8.24;

import {PausableUpgradeable} from "@openzeppelin/contracts-upgradeable/utils/PausableUpgradeable.sol";
import {InitStep} from "./lib/InitStep.sol";
import {LibRoles} from "./lib/LibRoles.sol";

/// Lets pausers set and lift the one pause that every facet of the diamond obeys.
contract PausableFacet is PausableUpgradeable {
    function pause() external virtual {
        LibRoles.requireCallerHas(LibRoles.PAUSER);
        _pause();
    }

    function unpause() external virtual {
        LibRoles.requireCallerHas(LibRoles.PAUSER);
        _unpause();
    }
}

contract PausableInit is InitStep {
    /// @param pauser Gets PAUSER_ROLE; the zero address for nobody.
    function initPausable(address pauser) external onceInCut {
        LibRoles.grant(LibRoles.PAUSER, pauser);
    }
}
