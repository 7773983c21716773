// SPDX-License-Identifier: MIT
pragma solidity ^0.8.22;

import {Proxy} from "@openzeppelin/contracts/proxy/Proxy.sol";
import {LibDiamond} from "hardhat-deploy/solc_0.8/diamond/libraries/LibDiamond.sol";
import {IDiamondBeacon} from "./IDiamondBeacon.sol";
import {InitRunner} from "./InitRunner.sol";
import {LibInitSteps} from "./LibInitSteps.sol";

/// @title The code that every instance of a beacon diamond runs
/// @dev The implementation behind OpenZeppelin's BeaconProxy. Its beacon creates it.
contract BeaconDiamond is Proxy {
    /// @custom:storage-location erc7201:diamond-facet-manager.instance
    struct Instance {
        /// @dev Set only between the proxy's constructor and its initialization.
        address creator;
        /// @dev How many of the beacon's queued steps are behind this instance.
        uint96 position;
    }

    bytes32 private constant INSTANCE =
        keccak256(abi.encode(uint256(keccak256("diamond-facet-manager.instance")) - 1)) & ~bytes32(uint256(0xff));

    address private immutable SELF = address(this);
    address private immutable BEACON = msg.sender;

    error NotAnInstance();
    error NotUnderConstruction();
    error NotTheCreator(address caller);
    error NotTheBeacon(address caller);
    error NotInTheQueue(uint256 position);
    error FunctionNotFound(bytes4 selector);
    /// @dev Anyone can end this, with the beacon's `catchUp`.
    error InitStepsAwaited(address beacon);

    /// @dev Called directly, a facet or a step could destroy this contract, which every instance runs.
    modifier onlyInstance() {
        if (address(this) == SELF) revert NotAnInstance();
        _;
    }

    /// @notice The call that a proxy makes in its constructor.
    /// @dev "Not initialized yet" would be no guard: that is also true of each proxy that migrates to this beacon. Steps
    /// cannot run here, since they may call the instance, which has no code yet.
    function reserveInstance() external {
        if (address(this).code.length != 0) revert NotUnderConstruction();
        _instance().creator = msg.sender;
    }

    /// @param position How many of the queued steps `steps` stand for. Any that were queued since then run as well.
    function initializeInstance(address owner, InitRunner.Step[] calldata steps, uint256 position) external {
        Instance storage $ = _instance();
        if (msg.sender != $.creator) revert NotTheCreator(msg.sender);
        delete $.creator;
        LibDiamond.setContractOwner(owner);
        uint256 queued = _advance(position);
        for (uint256 i; i < steps.length; ++i) _run(steps[i]);
        _runQueued(position, queued);
    }

    /// @dev Only through the beacon, so that whoever sets the steps off is not their `msg.sender`.
    function runQueuedSteps(uint256 skipped) external onlyInstance {
        if (msg.sender != BEACON) revert NotTheBeacon(msg.sender);
        uint256 position = _instance().position + skipped;
        _runQueued(position, _advance(position));
    }

    function instanceOfBeacon() external view onlyInstance returns (address beacon, uint256 position) {
        return (BEACON, _instance().position);
    }

    receive() external payable onlyInstance {}

    function _fallback() internal override onlyInstance {
        address facet = _implementation();
        if (facet != BEACON) _delegate(facet);
        // The loupe and ERC-165 read the beacon's own table. `diamondCut` fails here, whoever calls.
        (bool ok, bytes memory answer) = BEACON.staticcall(msg.data);
        assembly {
            if ok {
                return(add(answer, 32), mload(answer))
            }
            revert(add(answer, 32), mload(answer))
        }
    }

    /// @dev No facet runs on storage that still lacks a step which came with it.
    function _implementation() internal view override returns (address) {
        (address facet, uint256 queued) = IDiamondBeacon(BEACON).route(msg.sig);
        if (facet == address(0)) revert FunctionNotFound(msg.sig);
        if (facet != BEACON && _instance().position != queued) revert InitStepsAwaited(BEACON);
        return facet;
    }

    /// @dev Moves to the end of the queue before the steps from `position` run, so that they can call the instance.
    function _advance(uint256 position) private returns (uint256 queued) {
        (, queued) = IDiamondBeacon(BEACON).route(0);
        if (position > queued) revert NotInTheQueue(position);
        _instance().position = uint96(queued);
    }

    function _runQueued(uint256 position, uint256 queued) private {
        for (; position < queued; ++position) _run(IDiamondBeacon(BEACON).queuedStep(position));
    }

    function _run(InitRunner.Step memory step) private {
        if (!LibInitSteps.claim(step.id)) return;
        if (step.target.code.length == 0) revert InitRunner.InitStepHasNoCode(step.id);
        (bool ok, bytes memory reason) = step.target.delegatecall(step.data);
        if (!ok) revert InitRunner.InitStepFailed(step.id, reason);
        emit InitRunner.InitStepRun(step.id, step.target);
    }

    function _instance() private pure returns (Instance storage $) {
        bytes32 slot = INSTANCE;
        assembly {
            $.slot := slot
        }
    }
}
