import { expect } from "chai";
import fs from "node:fs";
import { check } from "../../src/actions/check/check";
import { initManifest } from "../../src/actions/init/init";
import { vault } from "../support/diamond";
import { TestProject } from "../support/project";
import { PREAMBLE } from "../support/solc";

const facetsOf = (project: TestProject) => JSON.parse(project.read("diamond.json")).facets;

describe("the starter", () => {
  it("is written without a terminal only on --starter or --yes", async () => {
    const project = new TestProject();
    const refused = await project.run("init");
    expect([refused.code, fs.readdirSync(project.dir)]).to.eql([2, []]);
    expect(refused.stderr).to.contain("--starter");
    expect((await project.run("init", "--yes")).stdout)
      .to.contain("contracts/StarterFacet.sol")
      .and.contain("no Hardhat config");
  });

  it("is offered beside a toolchain's sample, and not beside a facet", async () => {
    const init = async (project: TestProject, answer: boolean) =>
      (await initManifest({ root: project.dir, force: true, offerStarter: async () => answer })).facets.map(
        ({ name }) => name,
      );
    const sample = { "contracts/Lock.sol": `${PREAMBLE}contract Lock { function withdraw() external {} }` };
    expect(await init(new TestProject().build(sample), true)).to.eql(["StarterFacet"]);
    expect(await init(new TestProject().build(sample), false)).to.eql(["Lock"]);
    expect(await init(new TestProject().build(vault()), true)).to.eql(["VaultFacet"]);
  });

  it("never replaces a file, even with --force", async () => {
    const project = new TestProject().write("contracts/StarterFacet.sol", "// mine");
    const { code } = await project.run("init", "--starter", "--force");
    expect([code, project.read("contracts/StarterFacet.sol"), fs.readdirSync(project.dir)]).to.eql([
      2,
      "// mine",
      ["contracts"],
    ]);
  });
});

describe("init with ready facets", () => {
  const imports = ["AccessControl", "ERC20", "Ownable2Step"].map(
    (name) => `import "diamond-facet-manager/facets/${name}Facet.sol";`,
  );
  const SOURCE = `${imports.join("\n")}
    contract Coin is ERC20Facet { function decimals() public pure override returns (uint8) { return 6; } }
    ${vault()}`;

  it("lists those that the project imports, or their heirs, and gives init steps that pass the check", async () => {
    const project = new TestProject().build(SOURCE).remove("diamond.json");
    const { notes } = await initManifest({ root: project.dir });
    const facets = facetsOf(project);
    expect(facets).to.have.keys("Coin", "VaultFacet", "AccessControlFacet", "Ownable2StepFacet");
    expect(facets.AccessControlFacet.exclude).to.eql(["supportsInterface(bytes4)"]);
    expect(facets.Ownable2StepFacet.selectors).to.include("transferOwnership(address)");

    const init = notes
      .filter((note) => note.startsWith("  {"))
      .map((note) => JSON.parse(note.replace(/<\w+>/g, '"1"')));
    expect(init.map(({ contract }) => contract)).to.have.members([
      "ERC20Init",
      "AccessControlInit",
      "Ownable2StepInit",
    ]);
    expect((await check({ root: project.dir, manifest: { name: "Coin", facets, init } })).findings).to.eql([]);
  });
});
