export const TREASURY = "0x1111111111111111111111111111111111111111";
export const [USDC, DAI] = ["0x2222222222222222222222222222222222222222", "0x3333333333333333333333333333333333333333"];
export const MINTER = `0x${"ab".repeat(32)}`;

const REBATE = `
contract RebateFacet {
  function rebate() external view returns (uint256) { return state().rebate; }
  function setRebate(uint256 next) external { state().rebate = next; }
}
contract RebateInit { function init(uint256 rebate) external { state().rebate = rebate; } }`;

/** In version 1 the treasury is a constant, and from version 2 on a field. Only `keeper` may set the band. */
export const market = (version: number, keeper = TREASURY) => `
struct Market { uint256 fee; mapping(address => uint256) caps; mapping(bytes32 => mapping(address => bool)) roles; uint64 low; uint64 high; string title; ${version > 1 ? "address treasury; uint256 rebate;" : ""} }
function state() pure returns (Market storage m) { bytes32 p = keccak256("example.market"); assembly { m.slot := p } }
interface Owned { function owner() external view returns (address); }
contract MarketFacet {
  enum Mode { Off, On }
  struct Limits { uint256 fee; Mode mode; }
  modifier onlyOwner() { require(msg.sender == Owned(address(this)).owner(), "not the owner"); _; }
  function version() external pure returns (uint256) { return ${version}; }
  function treasury() external view returns (address) { return ${version > 1 ? "state().treasury" : TREASURY}; }
  function setTreasury(address next) external onlyOwner { ${version > 1 ? "state().treasury = next;" : ""} }
  function fee() external view returns (uint256) { return state().fee; }
  function setFee(uint256 next) external onlyOwner { require(next < 1000, "fee too high"); state().fee = next; }
  function setFeePercent(uint256 next) external onlyOwner { state().fee = next * 100; }
  function capOf(address token) external view returns (uint256) { return state().caps[token]; }
  function setCap(address token, uint256 cap) external onlyOwner { state().caps[token] = cap; }
  function setCapAndWaiveFee(address token, uint256 cap) external onlyOwner { state().caps[token] = cap; state().fee = 0; }
  function hasRole(bytes32 role, address account) external view returns (bool) { return state().roles[role][account]; }
  function grantRole(bytes32 role, address account) external onlyOwner { state().roles[role][account] = true; }
  function band() external view returns (uint64 low, uint64 high) { return (state().low, state().high); }
  function setBand(uint64 low, uint64 high) external { require(msg.sender == ${keeper}, "not the keeper"); (state().low, state().high) = (low, high); }
  function title() external view returns (string memory) { return state().title; }
  function setTitle(string calldata next) external onlyOwner { state().title = next; }
  function limits() external view returns (Limits memory) { return Limits(state().fee, Mode.On); }
  function setLimits(Limits calldata next) external onlyOwner { state().fee = next.fee; }
}
${version > 1 ? REBATE : ""}`;

export const SETTINGS = [
  { get: "treasury", set: "setTreasury", value: TREASURY },
  { get: "capOf", set: "setCap", keys: [USDC], value: 1e12 },
  { get: "hasRole", set: "grantRole", keys: [MINTER, DAI], value: true, args: [MINTER, DAI] },
];

export const MARKET_ABI = [
  "function treasury() view returns (address)",
  "function capOf(address) view returns (uint256)",
  "function setCap(address, uint256)",
  "function hasRole(bytes32, address) view returns (bool)",
  "function fee() view returns (uint256)",
  "function band() view returns (uint64, uint64)",
];

export async function valuesOf(diamond) {
  return [await diamond.treasury(), await diamond.capOf(USDC), await diamond.hasRole(MINTER, DAI)];
}

export const ALL_SET = [TREASURY, 10n ** 12n, true];
