// SPDX-License-Identifier: MIT
pragma solidity ^0.8.20;

import {LibDiamond} from "hardhat-deploy/solc_0.8/diamond/libraries/LibDiamond.sol";

/// @title Runs a cut's init steps, each once per diamond
/// @dev The `_init` of `diamondCut`. It is never routed, so only whoever may cut can reach it in a diamond's storage.
contract InitRunner {
    struct Step {
        string id;
        address target;
        bytes data;
    }

    /// @custom:storage-location erc7201:diamond-facet-manager.init
    struct InitSteps {
        mapping(string id => bool) hasRun;
    }

    bytes32 private constant INIT_STEPS =
        keccak256(abi.encode(uint256(keccak256("diamond-facet-manager.init")) - 1)) & ~bytes32(uint256(0xff));

    address private immutable SELF = address(this);

    event InitStepRun(string id, address target);

    error NotDelegateCalled();
    error InitStepAlreadyRun(string id);
    error InitStepHasNoCode(string id);
    error InitStepFailed(string id, bytes reason);

    /// @dev Called directly, a step could destroy this contract, which every diamond on the chain shares.
    modifier onlyDelegateCall() {
        if (address(this) == SELF) revert NotDelegateCalled();
        _;
    }

    function runSteps(Step[] calldata steps) public onlyDelegateCall {
        InitSteps storage $ = _initSteps();
        for (uint256 i; i < steps.length; ++i) {
            Step calldata step = steps[i];
            if ($.hasRun[step.id]) revert InitStepAlreadyRun(step.id);
            if (step.target.code.length == 0) revert InitStepHasNoCode(step.id);
            $.hasRun[step.id] = true;
            (bool ok, bytes memory reason) = step.target.delegatecall(step.data);
            if (!ok) revert InitStepFailed(step.id, reason);
            emit InitStepRun(step.id, step.target);
        }
    }

    /// @dev For the reference core only: another core keeps something else where this writes its ERC-165 table.
    function declareAndRunSteps(
        bytes4[] calldata supported,
        bytes4[] calldata unsupported,
        Step[] calldata steps
    ) external onlyDelegateCall {
        mapping(bytes4 => bool) storage interfaces = LibDiamond.diamondStorage().supportedInterfaces;
        for (uint256 i; i < supported.length; ++i) interfaces[supported[i]] = true;
        for (uint256 i; i < unsupported.length; ++i) interfaces[unsupported[i]] = false;
        runSteps(steps);
    }

    function _initSteps() private pure returns (InitSteps storage $) {
        bytes32 slot = INIT_STEPS;
        assembly {
            $.slot := slot
        }
    }
}
