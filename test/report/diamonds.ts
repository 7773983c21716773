const range = (length: number) => Array.from({ length }, (_, index) => index);

/** A library over a struct at a hashed slot. */
function store(name: string, fields: string) {
  return `struct ${name} { ${fields} }
library Lib${name} {
    function get() internal pure returns (${name} storage s) { bytes32 p = keccak256("example.${name.toLowerCase()}"); assembly { s.slot := p } }
}`;
}

/** Five facets of a lending market. `version` 2 appends fields, and adds and drops a function. */
export function market(version: 1 | 2) {
  const v2 = (text: string) => (version === 2 ? text : "");
  return `
enum Status { Open, Repaid, Liquidated }
struct Loan { uint128 principal; uint64 openedAt; Status status; ${v2("uint64 dueAt;")} }
${store("Ledger", `uint256 totalAssets; mapping(address => uint256) shares; ${v2("uint256 depositCap;")}`)}
${store("Loans", "uint256 totalDebt; mapping(address => Loan) loans;")}
${store("Risk", "address oracle; uint16 maxLtv; bool paused;")}
${store("Fees", "address treasury; uint96 accrued;")}
contract DepositFacet {
    function deposit(uint256 amount) external { require(!LibRisk.get().paused); ${v2("require(amount <= LibLedger.get().depositCap);")} LibLedger.get().totalAssets += amount; LibLedger.get().shares[msg.sender] += amount; }
    function withdraw(uint256 amount) external { LibLedger.get().totalAssets -= amount; LibLedger.get().shares[msg.sender] -= amount; }
    ${version === 2 ? "function depositCap() external view returns (uint256) { return LibLedger.get().depositCap; }" : "function donate() external {}"}
}
contract BorrowFacet {
    function borrow(uint128 amount) external { require(amount <= LibLedger.get().totalAssets && !LibRisk.get().paused); Loan storage l = LibLoans.get().loans[msg.sender]; l.principal += amount; l.openedAt = uint64(block.timestamp); LibLoans.get().totalDebt += amount; }
    function repay() external { LibLoans.get().loans[msg.sender].status = Status.Repaid; }
    function totalDebt() external view returns (uint256) { return LibLoans.get().totalDebt; }
}
contract LiquidationFacet {
    function liquidate(address who) external { require(LibRisk.get().maxLtv > 0); LibLoans.get().loans[who].status = Status.Liquidated; }
}
contract RiskFacet {
    function oracle() external view returns (address) { return LibRisk.get().oracle; }
    function maxLtv() external view returns (uint16) { return LibRisk.get().maxLtv; }
    function paused() external view returns (bool) { return LibRisk.get().paused; }
}
contract FeeFacet {
    function collect() external { LibLedger.get().totalAssets -= LibFees.get().accrued; LibFees.get().accrued = 0; }
    function treasury() external view returns (address) { return LibFees.get().treasury; }
}
contract MarketInit {
    function init(uint16 maxLtv) external { LibRisk.get().maxLtv = maxLtv; }
    ${v2("function limit(uint256 cap, uint16 maxLtv) external { LibLedger.get().depositCap = cap; LibRisk.get().maxLtv = maxLtv; }")}
}`;
}

export function marketManifest(version: 1 | 2) {
  const init = [
    { id: "risk", contract: "MarketInit", function: "init", args: [8000] },
    { id: "limits", contract: "MarketInit", function: "limit", args: [1000000, 7500] },
  ];
  return { name: "Market", init: init.slice(0, version) };
}

/** 100 facets of three functions. Most use `App`, each uses one of ten other roots, and some have one of their own. */
export function hundredFacets() {
  const areas = ["Vault", "Market", "Oracle", "Reward", "Bridge", "Voting", "Auction", "Escrow", "Farm", "Item"];
  const jobs = ["Admin", "View", "Batch", "Claim", "Config", "Create", "Settle", "Migrate", "Stats", "Transfer"];
  const facets = range(100).map((index) => {
    const [area, job] = [areas[index % 10], jobs[Math.floor(index / 10)]];
    const own = index % 13 === 0 ? [`${area}${job}Data`] : [];
    const used = [
      area,
      ...(index < 70 ? ["App"] : []),
      ...(index % 7 === 0 ? [areas[(index * 3 + 1) % 10]] : []),
      ...own,
    ];
    const name = area.toLowerCase() + job;
    return `${own.map((root) => store(root, "uint256 count;")).join("")}
contract ${area}${job}Facet {
    function ${name}() external { ${used.map((root) => `Lib${root}.get().count = 1;`).join(" ")} }
    function ${name}For(address) external {}
    function ${name}Many(uint256[] calldata, bytes32) external {}
}`;
  });
  const shared = ["App", ...areas].map((name) => store(name, "uint256 count; address admin; bool open;"));
  return [...shared, ...facets].join("\n");
}
