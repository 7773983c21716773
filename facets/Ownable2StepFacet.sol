// SPDX-License-Identifier: MIT
// solhint-disable one-contract-per-file
pragma solidity ^0.8.24;

import {Ownable2StepUpgradeable} from "@openzeppelin/contracts-upgradeable/access/Ownable2StepUpgradeable.sol";
import {OwnableUpgradeable} from "@openzeppelin/contracts-upgradeable/access/OwnableUpgradeable.sol";
import {InitStep} from "./lib/InitStep.sol";
import {LibCoreOwner} from "./lib/LibCoreOwner.sol";
import {LibOwner} from "./lib/LibOwner.sol";

/// Takes over the core's `transferOwnership`, so that a new owner must accept. It has OpenZeppelin's interface but not
/// its storage: the owner that counts is the core's, and an offer left behind in a migrated proxy must not win it.
contract Ownable2StepFacet {
    /// @custom:storage-location erc7201:diamond-facet-manager.storage.OwnershipOffer
    struct OwnershipOffer {
        address from;
        address to;
    }

    bytes32 private constant SLOT = 0x6acca0606a47f317b8aa550e73b3d2f129380f6964dc9c9a352878edec7ba100;

    /// Offers the diamond to `newOwner`, in place of any earlier offer. The zero address withdraws the offer.
    function transferOwnership(address newOwner) external virtual {
        LibOwner.requireCallerIsOwner();
        LibCoreOwner.requireSupportedCore();
        OwnershipOffer storage offer = _offer();
        offer.from = msg.sender;
        offer.to = newOwner;
        emit Ownable2StepUpgradeable.OwnershipTransferStarted(msg.sender, newOwner);
    }

    function acceptOwnership() external virtual {
        if (msg.sender != pendingOwner()) revert OwnableUpgradeable.OwnableUnauthorizedAccount(msg.sender);
        OwnershipOffer storage offer = _offer();
        delete offer.from;
        delete offer.to;
        LibCoreOwner.set(msg.sender);
    }

    /// An offer binds only the owner who made it: ownership can also move by a cut, or while this facet is removed.
    function pendingOwner() public view virtual returns (address) {
        OwnershipOffer storage offer = _offer();
        return offer.from == LibOwner.owner() ? offer.to : address(0);
    }

    function _offer() private pure returns (OwnershipOffer storage $) {
        assembly {
            $.slot := SLOT
        }
    }
}

contract Ownable2StepInit is InitStep {
    /// Reverts the cut on a core whose owner the facet could not change.
    function initOwnable2Step() external onceInCut {
        LibCoreOwner.requireSupportedCore();
    }
}
