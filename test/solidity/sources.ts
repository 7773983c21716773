import { PREAMBLE } from "../support/solc";

export const TYPES = `${PREAMBLE}
enum Tier { Low, High }
type Price is uint128;
struct Position { uint256 amount; Tier tier; }
interface IOracle { function price() external view returns (uint256); }
library Store {
    struct Config { IOracle oracle; Price floor; uint16[] fees; address payable[2] payees; bytes4 tag; int8 shift; }
    struct Layout { string title; uint256 fee; address payee; address helper; Position position; }
    function layout() internal pure returns (Layout storage s) { bytes32 p = keccak256("shop"); assembly { s.slot := p } }
}
library Doubling { function twice(uint256 x) public pure returns (uint256) { return 2 * x; } }
`;

export const SHOP = `${PREAMBLE}
import "./Types.sol";
contract ShopFacet {
    event Staked(Position position);
    IOracle public immutable oracle;
    uint256 public immutable limit;
    constructor(IOracle oracle_, uint256 limit_) { oracle = oracle_; limit = limit_; }
    function stake(Position calldata p) external { Store.layout().position = Position(Doubling.twice(p.amount), p.tier); emit Staked(p); }
    function position() external view returns (Position memory) { return Store.layout().position; }
    function title() external view returns (string memory) { return Store.layout().title; }
}
contract ShopInit {
    function init(string calldata title, Store.Config calldata config, address helper) external {
        Store.Layout storage s = Store.layout();
        (s.title, s.fee, s.payee, s.helper) = (title, config.fees[1], config.payees[0], helper);
    }
}
`;

/** Its facet and its struct have the names of others. */
export const OTHER = `${PREAMBLE}
struct Position { bool open; }
contract ShopFacet { function other() external pure returns (Position memory) { return Position(true); } }
`;

export const TITLE = 'a"); revert("\\\n*/ é \u202e ${owner} SPDX-License-Identifier: X';
export const ORACLE = "0x000000000000000000000000000000000000dEaD";

export const manifestIn = (folder: string) => ({
  name: "Shop",
  facets: { [`${folder}/Shop.sol:ShopFacet`]: { args: ["${ORACLE}", 7] }, [`${folder}/Other.sol:ShopFacet`]: {} },
  init: [
    {
      id: "set up",
      contract: "ShopInit",
      function: "init",
      args: [
        TITLE.replace("${", () => "$${"),
        { oracle: ORACLE, floor: 5, fees: [1, 30], payees: ["${owner}", ORACLE], tag: "0x01020304", shift: -3 },
        "${deployer}",
      ],
    },
  ],
});

export const VM = `interface Vm { function startBroadcast() external; function startPrank(address) external; }
Vm constant vm = Vm(0x7109709ECfa91a80626fF3989D68f67F5b1DD12D);`;

/** A helper that is no test file, as most suites have. */
export const baseIn = (folder: string) => `${PREAMBLE}
import {ShopDeployer, IShop} from "./ShopDeployer.sol";
import {IOracle} from "../${folder}/Types.sol";
abstract contract Base {
    IShop shop;
    ShopDeployer.Variables variables = ShopDeployer.Variables({ORACLE: IOracle(address(0xbeef))});
    function setUp() public { shop = IShop(ShopDeployer.deploy(address(0xa11ce), variables)); }
}`;

export const testIn = (folder: string) => `${PREAMBLE}
import {Base, ShopDeployer, IShop} from "./Base.sol";
import {Position, Tier} from "../${folder}/Types.sol";
${VM}
contract ShopTest is Base {
    function test_stakes() public {
        shop.stake(Position(2, Tier.High));
        Position memory p = shop.position();
        require(p.amount == 4 && shop.other().open && shop.owner() == address(0xa11ce), "wrong stake");
    }
    function test_ownArguments() public {
        ShopDeployer.Args memory args = ShopDeployer.defaults(address(1), variables);
        args.ShopFacet_limit = 8;
        vm.startPrank(address(0xb0b));
        IShop own = IShop(ShopDeployer.deploy(address(1), variables, args));
        require(own.limit() == 8 && shop.limit() == 7 && address(own.oracle()) == address(0xbeef), "wrong arguments");
    }
}`;
