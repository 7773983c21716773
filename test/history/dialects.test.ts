import { expect } from "chai";
import { ZeroAddress } from "ethers";
import { loupe } from "../../src/actions/inspect/loupe";
import { labels, mined, rules, useChain, vault, VAULT_ABI } from "../support/diamond";
import { refusal, startProxy } from "../support/proxy";
import { App, failure, selector, WITH_FEE } from "./support";

/** Diamonds that depart from the reference, each in one way that is met in production. */
const DIALECTS = `
struct Cut { address facet; uint8 action; bytes4[] selectors; }
struct Listed { address facet; bytes4[] selectors; }
struct Table { mapping(bytes4 => address) facetOf; bytes4[] selectors; address owner; }
function table() pure returns (Table storage t) { bytes32 p = keccak256("example.table"); assembly { t.slot := p } }

contract WithoutLoupe {
    event DiamondCut(Cut[] cuts, address init, bytes data);
    constructor() { table().owner = msg.sender; }

    function diamondCut(Cut[] calldata cuts, address init, bytes calldata data) external {
        require(msg.sender == table().owner);
        for (uint256 i; i < cuts.length; ++i) {
            for (uint256 j; j < cuts[i].selectors.length; ++j) {
                bytes4 selector = cuts[i].selectors[j];
                if (cuts[i].action == 0) table().selectors.push(selector);
                if (cuts[i].action == 2) remove(selector, cuts[i].facet);
                else table().facetOf[selector] = cuts[i].facet;
            }
        }
        emit DiamondCut(cuts, init, data);
        if (init != address(0)) { (bool ok, ) = init.delegatecall(data); require(ok); }
    }

    function remove(bytes4 selector, address) internal virtual {
        bytes4[] storage all = table().selectors;
        for (uint256 i; i < all.length; ++i) if (all[i] == selector) all[i] = all[all.length - 1];
        all.pop();
        delete table().facetOf[selector];
    }

    fallback(bytes calldata data) external returns (bytes memory) {
        require(table().facetOf[msg.sig] != address(0));
        (bool ok, bytes memory answer) = table().facetOf[msg.sig].delegatecall(data);
        require(ok);
        return answer;
    }
}

contract WithLoupe is WithoutLoupe {
    constructor() { table().selectors.push(this.diamondCut.selector); table().facetOf[this.diamondCut.selector] = address(this); }
    function facetAddress(bytes4 selector) external view returns (address) { return table().facetOf[selector]; }

    function facetAddresses() public view returns (address[] memory found) {
        found = new address[](table().selectors.length);
        for (uint256 i; i < found.length; ++i) found[i] = table().facetOf[table().selectors[i]];
    }

    function facetFunctionSelectors(address facet) public view returns (bytes4[] memory found) {
        address[] memory all = facetAddresses();
        found = new bytes4[](all.length);
        uint256 size;
        for (uint256 i; i < all.length; ++i) if (all[i] == facet) found[size++] = table().selectors[i];
        assembly { mstore(found, size) }
    }

    function facets() external view virtual returns (Listed[] memory found) {
        address[] memory all = facetAddresses();
        found = new Listed[](all.length);
        for (uint256 i; i < all.length; ++i) found[i] = Listed(all[i], facetFunctionSelectors(all[i]));
    }
}

contract CostlyLoupe is WithLoupe {
    function facets() external pure override returns (Listed[] memory) { return new Listed[](1e7); }
}

contract RemovesFromCurrent is WithLoupe {
    function remove(bytes4 selector, address facet) internal override {
        require(facet == table().facetOf[selector], "not its facet");
        super.remove(selector, facet);
    }
}

contract TakesZeroForEmpty is WithLoupe {
    function remove(bytes4 selector, address facet) internal override {
        bytes4[] storage all = table().selectors;
        if (all[all.length - 1] == 0) all.pop();
        super.remove(selector, facet);
    }
}

contract ZeroFacet { function wycpnbqcyf() external {} }`;

