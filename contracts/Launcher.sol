// SPDX-License-Identifier: MIT
pragma solidity ^0.8.22;

/// @title Creates one contract for one account, at an address that does not depend on that contract's code
/// @notice This code has had no audit.
/// @dev Itself created with CREATE2, it gives an address that follows from the salt and the deployer alone. Nobody else
/// can create anything there.
contract Launcher {
    address private immutable DEPLOYER;

    error NotDeployer();
    error AlreadyLaunched();

    constructor(address deployer) {
        DEPLOYER = deployer;
    }

    /// @dev The call's data is the creation code.
    // solhint-disable-next-line no-complex-fallback, payable-fallback
    fallback() external {
        if (msg.sender != DEPLOYER) revert NotDeployer();
        bool isFirst;
        assembly {
            calldatacopy(0, 0, calldatasize())
            let created := create(0, 0, calldatasize())
            // Reverting also takes back the nonce, so the address stays free.
            if iszero(extcodesize(created)) {
                returndatacopy(0, 0, returndatasize())
                revert(0, returndatasize())
            }
            // The RLP of this address and nonce 1.
            mstore(0, or(shl(168, 0xd694), or(shl(8, address()), 1)))
            isFirst := eq(created, shr(96, shl(96, keccak256(9, 23))))
            mstore(0x40, 0x80)
        }
        if (!isFirst) revert AlreadyLaunched();
    }
}
