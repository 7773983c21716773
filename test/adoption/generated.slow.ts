import { expect } from "chai";
import { format } from "prettier";
import { outlineOf } from "../../src/actions/abi/outline";
import { vault } from "../support/diamond";
import { TestProject } from "../support/project";
import { PREAMBLE } from "../support/solc";
import { ToolchainProject, TOOLCHAINS } from "../support/toolchains";

const ORDERS = (more = "", calls = "") => `${PREAMBLE}
import {IShop} from "./IShop.sol";
struct Order { uint256 amount; }
contract OrderFacet {
    uint256 immutable FEE;
    constructor() { FEE = 1; }
    modifier open() { require(IShop(address(this)).fee() > 0, "}"); _; }
    function fee() external view returns (uint256) { return FEE; }
    function buy() external open { ${calls} }
    ${more}
}`;
const PLACE = "function place(Order calldata order) external pure returns (uint256) { return order.amount; }";
const CALL = "IShop(address(this)).place(IShop.Order(1));";

describe("an interface that the contracts import", () => {
  for (const toolchain of TOOLCHAINS)
    it(`is generated without a build, and gains a function (${toolchain})`, async function () {
      this.timeout(600_000);
      const project = new ToolchainProject(toolchain).source("Order.sol", ORDERS());
      const out = `${project.sources}/IShop.sol`;
      project.write(
        "diamond.json",
        JSON.stringify({ name: "Shop", facets: { OrderFacet: { selectors: ["fee", "buy"] } } }),
      );
      const codeOf = async (...args: string[]) => (await project.run(...args)).code;
      expect(await codeOf("abi", "--out", out)).to.equal(0);

      project.source("Order.sol", ORDERS(PLACE, CALL));
      expect((await project.run("sync")).stderr).to.include(`run \`diamond abi --out ${out}\``);
      expect((await project.run("abi", "--out", out)).stderr).to.include("selector-unlisted");
      expect([await codeOf("sync"), await codeOf("abi", "--out", out), await codeOf("check")]).to.eql([0, 0, 0]);
      const current = project.read(out);
      expect(current).to.include("function place(");

      project.source("Order.sol", ORDERS(`${PLACE} function more() external {}`, "missing();"));
      expect((await project.run("abi", "--out", out)).stderr).to.include("missing()");
      expect(project.read(out)).to.equal(current);
    });

  it("gains the functions of a facet that is not listed yet, and of one that a constant names", async () => {
    const project = new ToolchainProject("foundry").source("Order.sol", ORDERS());
    const run = (...args: string[]) => project.run(...args);
    project.write("diamond.json", JSON.stringify({ name: "Shop", facets: { OrderFacet: {} } }));
    await run("abi", "--out", "src/IShop.sol");
    const facet = "contract SixFacet { bytes4 constant SIX = IShop.six.selector; function six() external pure {} }";
    project.source("Six.sol", `${PREAMBLE} import "./IShop.sol"; ${facet}`);
    expect((await run("abi", "--out", "src/IShop.sol")).stderr).to.include("that the manifest does not route");
    expect((await run("sync")).stdout).to.include("diamond sync --add SixFacet");
    await run("sync", "--add", "SixFacet");
    expect([(await run("abi", "--out", "src/IShop.sol")).code, (await run("check")).code]).to.eql([0, 0]);

    project.source("Six.sol", `${PREAMBLE} import "./IShop.sol"; contract SixFacet is IShop {}`);
    const { stderr } = await run("abi", "--out", "src/IShop.sol");
    expect(stderr).to.include("abstract").and.not.include("run `diamond abi");
  });

  it("is generated from an outline that keeps all but the bodies", () => {
    const source = `function free() pure { a({b: 1}); } /* function x() { */
      contract C { function(uint) external f; struct S { function() g; } function h(function() k) m({x: 1}) external; receive() external payable { "}"; } constructor() { c(); } }`;
    const expected = source
      .replace("{ a({b: 1}); }", "{ revert(); }")
      .replace('{ "}"; }', "{ revert(); }")
      .replace("{ c(); }", "{ revert(); }");
    expect(outlineOf(source)).to.equal(expected);
  });
});

describe("a generated file", () => {
  const FORMAT =
    '[fmt]\nline_length = 60\nint_types = "short"\nquote_style = "single"\nnumber_underscore = "thousands"\nsort_imports = true\nbracket_spacing = true\nwrap_comments = true\n';
  const OTHER = `${PREAMBLE} contract AFacet { constructor(uint256, string memory) {} function a() external {} }`;

  it("stays current after forge fmt, and not after a change of the manifest or the loss of its end", async () => {
    const project = new ToolchainProject("foundry", { extra: FORMAT })
      .source("Z.sol", OTHER)
      .source("Vault.sol", PREAMBLE + vault());
    const list = (cap: number) =>
      project.write(
        "diamond.json",
        JSON.stringify({ name: "Shop", facets: { VaultFacet: {}, AFacet: { args: [cap, 'say "a"'] } } }),
      );
    const files = ["test/ShopDeployer.sol", "test/IShop.sol"];
    const generate = async () => {
      await project.run("solidity");
      await project.run("abi", "--out", files[1]);
      return files.map((file) => project.read(file));
    };
    list(1_000_000);
    const written = await generate();
    await project.runToolchain(["fmt"]);
    const formatted = files.map((file) => project.read(file));
    formatted.forEach((text, index) => expect(text).to.not.equal(written[index]));
    expect([(await project.run("solidity", "--exit-code")).code, await generate()]).to.eql([0, formatted]);

    project.write(files[0], formatted[0].trimEnd().slice(0, -1));
    expect((await project.run("solidity", "--exit-code")).code).to.equal(4);
    list(1_000_001).write(files[0], formatted[0]);
    expect((await project.run("solidity", "--exit-code")).code).to.equal(4);
  });

  for (const out of ["abi.ts", "abi.json"])
    it(`stays as Prettier left it, until a function changes (${out})`, async () => {
      const project = new TestProject().build(vault());
      await project.run("abi", "--out", out);
      const formatted = await format(project.read(out), { filepath: out, singleQuote: true, semi: false, tabWidth: 4 });
      expect((await project.write(out, formatted).run("abi", "--out", out)).stdout).to.include("is up to date");
      expect(project.read(out)).to.equal(formatted);
      await project.build(vault().replace("uint256 newCap", "uint128 newCap")).run("abi", "--out", out);
      expect(project.read(out)).to.include("uint128");
    });
});
