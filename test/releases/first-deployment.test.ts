import { expect } from "chai";
import { STRUCT, V1 } from "../cores/sources";
import { ChainProject, labels, useChain } from "../support/diamond";

const source = (guardian: string) => `
${V1}
struct Pause { bool isOn; }
function pauseOf() pure returns (Pause storage p) { bytes32 at = keccak256("example.pause"); assembly { p.slot := at } }
contract PausingFacet {
  event Paused(bool isOn);
  function guardian() public pure returns (address) { return ${guardian}; }
  function pause() external { require(msg.sender == guardian() && !pauseOf().isOn); emit Paused(pauseOf().isOn = true); }
  function unpause() external { require(msg.sender == guardian() && pauseOf().isOn); emit Paused(pauseOf().isOn = false); }
  function diamondCut(FacetCut[] memory cuts, address init, bytes memory data) external {
    require(msg.sender == Lib.table().owner);
    require(pauseOf().isOn);
    Lib.cut(cuts, init, data);
  }
}
contract Start { event Started(); function start() external { emit Started(); } }`;

describe("a first deployment whose cut another account has to pause for", () => {
  const chain = useChain();

  it("creates the diamond, and says whose each step that is left is", async () => {
    const [owner, guardian] = chain.accounts;
    const cut = "diamondCut((address facet, uint8 action, bytes4[] selectors)[] cuts, address init, bytes initData)";
    const app = new ChainProject(chain).build(source(guardian), {
      core: STRUCT,
      facets: { PausingFacet: {}, LoupeFacet: {}, OwnerFacet: {} },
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
