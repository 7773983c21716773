// SPDX-License-Identifier: MIT
pragma solidity ^0.8.20;

/// @title Acts as an account inside an `eth_call`
/// @dev Never deployed: a state override puts this code at the owner's address, so that a cut can be tried without a key.
contract StandIn {
    struct Call {
        address to;
        bytes data;
        /// @dev The most gas that a read gets, or zero for all that is left.
        uint256 gasLimit;
    }

    struct Outcome {
        bool ok;
        bool outOfGas;
        uint256 gasUsed;
        bytes data;
    }

    /// @dev Where another override keeps the code that this one displaced, if the account had any.
    address private constant DISPLACED_CODE = address(0xD1A0D0001);
    /// @dev Enough to copy and return the outcomes.
    uint256 private constant RESERVE = 150_000;
    uint256 private constant RESERVE_PER_READ = 2_500;

    /// @notice Makes `calls` until one fails, then `reads` until gas runs short.
    function standIn(
        Call[] calldata calls,
        Call[] calldata reads
    ) external returns (Outcome[] memory called, Outcome[] memory read) {
        called = new Outcome[](calls.length);
        for (uint256 i; i < calls.length; ++i) {
            bytes memory data = calls[i].data;
            uint256 allowance = gasleft() - RESERVE;
            (bool ok, bytes memory answer) = calls[i].to.call{gas: allowance}(data);
            called[i] = _outcome(ok, answer, allowance, RESERVE);
            if (!ok) return (_truncate(called, i + 1), read);
        }

        read = new Outcome[](reads.length);
        for (uint256 i; i < reads.length; ++i) {
            uint256 reserve = RESERVE + i * RESERVE_PER_READ;
            if (gasleft() < 2 * reserve) return (called, _truncate(read, i));
            uint256 limit = reads[i].gasLimit;
            if (limit != 0 && gasleft() > reserve + limit) reserve = gasleft() - limit;
            uint256 allowance = gasleft() - reserve;
            (bool ok, bytes memory answer) = reads[i].to.staticcall{gas: allowance}(reads[i].data);
            read[i] = _outcome(ok, answer, allowance, reserve);
        }
    }

    /// @dev An init step may call the owner back. A contract answers as itself; a key accepts whatever it is sent.
    // solhint-disable-next-line no-complex-fallback
    fallback(bytes calldata data) external payable returns (bytes memory) {
        if (DISPLACED_CODE.code.length == 0) return abi.encode(msg.sig);
        (bool ok, bytes memory answer) = DISPLACED_CODE.delegatecall(data);
        if (ok) return answer;
        assembly {
            revert(add(answer, 32), mload(answer))
        }
    }

    receive() external payable {}

    function _outcome(
        bool ok,
        bytes memory answer,
        uint256 allowance,
        uint256 reserve
    ) private view returns (Outcome memory) {
        uint256 used = allowance + reserve - gasleft();
        // Each nested call keeps back 1/64 of its gas, so a call that ran dry deep down still leaves a little.
        return Outcome(ok, !ok && used > (allowance * 7) / 8, used, answer);
    }

    function _truncate(Outcome[] memory outcomes, uint256 length) private pure returns (Outcome[] memory) {
        assembly {
            mstore(outcomes, length)
        }
        return outcomes;
    }
}
