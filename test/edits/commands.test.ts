import { expect } from "chai";
import fs from "node:fs";
import { check } from "../../src/actions/check/check";
import { tokensOf } from "../../src/storage/fingerprint/tokens";
import { startAnvil, type Anvil } from "../support/anvil";
import { ChainProject, rules } from "../support/diamond";
import { TestProject } from "../support/project";
import { PREAMBLE, type CompileOptions } from "../support/solc";

const shop = (fee: number) => `
library Fees {
  function on(uint256 amount) internal pure returns (uint256) {
    return amount * ${fee} / 100;
  }
}
contract ShopFacet {
  uint256 public sold;
  function buy(uint256 amount) external { sold += amount - Fees.on(amount); }
  function reset() external { sold = 0; }
}`;

const marks = ({ changes }) => Object.fromEntries(changes.map(({ signature, edited }) => [signature, edited]));
const EDITED = { "buy(uint256)": true, "reset()": false, "sold()": false };
const PATCH = "-    return amount * 1 / 100;\n+    return amount * 2 / 100;";

function compare(before: Parameters<TestProject["build"]>, after: Parameters<TestProject["build"]>, diff = false) {
  const [live, next] = [before, after].map((args) => new TestProject().build(...args));
  return check({ root: next.dir, against: live.dir, diff });
}

