import { expect } from "chai";
import { ChainProject, mined, rules, useChain } from "../support/diamond";

const token = (scale = "", extra = "") => `
struct Token { uint256 supply; mapping(address => uint256) balances; }
function token() pure returns (Token storage t) { bytes32 p = keccak256("example.token"); assembly { t.slot := p } }
contract TokenFacet {
    function mint(address to, uint256 amount) external { token().supply += amount; token().balances[to] += amount; }
    function totalSupply() external view returns (uint256) { return token().supply${scale}; }
    function balanceOf(address holder) external view returns (uint256) { return token().balances[holder]${scale}; }
    function name() external pure returns (string memory) { return "Rocket"; }
}
${extra}`;

describe("the rehearsal", () => {
  const chain = useChain();
  let app: ChainProject;
  let diamond;
  beforeEach(async () => {
    app = new ChainProject(chain).build(token());
    diamond = await app.at((await app.cut()).address, ["function mint(address, uint256)"]);
    await mined(diamond.mint(chain.accounts[1], 1000));
  });

  it("shows both values of each view and probe whose answer changes, with no transaction", async () => {
    const holder = chain.accounts[1];
    const sent = await chain.sent();
    app.build(token(" * 2"), { probes: [{ function: "balanceOf", args: [holder] }] });
    const { json } = await app.json("plan");
    expect(json.rehearsal).to.include({ status: "passed", canCutAgain: true });
    expect(json.rehearsal.changed).to.eql([
      { signature: "totalSupply()", before: "1000", after: "2000" },
      { signature: `balanceOf(${holder})`, before: "1000", after: "2000" },
    ]);
    expect((await app.text("plan")).stdout).to.match(/totalSupply\(\) +1000 → 2000/);
    expect(await chain.sent()).to.equal(sent);
  });

  it("needs no key of the owner, and lets a contract that owns the diamond answer as itself", async () => {
    const owner = "0x00000000000000000000000000000000000000A1";
    await chain.provider.send("anvil_setCode", [owner, "0x602a60005260206000f3"]); // answers 42 to any call
    await mined(diamond.transferOwnership(owner));
    const asking = `interface Owner { function answer() external view returns (uint256); }
      contract Ask { function init() external { token().supply = Owner(msg.sender).answer(); } }`;
    const { json } = await app
      .build(token("", asking), { init: [{ id: "ask", contract: "Ask", function: "init" }] })
      .json("plan");
    expect(json.rehearsal.changed).to.eql([{ signature: "totalSupply()", before: "1000", after: "42" }]);
  });

  it("refuses a cut after which no cut would work", async () => {
    for (const body of ['revert("closed");', ""]) {
      const broken = `contract CutFacet { struct Cut { address facet; uint8 action; bytes4[] selectors; }
        function diamondCut(Cut[] calldata, address, bytes calldata) external payable { ${body} } }`;
      const { code, json } = await app.build(token("", broken)).json("plan");
      expect([code, rules(json, "error"), json.rehearsal.canCutAgain]).to.eql([1, ["cut-locked"], false]);
    }
  });

  it("refuses a change of owner that would leave the old key able to cut", async () => {
    const ownable = `contract OwnableFacet { address public owner; function transferOwnership(address to) external { owner = to; } function init() external { owner = msg.sender; } }`;
    const facets = { TokenFacet: {}, OwnableFacet: { exclude: ["init"] } };
    const forgotten = await app.build(token("", ownable), { facets }).json("plan");
    expect([forgotten.code, rules(forgotten.json)]).to.eql([0, ["owner-split"]]);

    const init = [{ id: "own", contract: "OwnableFacet", function: "init" }];
    const networks = { "31337": { owner: chain.accounts[2] } };
    const handed = await app.build(token("", ownable), { facets, init, networks }).json("plan", "--network", "31337");
    expect([handed.code, rules(handed.json, "error")]).to.eql([1, ["owner-split"]]);
  });

  it("says which view it had no gas for, and still compares the rest", async () => {
    const endless =
      "contract AaFacet { function endless() external view returns (uint256 n) { while (block.number > 0) n = uint256(keccak256(abi.encode(n))); } }";
    const facets = { AaFacet: {}, TokenFacet: {} };
    await app.build(token("", endless), { facets }).cut();
    const { json } = await app.build(token(" * 2", endless), { facets }).json("plan");
    expect([json.rehearsal.status, json.rehearsal.changed.length, rules(json)]).to.eql([
      "partial",
      1,
      ["rehearsal-incomplete"],
    ]);
    expect(json.findings[0].message).to.include("endless()");
  });

  it("prints a facet's text as text", async () => {
    const { stdout } = await app.build(token().replace('"Rocket"', '"\\x1b[2J\\nerror \\u202e"')).text("plan");
    expect(stdout).to.include("\\u001b[2J\\nerror").and.not.to.include("\x1b").and.not.to.include("\u202e");
  });
});