describe("a diamond that departs from the reference", () => {
  const chain = useChain();
  const VAULT_ONLY = { facets: { VaultFacet: {} } };

  async function imported(dialect: string) {
    const app = new App(chain).build(vault() + DIALECTS, VAULT_ONLY);
    const address = await app.deploy(dialect);
    await app.addOutside(address, "VaultFacet");
    expect((await app.import({ address })).findings).to.eql([]);
    expect(await app.plan()).to.deep.include({ steps: [], findings: [] });
    return { app, address, diamond: await app.at(address, VAULT_ABI) };
  }

  it("gets `Remove` with the current facet where it refuses the zero address", async () => {
    const { app, diamond } = await imported("RemovesFromCurrent");
    const refused = await failure(diamond.diamondCut([[ZeroAddress, 2, [selector("cap()")]]], ZeroAddress, "0x"));
    expect(refused.reason).to.equal("not its facet");
    expect(labels(await app.build(vault(), { facets: { VaultFacet: { exclude: ["cap"] } } }).apply())).to.eql(["cut"]);
    expect(await diamond.facetAddress(selector("cap()"))).to.equal(ZeroAddress);
  });

  it("is kept from removing selector 0x00000000 where that corrupts its table, even under a waiver", async () => {
    const { app, address, diamond } = await imported("TakesZeroForEmpty");
    await app.addOutside(address, "ZeroFacet");
    await app.import();
    expect(rules(await app.plan(), "error")).to.eql(["selector-zero", "rehearsal-routes"]);
    const allow = [{ rule: "selector-zero", at: "0x00000000", reason: "believed safe" }];
    expect(rules(await app.plan({ allow }), "error")).to.eql(["rehearsal-routes"]);

    const listed = async () => (await loupe(app.options())).facets.flatMap((facet) => facet.selectors).length;
    const before = await listed();
    await mined(diamond.diamondCut([[ZeroAddress, 2, ["0x00000000"]]], ZeroAddress, "0x"));
    expect(await listed()).to.equal(before - 2);
  });

  for (const [dialect, routesFrom, how] of [
    ["CostlyLoupe", "functions", "whose `facets()` runs out of gas"],
    ["WithoutLoupe", "events", "that has no loupe"],
  ]) {
    it(`is upgraded and rolled back, as one ${how}`, async () => {
      const { app, diamond } = await imported(dialect);
      expect((await loupe(app.options())).routesFrom).to.equal(routesFrom);
      await mined(diamond.set(1000, 2000));
      expect(labels(await app.build(WITH_FEE).apply())).to.eql(["deploy VaultFacet", "cut"]);
      expect(labels(await app.rollback())).to.eql(["cut"]);
      expect([await diamond.cap(), (await app.history()).state]).to.eql([2000n, 3]);
    });
  }
});

describe("a node without state overrides", () => {
  const chain = useChain();

  it("is named as such, and a cut that would revert is stopped after its contracts are deployed", async () => {
    const call = (one, forward) =>
      one.method === "eth_call" && one.params.length > 2
        ? refusal("too many arguments, want at most 2", -32602)
        : forward();
    const proxy = await startProxy(chain.url, { fault: { call } });
    try {
      const app = new App({ ...chain, url: proxy.url }).build(vault());
      const deployment = await app.apply();
      expect([rules(deployment), deployment.rehearsal.status]).to.eql([["rehearsal-unavailable"], "unavailable"]);

      const failing = 'contract Failing { function init() external pure { revert("not today"); } }';
      app.build(WITH_FEE + failing, { init: [{ id: "failing", contract: "Failing", function: "init" }] });
      const sent = await chain.sent();
      expect((await failure(app.apply())).message).to.include("not today");
      expect(await chain.sent()).to.equal(sent + 2);
      expect(labels(await app.build(WITH_FEE).apply())).to.eql(["cut"]);
    } finally {
      proxy.stop();
    }
  });
});
