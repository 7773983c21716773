// SPDX-License-Identifier: MIT
pragma solidity ^0.8.22;

import {IBeacon} from "@openzeppelin/contracts/proxy/beacon/IBeacon.sol";
import {DiamondLoupeFacet} from "hardhat-deploy/solc_0.8/diamond/facets/DiamondLoupeFacet.sol";
import {OwnershipFacet} from "hardhat-deploy/solc_0.8/diamond/facets/OwnershipFacet.sol";
import {IDiamondCut} from "hardhat-deploy/solc_0.8/diamond/interfaces/IDiamondCut.sol";
import {LibDiamond} from "hardhat-deploy/solc_0.8/diamond/libraries/LibDiamond.sol";
import {BeaconDiamond} from "./BeaconDiamond.sol";
import {IDiamondBeacon} from "./IDiamondBeacon.sol";
import {InitRunner} from "./InitRunner.sol";
import {LibInitSteps} from "./LibInitSteps.sol";

/// @title The routes of many instances
/// @dev It is cut and read like a diamond, but never runs a facet or an init step: no such code can reach its storage.
contract DiamondBeacon is IBeacon, IDiamondBeacon, IDiamondCut, DiamondLoupeFacet, OwnershipFacet {
    /// @custom:storage-location erc7201:diamond-facet-manager.beacon
    struct Queue {
        InitRunner.Step[] steps;
        /// @dev Set by the first cut with an init call. Its steps make a new instance, and are not queued.
        bool isOpen;
    }

    bytes32 private constant QUEUE =
        keccak256(abi.encode(uint256(keccak256("diamond-facet-manager.beacon")) - 1)) & ~bytes32(uint256(0xff));

    BeaconDiamond private immutable DISPATCHER = new BeaconDiamond();

    event InitStepQueued(string id, address target);
    event InitStepsSkipped(address indexed instance, uint256 count);

    error NotInitSteps();

    /// @param ownership The facet that gives each instance an owner of its own, who cannot cut.
    constructor(address initialOwner, address ownership) {
        LibDiamond.setContractOwner(initialOwner);
        FacetCut[] memory cuts = new FacetCut[](2);
        bytes4[] memory own = new bytes4[](6);
        own[0] = this.diamondCut.selector;
        own[1] = this.facets.selector;
        own[2] = this.facetFunctionSelectors.selector;
        own[3] = this.facetAddresses.selector;
        own[4] = this.facetAddress.selector;
        own[5] = this.supportsInterface.selector;
        cuts[0] = FacetCut(address(this), FacetCutAction.Add, own);
        cuts[1] = FacetCut(ownership, FacetCutAction.Add, new bytes4[](2));
        cuts[1].functionSelectors[0] = this.owner.selector;
        cuts[1].functionSelectors[1] = this.transferOwnership.selector;

        // `LibDiamond.diamondCut` wants code at each facet, and this contract has none yet.
        LibDiamond.DiamondStorage storage table = LibDiamond.diamondStorage();
        for (uint256 i; i < cuts.length; ++i) {
            (address facet, bytes4[] memory selectors) = (cuts[i].facetAddress, cuts[i].functionSelectors);
            table.facetFunctionSelectors[facet].facetAddressPosition = i;
            table.facetAddresses.push(facet);
            for (uint96 j; j < selectors.length; ++j) LibDiamond.addFunction(table, selectors[j], j, facet);
        }
        emit DiamondCut(cuts, address(0), "");
    }

    /// @param data Empty, or a call of InitRunner, whose steps are queued for the instances. Nothing is run here, so the
    /// init address is not used.
    function diamondCut(FacetCut[] calldata cuts, address, bytes calldata data) external {
        LibDiamond.enforceIsContractOwner();
        LibDiamond.diamondCut(cuts, address(0), "");
        if (data.length != 0) _enqueue(_declare(data));
    }

    /// @notice Has each instance run the steps that it awaits. Anyone may: the owner chose them and their arguments.
    function catchUp(BeaconDiamond[] calldata instances) external {
        for (uint256 i; i < instances.length; ++i) instances[i].runQueuedSteps(0);
    }

    /// @notice Frees an instance in which a step reverts: it passes over the next `count` steps and runs the rest.
    function skipSteps(BeaconDiamond instance, uint256 count) external {
        LibDiamond.enforceIsContractOwner();
        emit InitStepsSkipped(address(instance), count);
        instance.runQueuedSteps(count);
    }

    function implementation() external view returns (address) {
        return address(DISPATCHER);
    }

    function route(bytes4 selector) external view returns (address facet, uint256 queued) {
        return (LibDiamond.diamondStorage().selectorToFacetAndPosition[selector].facetAddress, _queue().steps.length);
    }

    function queuedStep(uint256 position) external view returns (InitRunner.Step memory) {
        return _queue().steps[position];
    }

    /// @dev Makes the call's changes to the ERC-165 table, and returns its steps.
    function _declare(bytes calldata data) private returns (InitRunner.Step[] memory steps) {
        if (bytes4(data) == InitRunner.runSteps.selector) return abi.decode(data[4:], (InitRunner.Step[]));
        if (bytes4(data) != InitRunner.declareAndRunSteps.selector) revert NotInitSteps();
        bytes4[] memory supported;
        bytes4[] memory unsupported;
        (supported, unsupported, steps) = abi.decode(data[4:], (bytes4[], bytes4[], InitRunner.Step[]));
        mapping(bytes4 => bool) storage interfaces = LibDiamond.diamondStorage().supportedInterfaces;
        for (uint256 i; i < supported.length; ++i) interfaces[supported[i]] = true;
        for (uint256 i; i < unsupported.length; ++i) interfaces[unsupported[i]] = false;
    }

    function _enqueue(InitRunner.Step[] memory steps) private {
        Queue storage $ = _queue();
        for (uint256 i; i < steps.length; ++i) {
            InitRunner.Step memory step = steps[i];
            if (!LibInitSteps.claim(step.id)) revert InitRunner.InitStepAlreadyRun(step.id);
            if (step.target.code.length == 0) revert InitRunner.InitStepHasNoCode(step.id);
            if (!$.isOpen) continue;
            $.steps.push(step);
            emit InitStepQueued(step.id, step.target);
        }
        $.isOpen = true;
    }

    function _queue() private pure returns (Queue storage $) {
        bytes32 slot = QUEUE;
        assembly {
            $.slot := slot
        }
    }
}
