// SPDX-License-Identifier: MIT
pragma solidity ^0.8.22;

import {Ownable} from "@openzeppelin/contracts/access/Ownable.sol";
import {Ownable2Step} from "@openzeppelin/contracts/access/Ownable2Step.sol";
import {Address} from "@openzeppelin/contracts/utils/Address.sol";
import {Create2} from "@openzeppelin/contracts/utils/Create2.sol";
import {IDiamondCut} from "hardhat-deploy/solc_0.8/diamond/interfaces/IDiamondCut.sol";
import {LibDiamond} from "hardhat-deploy/solc_0.8/diamond/libraries/LibDiamond.sol";
import {Launcher} from "./Launcher.sol";
import {LeanDiamond} from "./LeanDiamond.sol";

/// @title Creates lean diamonds, each initialized in the same transaction
/// @notice This code has had no audit.
/// @dev As with DiamondFactory, an address follows from the salt alone, and nobody but the factory's owner can create.
contract LeanDiamondFactory is Ownable2Step {
    /// @notice Tells this factory from a DiamondFactory.
    bool public constant IS_LEAN = true;

    address private immutable SELF = address(this);
    /// @notice The facet with which each diamond starts.
    address public immutable CUT_FACET;

    /// @dev DiamondFactory's event. `beacon` is always zero.
    event DiamondCreated(address indexed diamond, address indexed beacon, bytes32 indexed salt);

    error NotDelegateCalled();

    /// @dev The last argument is the manifest's name, which gives each manifest a factory of its own.
    constructor(address initialOwner, address cutFacet, string memory) Ownable(initialOwner) {
        CUT_FACET = cutFacet;
    }

    /// @param directory As LeanDiamond's constructor takes it.
    function createDiamond(
        bytes32 salt,
        address diamondOwner,
        IDiamondCut.FacetCut[] calldata cuts,
        address init,
        bytes calldata data,
        bytes memory directory
    ) external onlyOwner returns (address diamond) {
        diamond = _create(salt, directory);
        IDiamondCut(diamond).diamondCut(cuts, SELF, abi.encodeCall(this.handOver, (diamondOwner, init, data)));
    }

    /// @dev The init call of a new diamond's cut. The owner is set first, since the steps may ask for it.
    function handOver(address diamondOwner, address init, bytes calldata data) external {
        if (address(this) == SELF) revert NotDelegateCalled();
        LibDiamond.setContractOwner(diamondOwner);
        LibDiamond.initializeDiamondCut(init, data);
    }

    /// @dev The second argument is the beacon that DiamondFactory takes. It has no meaning here.
    function predict(bytes32 salt, address) external view returns (address) {
        return _launchedBy(Create2.computeAddress(salt, keccak256(_launcherCode())));
    }

    function _create(bytes32 salt, bytes memory directory) private returns (address diamond) {
        IDiamondCut.FacetCut[] memory first = new IDiamondCut.FacetCut[](1);
        first[0] = IDiamondCut.FacetCut(CUT_FACET, IDiamondCut.FacetCutAction.Add, new bytes4[](1));
        first[0].functionSelectors[0] = IDiamondCut.diamondCut.selector;
        address launcher = Create2.deploy(0, salt, _launcherCode());
        Address.functionCall(
            launcher,
            bytes.concat(type(LeanDiamond).creationCode, abi.encode(SELF, first, directory))
        );
        diamond = _launchedBy(launcher);
        emit DiamondCreated(diamond, address(0), salt);
    }

    function _launcherCode() private view returns (bytes memory) {
        return bytes.concat(type(Launcher).creationCode, abi.encode(SELF));
    }

    function _launchedBy(address launcher) private pure returns (address) {
        return address(uint160(uint256(keccak256(abi.encodePacked(hex"d694", launcher, hex"01")))));
    }
}
