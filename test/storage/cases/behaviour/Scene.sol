// SPDX-License-Identifier: MIT
pragma solidity ^0.8.24;

// What the cases of behaviour share: the usual guards, a token, and accounts for a probe to act as.

struct Common {
    address owner;
    bool paused;
    uint256 lock;
    Coin token;
}

function common() pure returns (Common storage c) {
    bytes32 position = keccak256("example.common");
    assembly {
        c.slot := position
    }
}

abstract contract Guarded {
    modifier onlyOwner() {
        require(msg.sender == common().owner, "not the owner");
        _;
    }

    modifier whenNotPaused() {
        require(!common().paused, "paused");
        _;
    }

    modifier nonReentrant() {
        require(common().lock != 2, "entered");
        common().lock = 2;
        _;
        common().lock = 1;
    }

    function pull(uint256 amount) internal {
        common().token.transferFrom(msg.sender, address(this), amount);
    }

    function pay(address to, uint256 amount) internal {
        common().token.transfer(to, amount);
    }

    function send(address to, uint256 amount) internal {
        (bool ok, ) = to.call{value: amount}("");
        require(ok, "not sent");
    }
}

abstract contract Admin is Guarded {
    function setPaused(bool paused) external onlyOwner {
        common().paused = paused;
    }

    function setToken(Coin token) external onlyOwner {
        common().token = token;
    }
}

/// A token that tells a sender of each transfer beforehand, as ERC-777 does. Everyone has approved its deployer.
contract Coin {
    address private immutable diamond = msg.sender;
    mapping(address => uint256) public balanceOf;

    function mint(address to, uint256 amount) external {
        balanceOf[to] += amount;
    }

    function transfer(address to, uint256 amount) external returns (bool) {
        balanceOf[msg.sender] -= amount;
        balanceOf[to] += amount;
        return true;
    }

    function transferFrom(address from, address to, uint256 amount) external returns (bool) {
        require(msg.sender == diamond, "no allowance");
        Actor(payable(from)).wake();
        balanceOf[from] -= amount;
        balanceOf[to] += amount;
        return true;
    }
}

/// An account. It passes each call on to the diamond, and can be armed to make one when it is called back.
contract Actor {
    address private immutable diamond = msg.sender;
    bytes private armed;

    receive() external payable {
        wake();
    }

    fallback(bytes calldata data) external payable returns (bytes memory result) {
        bool ok;
        (ok, result) = diamond.call{value: msg.value}(data);
        require(ok, "refused");
    }

    function arm(bytes calldata data) external {
        armed = data;
    }

    function wake() public {
        bytes memory data = armed;
        delete armed;
        if (data.length > 0) diamond.call(data);
    }
}

contract Cast {
    function make() external returns (address[4] memory actors, Coin coin) {
        coin = new Coin();
        for (uint256 i; i < 4; ++i) coin.mint(actors[i] = address(new Actor()), 1000);
        coin.mint(address(this), 1000);
    }
}

abstract contract Scene {
    uint256 internal constant OWNER = 0;
    uint256 internal constant ALICE = 1;
    uint256 internal constant BOB = 2;
    uint256 internal constant EVE = 3;

    function actors() private pure returns (address[4][1] storage all) {
        bytes32 position = keccak256("example.probe");
        assembly {
            all.slot := position
        }
    }

    function open() internal {
        (, bytes memory made) = address(new Cast()).delegatecall(abi.encodeCall(Cast.make, ()));
        (actors()[0], common().token) = abi.decode(made, (address[4], Coin));
        common().owner = at(OWNER);
    }

    function at(uint256 who) internal view returns (address payable) {
        return payable(actors()[0][who]);
    }

    function held(uint256 who) internal view returns (uint256) {
        return common().token.balanceOf(at(who));
    }

    function can(uint256 who, bytes memory data) internal returns (bool ok) {
        (ok, ) = at(who).call(data);
    }
}
