import { expect } from "chai";
import { execFileSync } from "node:child_process";
import fs from "node:fs";
import { rules, useChain } from "../support/diamond";
import { runDiamond, scratch } from "../support/project";
import { PREAMBLE, REPOSITORY } from "../support/solc";
import { ToolchainProject } from "../support/toolchains";

const counter = (step = 1, header = "") =>
  `${PREAMBLE}${header}contract CounterFacet { function next(uint8 x) external pure returns (uint8) { return x + ${step}; } }`;
const manifest = (more = {}) => JSON.stringify({ name: "Example", facets: { CounterFacet: {} }, ...more });
const forgeProject = (extra = "") =>
  new ToolchainProject("foundry", { extra }).source("Counter.sol", counter()).write("diamond.json", manifest());

describe("a build that forge makes", () => {
  const chain = useChain();
  const onChain = (project: ToolchainProject, args: string[], env = {}) =>
    runDiamond(project.dir, [...args, "--rpc-url", chain.url, "--json"], env);

  it("is reported when a forgotten profile replaces facets, and is the manifest's whatever the variable says", async () => {
    const project = forgeProject("[profile.release]\nvia_ir = true");
    expect((await onChain(project, ["cut", "--yes"], { FOUNDRY_PROFILE: "release" })).code).to.equal(0);

    const forgotten = await onChain(project, ["plan", "--strict"]);
    expect([forgotten.code, rules(forgotten.json)]).to.eql([1, ["build-changed"]]);
    expect(forgotten.json.findings[0].message).to.match(/profile goes from `release` to `default`.*viaIR/);

    project.write("diamond.json", manifest({ build: { profile: "release" } }));
    const named = await onChain(project, ["plan", "--strict"], { FOUNDRY_PROFILE: "default" });
    expect([named.code, named.json.changes]).to.eql([0, []]);
    expect(named.stderr).to.include("FOUNDRY_PROFILE has no effect");

    const misspelt = await project.write("diamond.json", manifest({ build: { profile: "relaese" } })).run("check");
    expect([misspelt.code, misspelt.stderr.includes("`relaese`")]).to.eql([2, true]);
  });

  it("leaves the fuzzer's counterexamples alone", async () => {
    const project = forgeProject().write("cache/fuzz/failures", "seed");
    for (const step of [1, 2]) {
      await project.source("Counter.sol", counter(step)).compile();
      expect((await project.run("check")).code).to.equal(0);
    }
    expect(project.read("cache/fuzz/failures")).to.equal("seed");
  });

  it("keeps a facet that imports a namesake of a file that uses the generated deployer", async () => {
    const project = forgeProject().source("Common.sol", `${PREAMBLE}uint256 constant ONE = 1;`);
    const edit = (step: number) => project.source("Counter.sol", counter(step, 'import "src/Common.sol";'));
    expect((await edit(1).run("solidity")).code).to.equal(0);
    project.write("test/Common.sol", `${PREAMBLE}import "./ExampleDeployer.sol";`);
    const { code, output } = await edit(2).run("check");
    expect(code, output).to.equal(0);
  });

  it("is found from a subfolder", async () => {
    const project = forgeProject();
    const { code, output } = await runDiamond(project.path("src"), ["check"]);
    expect(code, output).to.equal(0);
    expect(fs.readdirSync(project.path("src"))).to.eql(["Counter.sol"]);
  });

  describe("of a git ref", () => {
    const STORE = `${PREAMBLE}abstract contract Store { uint256 count; }`;
    const locked = (checksum: string) =>
      `[[dependencies]]\nname = "store"\nversion = "2.0.0"\nchecksum = "${checksum}"`;

    function importing(imported: string) {
      const project = forgeProject('libs = ["dependencies"]\nremappings = ["store/=dependencies/store-2.0.0/"]');
      project.source(
        "Counter.sol",
        `${PREAMBLE}import "${imported}";
        contract CounterFacet is Store { function add() external { count++; } }`,
      );
      return project.write(".gitignore", "dependencies\nout\ncache\nnode_modules\ngenerated\n");
    }

    /** Commits the project, and returns its check against that commit. */
    function commit(project: ToolchainProject) {
      const git = (...args: string[]) => execFileSync("git", args, { cwd: project.dir });
      git("init", "-qb", "main");
      git("add", "-A");
      git("-c", "user.name=test", "-c", "user.email=test@example.com", "commit", "-qm", "First");
      const env = { XDG_CACHE_HOME: scratch() };
      return () => runDiamond(project.dir, ["check", "--against", "main", "--json"], env);
    }

    it("has Soldeer's dependencies, but never one that the lockfile has changed", async () => {
      const project = importing("store/Store.sol").write("soldeer.lock", locked("aa"));
      const check = commit(project.write("dependencies/store-2.0.0/Store.sol", STORE));
      project.write("soldeer.lock", locked("bb"));
      const changed = await check();
      expect([changed.code, changed.stderr.includes("Soldeer")], changed.output).to.eql([3, true]);
      project.write("soldeer.lock", locked("aa"));
      const same = await check();
      expect([same.code, rules(same.json)], same.output).to.eql([0, []]);
    });

    it("has the generated files that git ignores, and says that they were not compared", async () => {
      const project = importing("./generated/Store.sol").source("generated/Store.sol", STORE);
      const { code, json, output } = await commit(project)();
      expect([code, rules(json)], output).to.eql([0, ["record-missing"]]);
      expect(json.findings[0].message).to.include("src/generated/Store.sol");
    });
  });

  it("is recognized where solc's output depends on the other files, unless the source differs", async () => {
    // solc 0.6.12 orders its ABI helpers by the ids of AST nodes, which the files before this one shift.
    const header = "// SPDX-License-Identifier: MIT\npragma solidity 0.6.12;\npragma experimental ABIEncoderV2;\n";
    const shapes = ["uint256 a; string s;", "address b; uint8[] l;", "bytes c; bool d;"].map(
      (fields, n) =>
        `struct S${n} { ${fields} } function f${n}(S${n} memory x) public pure returns (S${n} memory) { return x; }`,
    );
    const project = forgeProject().source("Before.sol", `${header}contract Before { uint256 constant ONE = 1; }`);
    const edit = (version: number) =>
      project.source(
        "Counter.sol",
        `${header}contract CounterFacet { ${shapes.join("\n")}
        function version() external pure returns (uint256) { return ${version}; } }`,
      );
    project.write(
      "solc.cjs",
      `#!${process.execPath}
      const solc = require(${JSON.stringify(`${REPOSITORY}/node_modules/solc-0.6`)});
      const version = "Version: " + solc.version().replace("Emscripten.clang", "Linux.g++");
      console.log(process.argv.includes("--version") ? version : solc.compile(require("fs").readFileSync(0, "utf8")));`,
    );
    const built = () => JSON.parse(project.read("out/Counter.sol/CounterFacet.json")).deployedBytecode.object;
    expect((await onChain(edit(1), ["cut", "--yes"])).code).to.equal(0);
    expect((await onChain(edit(2), ["cut", "--yes", "--prepare", "--safe-file", "cut.json"])).code).to.equal(0);
    const incremental = built();

    const honest = await onChain(project.remove("out").remove("cache"), ["review", "cut.json"]);
    expect(built()).not.to.equal(incremental);
    expect(honest.code, honest.output).to.equal(0);
    expect((await onChain(edit(3), ["review", "cut.json"])).code).to.equal(1);
  });
});
