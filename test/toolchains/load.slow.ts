import fs from "node:fs";
import { expect } from "chai";
import { findContract, loadBuild, readBuild } from "../../src/build/index";
import { failureOf } from "../build/failure";
import { PREAMBLE } from "../support/solc";
import { ToolchainProject, TOOLCHAINS } from "../support/toolchains";

const base = (value: number) =>
  `${PREAMBLE}abstract contract Base { function base() external pure returns (uint) { return ${value}; } }`;

/** Loads the build, and tells whether the toolchain had to run. */
async function load(project: ToolchainProject, compile = true) {
  let compiled = false;
  const build = await loadBuild(project.dir, { compile, onProgress: () => (compiled = true) });
  const own = build.contracts.filter((contract) => !contract.foreign).map((contract) => contract.name);
  return { build, compiled, own: own.sort() };
}

for (const toolchain of TOOLCHAINS) {
  describe(`the build of a ${toolchain} project`, () => {
    const dependency = toolchain === "foundry" ? "lib/dep/Base.sol" : "node_modules/dep/Base.sol";
    const refusal = () => failureOf(() => load(project, false));
    let project: ToolchainProject;

    before(function () {
      this.timeout(600_000);
      const extra = {
        hardhat2: 'paths: { artifacts: ["build", "output"].join("/") },',
        hardhat3: 'paths: { artifacts: "build/output" },',
        foundry: 'out = "build/output"\nremappings = ["dep/=lib/dep/"]',
      }[toolchain];
      project = new ToolchainProject(toolchain, { extra });
      project
        .write("node_modules/dep/package.json", '{ "name": "dep", "version": "1.0.0" }')
        .write(dependency, base(1));
      project.source("A.sol", `${PREAMBLE}import "dep/Base.sol";\ncontract A is Base {}`.replaceAll("\n", "\r\n"));
      project.source("B.sol", `${PREAMBLE}contract B {}`).source("Gone.sol", `${PREAMBLE}contract Gone {}`);
      project.source("Types.sol", `${PREAMBLE}struct Unused { uint x; }`);
    });

    it("is read from where the config puts it, after the user's own compile", async () => {
      await project.compile(...{ hardhat2: [], hardhat3: ["--build-profile", "production"], foundry: [] }[toolchain]);
      if (toolchain === "foundry") expect((await refusal()).hint).to.include("--build-info --ast");

      const { build, compiled, own } = await load(project);
      expect(compiled, "only forge's default output lacks ASTs").to.equal(toolchain === "foundry");
      expect(build.toolchain).to.equal(toolchain);
      expect(own).to.deep.equal(["A", "B", "Gone"]);
      const { id, sourceUnit, selectors, compilation } = findContract(build, "A");
      expect(id).to.equal(`${project.sources}/A.sol:A`);
      expect(selectors).to.deep.equal({ "0x5001f3b5": "base()" });
      expect(compilation.solcVersion).to.match(/^0\.8\.\d+\+commit\.[0-9a-f]{8}$/);
      expect(compilation.input()).to.have.all.keys("language", "sources", "settings");
      expect(compilation.sources()[sourceUnit].ast).to.include({ nodeType: "SourceUnit" });
      expect(findContract(build, "Base")).to.include({ foreign: true, kind: "abstract" });
    });

    it("stays the same when only file times or tests change", async () => {
      const before = findContract(readBuild(project.dir), "A").runtime;
      project.source("A.sol", project.read(`${project.sources}/A.sol`));
      project.write("test/A.t.sol", "this does not compile");
      const { build, compiled } = await load(project);
      expect(findContract(build, "A").runtime).to.deep.equal(before);
      if (toolchain === "foundry") expect(compiled).to.equal(false);
      project.remove("test");
    });

    it("is not stale when only line endings change", async () => {
      project.source("A.sol", project.read(`${project.sources}/A.sol`).replaceAll("\r\n", "\n"));
      expect((await load(project, false)).own).to.include("A");
    });

    it("is stale after a dependency changes, a source appears or a source is deleted", async () => {
      project.source("New.sol", `${PREAMBLE}contract New {}`);
      expect((await refusal()).message).to.include(`${project.sources}/New.sol has not been compiled`);
      project.remove(`${project.sources}/Gone.sol`);
      expect((await refusal()).message).to.include(`${project.sources}/Gone.sol was deleted`);
      project.source("Gone.sol", `${PREAMBLE}contract Gone {}`).write(dependency, base(2));
      expect(await refusal()).to.include({ kind: "input", file: dependency });
    });

    it("loses deleted and renamed contracts in an incremental compile, with its settings kept", async () => {
      const before = findContract(readBuild(project.dir), "A");
      const { optimizer } = before.compilation.input().settings;
      project.remove(`${project.sources}/Gone.sol`).source("B.sol", `${PREAMBLE}contract Renamed {}`);

      const { build, own } = await load(project);
      expect(own).to.deep.equal(["A", "New", "Renamed"]);
      const after = findContract(build, "A");
      expect(after.runtime.object.slice(0, -106)).not.to.equal(before.runtime.object.slice(0, -106));
      expect(after.compilation.input().settings.optimizer).to.deep.equal(optimizer);
      expect((await load(project)).compiled).to.equal(false);
    });

    it("is stale after the compiler's settings change, but not after other edits to the config", async () => {
      const config = project.read(project.configFile);
      project.write(project.configFile, `${config}\n\n`);
      expect((await load(project, false)).own).to.include("A");

      project.write(project.configFile, config.replace(/\b(200|999999)\b/g, "1$1"));
      expect(await refusal()).to.include({ file: project.configFile });
      const { build } = await load(project);
      const runs = toolchain === "hardhat3" ? 1999999 : 1200;
      expect(findContract(build, "A").compilation.input().settings.optimizer).to.include({ runs });
    });

    if (toolchain === "hardhat2") {
      it("is compiled afresh when the toolchain's cache vouches for a build-info that is gone", async () => {
        fs.rmSync(project.path("build/output/build-info"), { recursive: true });
        expect((await load(project)).own).to.deep.equal(["A", "New", "Renamed"]);
      });
    }

    it("fails with the compiler's own message", async () => {
      project.source("B.sol", `${PREAMBLE}contract Broken { uint x = missing; }`);
      const { kind, message } = await failureOf(() => load(project));
      expect(kind).to.equal("environment");
      expect(message).to.include("Undeclared identifier").and.include("B.sol:3");
    });
  });
}
