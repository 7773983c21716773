import { expect } from "chai";
import { blocksOf, readPage } from "../docs/markdown";
import { App } from "../history/support";
import { mined, rules, useChain } from "../support/diamond";

const LOUPE = "0x48e2b093";
const blocks = blocksOf(readPage("docs/facets.md").split("## Customize one")[1]);
const MANIFEST = JSON.parse(blocks.find(({ language }) => language === "json").text);
const SOURCE = `${blocks.find(({ language }) => language === "solidity").text}
import "diamond-facet-manager/facets/ERC721Facet.sol";
contract Badges is ERC721Facet { function edition() external pure returns (uint256) { return 1; } }
contract Royalties is ERC721Facet {
    function supportsInterface(bytes4 id) public view override returns (bool) { return id == 0x2a55205a || super.supportsInterface(id); }
}
contract Cents is ERC20Facet { function decimals() public pure override returns (uint8) { return 2; } }
contract Capped is ERC20Facet {
    function _update(address from, address to, uint256 value) internal override { super._update(from, to, value); require(totalSupply() <= 5); }
}`;
const NFT_STEP = { id: "nft", contract: "ERC721Init", function: "initERC721", args: ["B", "B", "", "${owner}"] };
const tokenStep = (supply) => ({ ...MANIFEST.init[0], args: MANIFEST.init[0].args.with(3, supply) });

describe("a facet that inherits a ready one", () => {
  const chain = useChain();
  const project = (manifest) => new App(chain).build(SOURCE, manifest);

  it("counts the first supply as votes, if it is set up as the manual says", async () => {
    const app = project(MANIFEST);
    const { address, findings } = await app.apply();
    const token = await app.at(address, [
      "function getPastTotalSupply(uint256) view returns (uint256)",
      "function burn(uint256)",
    ]);
    const { blockNumber } = await mined(token.burn(1));
    expect([findings, await token.getPastTotalSupply(blockNumber - 1)]).to.eql([[], BigInt(MANIFEST.init[1].args[1])]);
  });

  for (const [facet, supply, expected] of [
    ["VotingToken", "1000", ["error init-skips-update"]],
    ["Capped", 1000, ["warning init-skips-update"]],
    ["Capped", "0", []],
    ["Cents", 1000, []],
  ] as const)
    it(`gets ${expected[0] ?? "no finding"} for ${facet} with a ready supply of ${supply}`, async () => {
      const { json } = await project({ facets: { [facet]: {} }, init: [tokenStep(supply)] }).run("check", "--json");
      expect(json.findings.map(({ severity, rule }) => `${severity} ${rule}`)).to.eql(expected);
    });

  it("leaves supportsInterface with the core, and is told of its missing init step", async () => {
    const app = project({ facets: { Badges: {} } });
    const result = await app.apply();
    expect([rules(result), result.findings[0].hint.includes("ERC721Init")]).to.eql([["init-missing"], true]);
    const diamond = await app.at(result.address);
    expect([await diamond.supportsInterface(LOUPE), await diamond.supportsInterface("0x80ac58cd")]).to.eql([
      true,
      true,
    ]);
  });

  it("serves an override of supportsInterface, with a warning unless it is excluded", async () => {
    const planned = await project({ facets: { Royalties: {} }, init: [NFT_STEP] }).plan();
    expect(rules(planned)).to.eql(["interface-hidden"]);
    const excluded = { Royalties: { exclude: ["supportsInterface"] } };
    expect(rules(await project({ facets: excluded, init: [NFT_STEP] }).plan())).to.eql([]);
  });

  it("keeps a supportsInterface that it serves already, and says what that hides", async () => {
    const app = project({});
    const selectors = Object.keys(app.compiled("Badges").evm.methodIdentifiers);
    expect(rules(await app.build(SOURCE, { facets: { Badges: { selectors } }, init: [NFT_STEP] }).apply())).to.eql([]);
    const planned = await app.build(SOURCE, { facets: { Badges: {} }, init: [NFT_STEP] }).plan();
    expect([planned.changes, rules(planned)]).to.eql([[], ["interface-hidden"]]);
  });
});