describe("why a facet is replaced", () => {
  it("names the edited file, and replays only the edited function", async () => {
    const result = await compare([shop(1)], [shop(2)]);
    expect(result.replaced).to.deep.include({
      ...result.replaced![0],
      reasons: ["source"],
      files: ["contracts/Case.sol"],
    });
    expect(result.replay!.exercised.map(({ signature }) => signature)).to.include("buy(uint256)");
    expect(result.replay!.notExercised.find(({ signature }) => signature === "reset()")?.reason ?? "unedited").to.equal(
      "unedited",
    );
    expect(result.diff).to.equal(undefined);
  });

  it("names the compiler's setting, and then replays the functions that were not edited", async () => {
    const options: CompileOptions = { settings: { optimizer: { enabled: false } } };
    const result = await compare([shop(1)], [shop(1), {}, options]);
    expect(result.replaced![0]).to.deep.include({
      reasons: ["compiler"],
      settings: ["optimizer.enabled goes from `true` to `false`"],
    });
    expect(Object.values(marks(result))).to.eql([false, false, false]);
    expect(result.replay!.exercised).to.have.length(3);
  });

  it("names the constructor's argument, and refuses the scale that it changes in unedited code", async () => {
    const source = `contract ScaleFacet {
      uint256 immutable UNIT; uint256 stored;
      constructor(uint256 unit, uint256) { UNIT = unit; }
      function set(uint256 value) external { stored = value * UNIT; }
      function get() external view returns (uint256) { return stored / UNIT; }
    }`;
    const [before, after] = [10, 1000].map((unit) => ({ facets: { ScaleFacet: { selectors: "*", args: [unit, 1] } } }));
    const result = await compare([source, before], [source, after]);
    expect(result.replaced![0]).to.deep.include({ reasons: ["arguments"], arguments: ["unit"] });
    expect(rules(result)).to.eql(["storage-misread"]);
  });

  it("names the linked library alone", async () => {
    const [before, after] = [1, 2].map((fee) => shop(fee).replace("internal", "external"));
    const result = await compare([before], [after]);
    expect(result.replaced![0]).to.deep.include({ reasons: ["library"], libraries: ["Fees"] });
    expect(marks(result)).to.eql(EDITED);
  });

  it("leaves out a function whose root moves only while that refuses the cut", async () => {
    const source = (name: string, unit: number) => `
      struct Till { uint256 cash; }
      struct Rates { uint256 rate; }
      contract ShopFacet {
        function till() internal pure returns (Till storage t) { bytes32 at = keccak256("${name}"); assembly { t.slot := at } }
        function rates() internal pure returns (Rates storage r) { bytes32 at = keccak256("rates"); assembly { r.slot := at } }
        function pay(uint256 amount) external { till().cash += amount; }
        function setRate(uint256 value) external { rates().rate = value * ${unit}; }
        function rate() external view returns (uint256) { return rates().rate / ${unit}; }
      }`;
    const refused = await compare([source("till", 10)], [source("other", 1000)]);
    expect(rules(refused, "error")).to.include("storage-moved");
    expect(refused.replay!.notExercised.map(({ signature, reason }) => `${signature} ${reason}`)).to.eql([
      "pay(uint256) storage-moved",
    ]);
    const allow = [{ rule: "storage-moved", at: "Till", reason: "It starts anew." }];
    const waived = await compare([source("till", 10)], [source("other", 1000), { allow }]);
    expect([waived.replay!.notExercised, rules(waived)]).to.eql([[], ["storage-misread"]]);
  });

  for (const [what, source] of Object.entries({
    "parameters that are passed by name": `interface Token { function send(«address from, address to¦address to, address from») external; }
      contract OddFacet { function f(Token token, address user) external { token.send({from: user, to: msg.sender}); } }`,
    "the order of initial values": `contract OddFacet { «uint immutable a = 5; uint immutable b = g();¦uint immutable b = g(); uint immutable a = 5;»
      function g() internal view returns (uint) { return a; } function f() external view returns (uint) { return b; } }`,
    "the ABI coder":
      "«pragma abicoder v1;¦» contract OddFacet { function f(uint8 a) external pure returns (uint) { return a; } }",
    "a call of the diamond that is encoded by hand": `contract OddFacet { function g() external pure returns (uint) { return «1¦2»; }
      function f() external returns (bool ok) { (ok, ) = address(this).call(abi.encodeWithSignature("g()")); } }`,
  })) {
    it(`takes a function for edited through ${what}`, async () => {
      const [before, after] = ["$1", "$2"].map((side) => source.replace(/«(.*?)¦(.*?)»/g, side));
      const { changes } = await compare([before], [after]);
      expect(changes.find(({ signature }) => signature!.startsWith("f("))!.edited).to.equal(true);
    });
  }

  it("takes no function for edited through the pragma of an interface that it calls", async () => {
    const [before, after] = ["", "pragma abicoder v2;"].map((pragma, release) => ({
      "contracts/Oracle.sol": `${PREAMBLE}${pragma} interface Oracle { function poke() external; }`,
      "contracts/Case.sol": `${PREAMBLE}import "./Oracle.sol"; contract OddFacet {
        function f(Oracle oracle) external { oracle.poke(); } function g() external pure returns (uint) { return ${release}; } }`,
    }));
    expect(marks(await compare([before], [after]))).to.eql({ "f(address)": false, "g()": true });
  });

  it("follows solc 0.5 into assembly", async () => {
    const [before, after] = [1, 2].map((mask) => ({
      "contracts/Old.sol": `pragma solidity ^0.5.0; contract OldFacet { uint constant MASK = ${mask};
        function a() external pure returns (uint r) { assembly { r := MASK } }
        function b() external pure returns (uint r) { assembly { r := 9 } } }`,
    }));
    const options = { compiler: "solc-0.5" };
    expect(marks(await compare([before, {}, options], [after, {}, options]))).to.eql({ "a()": true, "b()": false });
  });

  it("takes no code for a comment or for layout", () => {
    for (const [one, other] of [
      ["a++ + b", "a + ++b"],
      ['"//"; x', '"//"; y'],
      ['"a b"', '"a  b"'],
      ["// note\rx", "// note\ry"],
      [`"\\"/*"; x; "*/"`, `"\\"/*"; y; "*/"`],
    ])
      expect(tokensOf(one)).not.to.equal(tokensOf(other));
  });
});

