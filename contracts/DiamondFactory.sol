// SPDX-License-Identifier: MIT
pragma solidity ^0.8.22;

import {Ownable} from "@openzeppelin/contracts/access/Ownable.sol";
import {Ownable2Step} from "@openzeppelin/contracts/access/Ownable2Step.sol";
import {BeaconProxy} from "@openzeppelin/contracts/proxy/beacon/BeaconProxy.sol";
import {Create2} from "@openzeppelin/contracts/utils/Create2.sol";
import {Diamond} from "hardhat-deploy/solc_0.8/diamond/Diamond.sol";
import {IDiamondCut} from "hardhat-deploy/solc_0.8/diamond/interfaces/IDiamondCut.sol";
import {LibDiamond} from "hardhat-deploy/solc_0.8/diamond/libraries/LibDiamond.sol";
import {BeaconDiamond} from "./BeaconDiamond.sol";
import {InitRunner} from "./InitRunner.sol";

/// @title Creates diamonds and beacon instances, each initialized in the same transaction
/// @dev An address follows from the salt, not from the facets, the owner or the init steps. That is safe only because
/// nobody but the factory's owner can create, so nobody can get there first with other contents.
contract DiamondFactory is Ownable2Step {
    address private immutable SELF = address(this);
    /// @notice The facet with which each independent diamond starts.
    address public immutable CUT_FACET;

    /// @dev `beacon` is zero for an independent diamond.
    event DiamondCreated(address indexed diamond, address indexed beacon, bytes32 indexed salt);

    error NotDelegateCalled();

    /// @dev The last argument is the manifest's name, which gives each manifest a factory of its own.
    constructor(address initialOwner, address cutFacet, string memory) Ownable(initialOwner) {
        CUT_FACET = cutFacet;
    }

    function createDiamond(
        bytes32 salt,
        address diamondOwner,
        IDiamondCut.FacetCut[] calldata cuts,
        address init,
        bytes calldata data
    ) external onlyOwner returns (address diamond) {
        diamond = _create(salt, address(0));
        IDiamondCut(diamond).diamondCut(cuts, SELF, abi.encodeCall(this.handOver, (diamondOwner, init, data)));
    }

    function createInstance(
        bytes32 salt,
        address instanceOwner,
        address beacon,
        InitRunner.Step[] calldata steps,
        uint256 position
    ) external onlyOwner returns (address instance) {
        instance = _create(salt, beacon);
        BeaconDiamond(payable(instance)).initializeInstance(instanceOwner, steps, position);
    }

    /// @dev The init call of a new diamond's cut. The owner is set first, since the steps may ask for it.
    function handOver(address diamondOwner, address init, bytes calldata data) external {
        if (address(this) == SELF) revert NotDelegateCalled();
        LibDiamond.setContractOwner(diamondOwner);
        LibDiamond.initializeDiamondCut(init, data);
    }

    /// @param beacon Zero for an independent diamond.
    function predict(bytes32 salt, address beacon) external view returns (address) {
        return Create2.computeAddress(salt, keccak256(_creationCode(beacon)));
    }

    function _create(bytes32 salt, address beacon) private returns (address created) {
        created = Create2.deploy(0, salt, _creationCode(beacon));
        emit DiamondCreated(created, beacon, salt);
    }

    function _creationCode(address beacon) private view returns (bytes memory) {
        if (beacon != address(0)) {
            bytes memory reserve = abi.encodeCall(BeaconDiamond.reserveInstance, ());
            return bytes.concat(type(BeaconProxy).creationCode, abi.encode(beacon, reserve));
        }
        IDiamondCut.FacetCut[] memory cuts = new IDiamondCut.FacetCut[](1);
        cuts[0] = IDiamondCut.FacetCut(CUT_FACET, IDiamondCut.FacetCutAction.Add, new bytes4[](1));
        cuts[0].functionSelectors[0] = IDiamondCut.diamondCut.selector;
        return bytes.concat(type(Diamond).creationCode, abi.encode(SELF, cuts, new Diamond.Initialization[](0)));
    }
}
