// SPDX-License-Identifier: MIT
pragma solidity ^0.8.20;

/// @title Shows what a chain charges, and how much gas its node gives
/// @dev Never deployed: it runs as the creation code of an `eth_call` or an `eth_estimateGas`, which needs no state
/// override, and a rehearsal places its code to call `hiddenGas`.
contract GasProbe {
    /// @dev As in src/chain/gas/probe.ts.
    uint256 private constant SAMPLE_BYTES = 256;

    uint256 private sample;

    error TooLittleGas();

    /// @notice With a `demand`, fails unless it is given that much gas. Without one, returns the costs of a new slot,
    /// of a contract without code and of one with `SAMPLE_BYTES`.
    /// @param sampleCost The last of those costs, or zero where no gas can be hidden.
    constructor(uint256 demand, uint256 sampleCost) {
        uint256 start = gasleft();
        if (demand > 0) {
            if (start < demand && start + _drain(sampleCost, demand - start) < demand) revert TooLittleGas();
            assembly {
                return(0, 0)
            }
        }
        uint256 before = gasleft();
        sample = 1;
        uint256 slot = before - gasleft();
        uint256[3] memory answer = [slot, _costToCreate(0), _costToCreate(SAMPLE_BYTES)];
        assembly {
            return(answer, 96)
        }
    }

    /// @notice What is left in the reservoir of EIP-8037, which pays for new state and which `gasleft()` leaves out.
    function hiddenGas(uint256 sampleCost) external returns (uint256) {
        return _drain(sampleCost, type(uint256).max);
    }

    /// @dev Creates contracts for as long as they seem to cost less than they do. The reservoir paid the difference.
    function _drain(uint256 sampleCost, uint256 enough) private returns (uint256 hidden) {
        while (sampleCost > 0 && hidden < enough) {
            uint256 cost = _costToCreate(SAMPLE_BYTES);
            if (cost > (sampleCost * 49) / 50) break;
            hidden += sampleCost - cost;
        }
    }

    function _costToCreate(uint256 size) private returns (uint256 cost) {
        address created;
        assembly {
            // PUSH2 size, PUSH1 0, RETURN
            mstore(0, or(0x6100006000f3, shl(24, size)))
            cost := gas()
            created := create(0, 26, 6)
            cost := sub(cost, gas())
        }
        if (created == address(0)) revert TooLittleGas();
    }
}
