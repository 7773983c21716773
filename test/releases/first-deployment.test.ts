import { expect } from "chai";
import { ChainProject, labels, useChain } from "../support/diamond";

const source = (guardian: string) => `
import { LibDiamond, IDiamondCut } from "hardhat-deploy/solc_0.8/diamond/libraries/LibDiamond.sol";
import "hardhat-deploy/solc_0.8/diamond/facets/DiamondLoupeFacet.sol";
import "hardhat-deploy/solc_0.8/diamond/facets/OwnershipFacet.sol";
struct Pause { bool isOn; }
function pauseOf() pure returns (Pause storage p) { bytes32 at = keccak256("example.pause"); assembly { p.slot := at } }
contract Core {
  constructor(IDiamondCut.FacetCut[] memory cuts, address owner) { LibDiamond.setContractOwner(owner); LibDiamond.diamondCut(cuts, address(0), ""); }
  fallback() external payable {
    address facet = LibDiamond.diamondStorage().selectorToFacetAndPosition[msg.sig].facetAddress;
    require(facet != address(0));
    assembly {
      calldatacopy(0, 0, calldatasize())
      let ok := delegatecall(gas(), facet, 0, calldatasize(), 0, 0)
      returndatacopy(0, 0, returndatasize())
      if ok { return(0, returndatasize()) }
      revert(0, returndatasize())
    }
  }
}
contract PausingFacet {
  event Paused(bool isOn);
  function guardian() public pure returns (address) { return ${guardian}; }
  function pause() external { require(msg.sender == guardian() && !pauseOf().isOn); emit Paused(pauseOf().isOn = true); }
  function unpause() external { require(msg.sender == guardian() && pauseOf().isOn); emit Paused(pauseOf().isOn = false); }
  function diamondCut(IDiamondCut.FacetCut[] memory cuts, address init, bytes memory data) external {
    LibDiamond.enforceIsContractOwner();
    require(pauseOf().isOn);
    LibDiamond.diamondCut(cuts, init, data);
  }
}
contract Start { event Started(); function start() external { emit Started(); } }`;

describe("a first deployment whose cut another account has to pause for", () => {
  const chain = useChain();

  it("creates the diamond, and says whose each step that is left is", async () => {
    const [owner, guardian] = chain.accounts;
    const cut = "diamondCut((address facet, uint8 action, bytes4[] selectors)[] cuts, address init, bytes initData)";
    const app = new ChainProject(chain).build(source(guardian), {
      core: { contract: "Core", args: ["${cuts}", "${owner}"] },
      facets: { PausingFacet: {}, DiamondLoupeFacet: {}, OwnershipFacet: {} },
      init: [{ id: "start", contract: "Start", function: "start" }],
      upgrade: {
        steps: [{ call: "pause()", from: "guardian()" }, { call: cut }, { call: "unpause()", from: "guardian()" }],
      },
    });
    const first = await app.text("cut", "--yes");
    expect(first.code, first.output).to.equal(4);
    expect(first.output).to.match(
      new RegExp(
        `${guardian} still has to call pause\\. Then ${owner} has to [^.]*\\. Then ${guardian} has to call unpause\\.`,
      ),
    );

    const sent = [];
    for (const from of [guardian, owner, guardian])
      sent.push(labels((await app.json("cut", "--yes", "--from", from)).json).length);
    expect(sent).to.eql([1, 1, 1]);
    const { code, json } = await app.json("plan", "--exit-code");
    expect([code, json.owner]).to.eql([0, owner]);
  });
});
