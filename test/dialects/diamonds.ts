import { vault } from "../support/diamond";

/** Small diamonds that share one table, and differ in how they take a cut. */
const DIAMONDS = `
struct Cut { address facet; uint8 action; bytes4[] selectors; }
struct Listed { address facet; bytes4[] selectors; }
struct Table {
  mapping(bytes4 => address) facetOf; bytes4[] selectors; address owner; address nominee;
  mapping(bytes32 => uint256) readyAt; bytes32 proposed; uint40 proposals; bool paused; address pauser;
  mapping(address => bool) freezable;
}
event DiamondCut(Cut[] cuts, address init, bytes data);
function table() pure returns (Table storage t) { bytes32 p = keccak256("example.table"); assembly { t.slot := p } }
function onlyOwner() view { require(msg.sender == table().owner, "not the owner"); }
function route(address facet, uint8 action, bytes4[] memory selectors) {
  Table storage t = table();
  require(action == 2 || facet.code.length > 0, "no code");
  for (uint256 j; j < selectors.length; ++j) {
    require((t.facetOf[selectors[j]] == address(0)) == (action == 0), "wrong action");
    t.facetOf[selectors[j]] = facet;
    if (action == 0) t.selectors.push(selectors[j]);
    if (action != 2) continue;
    for (uint256 i; i < t.selectors.length; ++i) if (t.selectors[i] == selectors[j]) t.selectors[i] = t.selectors[t.selectors.length - 1];
    t.selectors.pop();
  }
}
function routeAll(Cut[] memory cuts) { for (uint256 i; i < cuts.length; ++i) route(cuts[i].facet, cuts[i].action, cuts[i].selectors); }
function runInit(address init, bytes memory data) returns (bytes memory answer) {
  if (init == address(0)) return answer;
  bool ok;
  (ok, answer) = init.delegatecall(data);
  require(ok, "init failed");
}
function cutAndInit(Cut[] memory cuts, address init, bytes memory data) { routeAll(cuts); emit DiamondCut(cuts, init, data); runInit(init, data); }

contract LoupeFacet {
  function facetAddress(bytes4 selector) external view returns (address) { return table().facetOf[selector]; }
  function facets() external view returns (Listed[] memory found) {
    found = new Listed[](table().selectors.length);
    for (uint256 i; i < found.length; ++i) {
      found[i] = Listed(table().facetOf[table().selectors[i]], new bytes4[](1));
      found[i].selectors[0] = table().selectors[i];
    }
  }
  function facetAddresses() external view returns (address[] memory) {}
  function facetFunctionSelectors(address) external view returns (bytes4[] memory) {}
}
abstract contract Router {
  error NoFunction(bytes4 selector);
  constructor(address owner) { table().owner = owner; }
  fallback(bytes calldata data) external returns (bytes memory) {
    address facet = table().facetOf[msg.sig];
    if (facet == address(0)) revert NoFunction(msg.sig);
    require(!table().paused || facet == table().facetOf[PausingFacet.unpause.selector], "paused");
    (bool ok, bytes memory answer) = facet.delegatecall(data);
    if (ok) return answer;
    assembly { revert(add(answer, 32), mload(answer)) }
  }
}
contract Plain is Router {
  constructor(address owner, Cut[] memory cuts) Router(owner) { table().pauser = msg.sender; cutAndInit(cuts, address(0), ""); }
}

contract LikeVenus is Router, LoupeFacet {
  event DiamondCut(Cut[] cuts);
  constructor(address owner, Cut[] memory cuts) Router(owner) { routeAll(cuts); emit DiamondCut(cuts); }
  function admin() external view returns (address) { return table().owner; }
  function diamondCut(Cut[] calldata cuts) external { onlyOwner(); routeAll(cuts); emit DiamondCut(cuts); }
}
contract LikeGains is Plain, LoupeFacet {
  constructor(address owner, Cut[] memory cuts) Plain(owner, cuts) {}
  function diamondCut(Cut[] calldata cuts, address init, bytes calldata data) external { require(msg.sender == table().owner); cutAndInit(cuts, init, data); }
}

abstract contract Owned { function owner() external view returns (address) { return table().owner; } }
abstract contract Delayed is Owned {
  function diamondCut(Cut[] calldata cuts, address init, bytes calldata data) external {
    onlyOwner();
    bytes32 key = keccak256(abi.encode(cuts, init, data));
    require(table().readyAt[key] != 0 && table().readyAt[key] <= block.timestamp, "delay not elapsed");
    delete table().readyAt[key];
    cutAndInit(cuts, init, data);
  }
}
contract ConnextFacet is Delayed {
  function delay() public pure returns (uint256) { return 7 days; }
  function proposeDiamondCut(Cut[] calldata cuts, address init, bytes calldata data) external { onlyOwner(); table().readyAt[keccak256(abi.encode(cuts, init, data))] = block.timestamp + delay(); }
  function rescindDiamondCut(Cut[] calldata cuts, address init, bytes calldata data) external { onlyOwner(); delete table().readyAt[keccak256(abi.encode(cuts, init, data))]; }
  function getAcceptanceTime(Cut[] calldata cuts, address init, bytes calldata data) external view returns (uint256) { return table().readyAt[keccak256(abi.encode(cuts, init, data))]; }
}
contract QueueFacet is Delayed {
  function queue(Cut[] calldata cuts, address init, bytes calldata data, string calldata) external {
    onlyOwner();
    bytes32 key = keccak256(abi.encode(cuts, init, data));
    require(table().readyAt[key] == 0, "queued already");
    table().readyAt[key] = block.timestamp + 2 days;
  }
}
contract PausingFacet is Owned {
  function pauseAdmin() external view returns (address) { return table().pauser; }
  function pause() external { require(msg.sender == table().pauser, "not the pauser"); table().paused = true; }
  function unpause() external { require(msg.sender == table().pauser && table().paused, "cannot unpause"); table().paused = false; }
  function diamondCut(Cut[] calldata cuts, address init, bytes calldata data) external { onlyOwner(); require(table().paused, "not paused"); cutAndInit(cuts, init, data); }
}
contract AnnouncingFacet is Owned {
  event Announced();
  function announce() external { emit Announced(); }
  function diamondCut(Cut[] calldata cuts, address init, bytes calldata data) external { onlyOwner(); cutAndInit(cuts, init, data); }
}

struct FlaggedCut { address facet; uint8 action; bool isFreezable; bytes4[] selectors; }
struct CutData { FlaggedCut[] cuts; address init; bytes data; }
library Flagged {
  event DiamondCut(FlaggedCut[] cuts, address init, bytes data);
  function make(CutData memory cut) internal {
    for (uint256 i; i < cut.cuts.length; ++i) {
      route(cut.cuts[i].facet, cut.cuts[i].action, cut.cuts[i].selectors);
      table().freezable[cut.cuts[i].facet] = cut.cuts[i].isFreezable;
    }
    bytes memory answer = runInit(cut.init, cut.data);
    require(cut.init == address(0) || (answer.length == 32 && uint256(bytes32(answer)) == uint256(keccak256("diamond.zksync.init")) - 1), "lp");
    emit DiamondCut(cut.cuts, cut.init, cut.data);
  }
}
contract LikeZkSync is Router { constructor(address owner, CutData memory cut) Router(owner) { Flagged.make(cut); } }
contract ZkSyncFacet {
  function getGovernor() external view returns (address) { return table().owner; }
  function getCurrentProposalId() external view returns (uint256) { return table().proposals; }
  function isFacetFreezable(address facet) external view returns (bool) { return table().freezable[facet]; }
  function proposeTransparentUpgrade(CutData calldata cut, uint40 id) external {
    onlyOwner();
    require(table().proposed == 0 && id == ++table().proposals, "cannot propose");
    table().proposed = keccak256(abi.encode(cut));
  }
  function executeUpgrade(CutData calldata cut, bytes32 salt) external {
    onlyOwner();
    require(salt == 0 && table().proposed == keccak256(abi.encode(cut)), "not proposed");
    table().proposed = 0;
    Flagged.make(cut);
  }
}

interface Exporting { function exportSelectors() external pure returns (bytes memory); }
struct Replacement { address oldFacet; address newFacet; }
event FacetAdded(address indexed facet);
event FacetReplaced(address indexed oldFacet, address indexed newFacet);
event FacetRemoved(address indexed facet);
event DiamondDelegateCall(address indexed delegate, bytes data);
function routeWhole(address facet, uint8 action) {
  bytes memory packed = Exporting(facet).exportSelectors();
  bytes4[] memory selectors = new bytes4[](packed.length / 4);
  for (uint256 i; i < packed.length; ++i) selectors[i / 4] |= bytes4(packed[i]) >> (8 * (i % 4));
  route(action == 2 ? address(0) : facet, action, selectors);
}
contract Like8153 is Router {
  constructor(address owner, address[] memory facets) Router(owner) { for (uint256 i; i < facets.length; ++i) { routeWhole(facets[i], 0); emit FacetAdded(facets[i]); } }
}
contract WholeFacet is Owned, LoupeFacet {
  function upgradeDiamond(address[] calldata add, Replacement[] calldata replace, address[] calldata remove, address delegate, bytes memory data, bytes32, bytes memory) external {
    onlyOwner();
    for (uint256 i; i < add.length; ++i) { routeWhole(add[i], 0); emit FacetAdded(add[i]); }
    for (uint256 i; i < replace.length; ++i) { routeWhole(replace[i].oldFacet, 2); routeWhole(replace[i].newFacet, 0); emit FacetReplaced(replace[i].oldFacet, replace[i].newFacet); }
    for (uint256 i; i < remove.length; ++i) { routeWhole(remove[i], 2); emit FacetRemoved(remove[i]); }
    if (delegate != address(0)) emit DiamondDelegateCall(delegate, data);
    runInit(delegate, data);
  }
  function exportSelectors() external pure returns (bytes memory) {
    return bytes.concat(this.upgradeDiamond.selector, this.owner.selector, this.facets.selector, this.facetAddress.selector, this.facetAddresses.selector, this.facetFunctionSelectors.selector);
  }
}

abstract contract Offering is Owned {
  event OwnershipTransferRequested(address indexed from, address indexed to);
  function transferOwnership(address to) external { onlyOwner(); table().nominee = to; emit OwnershipTransferRequested(msg.sender, to); }
  function diamondCut(Cut[] calldata cuts, address init, bytes calldata data) external { onlyOwner(); cutAndInit(cuts, init, data); }
  function accept() internal { require(msg.sender == table().nominee, "not offered"); table().owner = msg.sender; delete table().nominee; }
}
contract BeanstalkFacet is Offering {
  function ownerCandidate() external view returns (address) { return table().nominee; }
  function claimOwnership() external { accept(); }
}
contract LifiFacet is Offering { function confirmOwnershipTransfer() external { accept(); } }
`;
const INIT = "contract VaultInit { function init(uint256 cap) external { Store.get().cap = cap; } }";
/** What follows it is compiled on its own, since the diamonds take ten seconds and seldom change. */
export const SEAM = "// The vault\n";

export function exporting(...names: string[]) {
  const selectors = names.map((name) => `this.${name}.selector`).join(", ");
  return `function exportSelectors() external pure returns (bytes memory) { return bytes.concat(${selectors}); }`;
}

const FEE = "function fee() external view returns (uint256) { return Store.get().fee; }";

export const V1 = DIAMONDS + SEAM + INIT + vault(undefined, exporting("set", "total", "cap"));
export const V2 =
  DIAMONDS +
  SEAM +
  INIT +
  vault("uint256 total; uint256 cap; uint256 fee;", FEE + exporting("set", "total", "cap", "fee"));
