// SPDX-License-Identifier: MIT
// solhint-disable one-contract-per-file
pragma solidity ^0.8.24;

interface IFacetLookup {
    function facetAddress(bytes4 selector) external view returns (address);
}

/// The guard of the ready init steps. OpenZeppelin's `initializer` counts in one slot for the whole diamond, so
/// whichever step came second would fail. This guard counts by function, and leaves that slot to the user's own steps.
abstract contract InitStep {
    /// @custom:storage-location erc7201:diamond-facet-manager.storage.InitStep
    struct InitStepStorage {
        mapping(bytes4 step => bool) done;
    }

    bytes32 private constant SLOT = 0x272e8a1b2c1c4a45b13e014768cc684a31f61e4c83f063282ed38c9e0e634200;

    /// The init contract is listed as a facet, where anyone could call it. List it only under `init`.
    error InitStepIsRouted(bytes4 step);
    error InitStepAlreadyRan(bytes4 step);

    /// A function that the diamond does not route can only have been delegatecalled, as `diamondCut` does. A call to
    /// the init contract itself reverts as well, because it has no loupe to ask.
    modifier onceInCut() {
        if (IFacetLookup(address(this)).facetAddress(msg.sig) != address(0)) revert InitStepIsRouted(msg.sig);
        InitStepStorage storage steps = _initSteps();
        if (steps.done[msg.sig]) revert InitStepAlreadyRan(msg.sig);
        steps.done[msg.sig] = true;
        _;
    }

    function _initSteps() private pure returns (InitStepStorage storage $) {
        assembly {
            $.slot := SLOT
        }
    }
}
