import { vault } from "../support/diamond";

/** A core in the style of diamond-2: one packed table, at a slot of its own. */
const library = (name: string, place: string) => `
library ${name} {
    struct Table { mapping(bytes4 => bytes32) routes; bytes4[] selectors; address owner; }
    event DiamondCut(FacetCut[] cuts, address init, bytes data);
    function table() internal pure returns (Table storage t) { bytes32 p = keccak256("${place}"); assembly { t.slot := p } }
    function cut(FacetCut[] memory cuts, address init, bytes memory data) internal {
        Table storage t = table();
        for (uint256 i; i < cuts.length; i++) {
            require(cuts[i].action == 2 || cuts[i].facet.code.length > 0, "facet has no code");
            for (uint256 j; j < cuts[i].selectors.length; j++) {
                bytes4 selector = cuts[i].selectors[j];
                bytes32 old = t.routes[selector];
                require((old == 0) == (cuts[i].action == 0), "wrong action");
                uint256 position = old == 0 ? t.selectors.length : uint16(uint256(old));
                if (old == 0) t.selectors.push(selector);
                t.routes[selector] = bytes20(cuts[i].facet) | bytes32(position);
                if (cuts[i].action != 2) continue;
                bytes4 last = t.selectors[t.selectors.length - 1];
                t.selectors[position] = last;
                t.routes[last] = bytes20(t.routes[last]) | bytes32(position);
                t.selectors.pop();
                delete t.routes[selector];
            }
        }
        emit DiamondCut(cuts, init, data);
        if (init == address(0)) return;
        (bool ok, bytes memory reason) = init.delegatecall(data);
        if (!ok) assembly { revert(add(reason, 32), mload(reason)) }
    }
}`;

const cutFacet = (name: string, lib: string) => `
contract ${name} {
    function diamondCut(FacetCut[] calldata cuts, address init, bytes calldata data) external {
        require(msg.sender == ${lib}.table().owner, "not the owner");
        ${lib}.cut(cuts, init, data);
    }
}`;

/** Every core and facet of these tests, so that each version of the vault is compiled once. */
const CORES = `
struct FacetCut { address facet; uint8 action; bytes4[] selectors; }
${library("Lib", "team.diamond")}
${library("StrayLib", "team.diamond.v2")}
${cutFacet("CutFacet", "Lib")}
${cutFacet("StrayCut", "StrayLib")}
contract LoupeFacet {
    struct Facet { address facet; bytes4[] selectors; }
    function facets() public view returns (Facet[] memory all) {
        bytes4[] memory selectors = Lib.table().selectors;
        all = new Facet[](selectors.length);
        for (uint256 i; i < all.length; i++) {
            all[i] = Facet(facetAddress(selectors[i]), new bytes4[](1));
            all[i].selectors[0] = selectors[i];
        }
    }
    function facetAddress(bytes4 selector) public view returns (address) { return address(bytes20(Lib.table().routes[selector])); }
    function facetAddresses() external pure returns (address[] memory) {}
    function facetFunctionSelectors(address) external pure returns (bytes4[] memory) {}
}
contract OwnerFacet {
    function owner() external view returns (address) { return Lib.table().owner; }
    function transferOwnership(address to) external { require(msg.sender == Lib.table().owner); Lib.table().owner = to; }
}
abstract contract Router {
    fallback() external payable {
        address facet = address(bytes20(Lib.table().routes[msg.sig]));
        require(facet != address(0), "no such function");
        assembly {
            calldatacopy(0, 0, calldatasize())
            let ok := delegatecall(gas(), facet, 0, calldatasize(), 0, 0)
            returndatacopy(0, 0, returndatasize())
            if ok { return(0, returndatasize()) }
            revert(0, returndatasize())
        }
    }
}
function onlyCut(address facet) pure returns (FacetCut[] memory cuts) {
    cuts = new FacetCut[](1);
    cuts[0] = FacetCut(facet, 0, new bytes4[](1));
    cuts[0].selectors[0] = CutFacet.diamondCut.selector;
}
contract TeamDiamond is Router {
    constructor(address owner, address diamondCutFacet) { Lib.table().owner = owner; Lib.cut(onlyCut(diamondCutFacet), address(0), ""); }
}
contract StructDiamond is Router {
    struct Args { address owner; address init; bytes initCalldata; }
    constructor(FacetCut[] memory cuts, Args memory args) { Lib.table().owner = args.owner; Lib.cut(cuts, args.init, args.initCalldata); }
}
contract FreezableDiamond is Router {
    struct Entry { address facet; uint8 action; bool isFreezable; bytes4[] selectors; }
    struct Data { Entry[] facetCuts; address initAddress; bytes initCalldata; }
    constructor(uint256 chainId, Data memory data) {
        require(chainId == block.chainid, "wrong chain");
        Lib.table().owner = msg.sender;
        FacetCut[] memory cuts = new FacetCut[](data.facetCuts.length);
        for (uint256 i; i < cuts.length; i++) {
            require(!data.facetCuts[i].isFreezable);
            cuts[i] = FacetCut(data.facetCuts[i].facet, data.facetCuts[i].action, data.facetCuts[i].selectors);
        }
        Lib.cut(cuts, address(0), "");
    }
}
/// As Gemforge's does, it creates its cut facet.
contract DiamondProxy is Router {
    constructor(address owner) { Lib.table().owner = owner; Lib.cut(onlyCut(address(new CutFacet())), address(0), ""); }
}
contract VaultInit {
    function init(uint256 cap) external { Store.get().cap = cap; }
    function link(address self, address admin, address token) external {
        require(self == address(this) && admin == msg.sender);
        Store.get().total = uint160(token);
    }
}
contract Pointer {
    address public immutable pointee;
    constructor(address to) { pointee = to; }
}`;

export const V1 = vault() + CORES;
export const V2 = vault(undefined, "function version() external pure returns (uint256) { return 2; }") + CORES;

const SOLIDSTATE = `
import {SolidStateDiamond} from "@solidstate/contracts/proxy/diamond/SolidStateDiamond.sol";
contract SolidDiamond is SolidStateDiamond {}
contract VaultInit { function init(uint256 cap) external { Store.get().cap = cap; } }
contract Second { function version() external pure returns (uint256) { return 2; } }`;
export const ON_SOLIDSTATE = SOLIDSTATE + vault();

export const FACETS = { CutFacet: {}, LoupeFacet: {}, OwnerFacet: {}, VaultFacet: {} };
export const INIT = [{ id: "cap", contract: "VaultInit", function: "init", args: [500] }];
export const TEAM = { contract: "TeamDiamond", args: ["${owner}", "${facet:CutFacet}"] };
export const STRUCT = {
  contract: "StructDiamond",
  args: ["${cuts}", { owner: "${owner}", init: `0x${"0".repeat(40)}`, initCalldata: "0x" }],
};
