import fs from "node:fs";
import { expect } from "chai";
import { findContract, loadBuild, readBuild } from "../../src/build/index";
import { failureOf } from "../build/failure";
import { foundryBinary } from "../support/anvil";
import { scratch } from "../support/project";
import { PREAMBLE } from "../support/solc";
import { ToolchainProject } from "../support/toolchains";

const LIBRARY = `0x${"12".repeat(20)}`;
const profile = (lines: string) => `[profile.default]\n${lines}\n`;

describe("forge's resolved config", () => {
  const outer = { ...process.env };
  let project: ToolchainProject;
  const refusal = () => failureOf(() => loadBuild(project.dir, { compile: false }));
  const settings = () => findContract(readBuild(project.dir), "A").compilation.input().settings;
  const calls = () => project.read("forge.log").trim().split("\n");

  before(async () => {
    const extra = 'extends = "base.toml"\n[etherscan]\nmainnet = { key = "SECRET-KEY" }';
    project = new ToolchainProject("foundry", { extra }).remove("node_modules");
    // The real forge, behind a script that notes each call.
    project.write("bin/forge", `#!/bin/sh\necho "$1" >> forge.log\nexec "${foundryBinary("forge")}" "$@"\n`);
    fs.chmodSync(project.path("bin/forge"), 0o755);
    project.write("lib/outer/lib/dep/src/Dep.sol", `${PREAMBLE}library Dep { function f() external {} }`);
    project.source("A.sol", `${PREAMBLE}import "dep/Dep.sol";\ncontract A { function f() external { Dep.f(); } }`);
  });
  beforeEach(async () => {
    Object.assign(process.env, { HOME: project.path("home"), PATH: `${project.path("bin")}:${outer.PATH}` });
    project.write("base.toml", profile('evm_version = "cancun"')).remove("home").remove(".env").remove("lib/dep");
    await loadBuild(project.dir, { compile: true });
  });
  afterEach(() => {
    for (const name of Object.keys(process.env)) delete process.env[name];
    Object.assign(process.env, outer);
  });

  it("is asked for only when something has changed, and is cached without its secrets", async () => {
    await loadBuild(project.write("forge.log", "").dir, { compile: true });
    expect(calls()).to.eql([""]);
    await loadBuild(project.write("base.toml", `# a comment\n${project.read("base.toml")}`).dir, { compile: true });
    expect(calls()).to.eql(["config"]);
    expect(project.read("cache/diamond-facet-manager/forge-config.json"))
      .to.include("cancun")
      .and.not.include("SECRET");
  });

  const changes: Record<string, () => unknown> = {
    "the user's global file": () => project.write("home/.foundry/foundry.toml", profile("via_ir = true")),
    "a variable of dapptools": () => (process.env.DAPP_BUILD_OPTIMIZE_RUNS = "7"),
    "a variable in lower case": () => (process.env.foundry_revert_strings = "strip"),
    "a variable in .env": () => project.write(".env", `DAPP_LIBRARIES=dep/Dep.sol:Dep:${LIBRARY}`),
    "a setting that returns to its default": () => project.write("base.toml", profile("")),
    "a library that takes over an import": () => project.write("lib/dep/src/Dep.sol", `${PREAMBLE}library Dep {}`),
    "the file that FOUNDRY_CONFIG names": () => {
      process.env.FOUNDRY_CONFIG = new ToolchainProject("foundry", { runs: 1 }).path("foundry.toml");
    },
  };
  for (const [name, change] of Object.entries(changes)) {
    it(`makes the build stale when it changes through ${name}`, async () => {
      change();
      expect((await refusal()).message).to.include("has different compiler settings");
    });
  }

  it("has the project compiled again after an edit of the file that foundry.toml extends", async () => {
    const finer = `revert_strings = "strip"\nlibraries = ["dep/Dep.sol:Dep:${LIBRARY}"]\noptimizer_details = { yul = false }`;
    project.write("base.toml", profile(`evm_version = "paris"\n${finer}`));
    expect(await refusal()).to.include({ file: "base.toml" });
    await loadBuild(project.dir, { compile: true });
    expect(settings()).to.deep.include({ evmVersion: "paris", debug: { revertStrings: "strip" } });

    // Without the stamp of that compile, the settings themselves have to agree.
    await loadBuild(project.remove("cache/diamond-facet-manager").dir, { compile: false });
  });

  it("is compared with a build that the user made under a variable which is no longer set", async () => {
    process.env.FOUNDRY_EVM_VERSION = "shanghai";
    await project.compile("--build-info", "--ast");
    delete process.env.FOUNDRY_EVM_VERSION;
    expect(settings().evmVersion).to.equal("shanghai");
    expect((await refusal()).message).to.include("has different compiler settings");
  });

  it("is read from the files where forge is not installed", async () => {
    process.env.PATH = scratch();
    await loadBuild(project.dir, { compile: true });
    project.write("base.toml", profile('evm_version = "paris"'));
    expect(await refusal()).to.include({ file: "base.toml" });
  });
});