describe("the edits of a live diamond", () => {
  let chain: Anvil;
  before(async () => (chain = await startAnvil()));
  after(() => chain.stop());

  async function upgraded(before: string, after: string) {
    const project = new ChainProject(chain).build(before);
    await project.cut();
    return project.build(after);
  }

  /** Changes the record of each contract. */
  function rewrite(project: TestProject, change: (record: any) => void) {
    for (const name of fs.readdirSync(project.path(".diamond/31337/contracts"))) {
      const file = `.diamond/31337/contracts/${name}`;
      const record = JSON.parse(project.read(file));
      change(record);
      project.write(file, JSON.stringify(record));
    }
  }

  it("come from the record, with their diff, offline too", async () => {
    const project = await upgraded(shop(1), shop(2));
    expect(marks((await project.json("plan")).json)).to.eql(EDITED);
    const { stdout } = await project.run("check", "--network", "31337", "--diff");
    expect(stdout).to.include(
      "ShopFacet  (edits in Case.sol)\n    ~ buy(uint256)\n    … 2 functions replaced with no edit",
    );
    expect(stdout)
      .to.include("--- live/contracts/Case.sol\n+++ new/contracts/Case.sol\n@@ -5,3 +5,3 @@ Fees.on")
      .and.include(PATCH);
  });

  it("come from the source of a record that has no fingerprint, or a damaged one", async () => {
    const project = await upgraded(shop(1), shop(2));
    rewrite(project, (record) => record.fingerprint?.declarations.pop());
    expect(marks((await project.json("plan")).json)).to.eql(EDITED);
    rewrite(project, (record) => delete record.fingerprint);
    expect((await project.text("plan", "--diff")).stdout).to.include(PATCH);
  });

  it("are said to be unknown without the live source", async () => {
    const project = await upgraded(shop(1), shop(2));
    rewrite(project, (record) => [delete record.fingerprint, delete record.compiler]);
    const { json } = await project.json("plan");
    expect(json.changes.filter((change) => "edited" in change)).to.eql([]);
    expect(json.replay.exercised).to.have.length(3);
    expect((await project.text("plan", "--diff")).stdout).to.include("The diff leaves out 3 replaced functions");
  });

  it("are shown to a signer from what the chain confirms, whatever the record claims", async () => {
    const project = await upgraded(shop(1), shop(2));
    const { proposal } = await project.cut("--prepare");
    const review = async () => (await project.json("review", "--calldata", proposal.data, "--diff")).json;
    const facets = fs
      .readdirSync(project.path(".diamond/31337/contracts"))
      .map((name) => JSON.parse(project.read(`.diamond/31337/contracts/${name}`)));
    const { fingerprint, compiler } = facets.find(({ address }) =>
      proposal.data.includes(address.slice(2).toLowerCase()),
    );

    rewrite(project, (record) => record.fingerprint && Object.assign(record, { fingerprint }));
    const honest = await review();
    expect(marks(honest)).to.eql(EDITED);
    expect(honest.diff[0].patch).to.include(PATCH);

    rewrite(project, (record) => record.fingerprint && Object.assign(record, { compiler }));
    expect(Object.values(marks(await review()))).to.eql([undefined, undefined, undefined]);
  });

  describe("when a struct that nine getters return gains two fields", () => {
    const getters = Array.from({ length: 9 }, (_, index) => `quoteNumber${index}`);
    const quotes = (added: string) => `
      struct Quote { ${Array.from({ length: 25 }, (_, index) => `uint256 amount${index};`).join(" ")} ${added} }
      struct Page { uint256 number; Quote[2] quotes; }
      contract QuoteFacet {
        mapping(uint256 => Quote) quotes;
        ${getters
          .map((name, index) =>
            index % 3 === 2
              ? `function ${name}() external view returns (Page memory page) { page.quotes[0] = quotes[${index}]; }`
              : `function ${name}(${index % 3 ? "address" : ""}) external view returns (Quote memory, bool) { return (quotes[${index}], true); }`,
          )
          .join("\n")}
      }`;
    let project: ChainProject;
    before(async () => (project = await upgraded(quotes(""), quotes("uint256 tradingFee; address affiliate;"))));

    it("the comment says so once, in under 4,000 characters", async () => {
      const { stdout } = await project.text("plan", "--format", "markdown");
      expect(stdout).to.have.length.below(4000);
      expect(
        stdout.split("`Quote` gains `uint256 tradingFee` and `address affiliate`, which changes the result of"),
      ).to.have.length(2);
      expect(stdout).to.include("| `tradingFee` | none | `0` |");
      for (const name of getters) expect(stdout).to.include(`\`${name}\``);
    });

    it("the terminal does too, and the JSON keeps each finding", async () => {
      expect((await project.text("plan")).stdout.split("warning abi-changed")).to.have.length(2);
      const { json } = await project.json("plan");
      expect(json.findings.map(({ at }) => at.split("(")[0])).to.have.members(
        getters.map((name) => `QuoteFacet.${name}`),
      );
    });

    it("a waiver covers one getter, or all at the struct", async () => {
      const left = async (at: string) =>
        (
          await check({
            root: project.dir,
            network: "31337",
            allow: [{ rule: "abi-changed", at, reason: "Callers know." }],
          })
        ).findings;
      expect(await left("QuoteFacet.quoteNumber0()")).to.have.length(8);
      expect(await left("Quote")).to.eql([]);
    });
  });
});
