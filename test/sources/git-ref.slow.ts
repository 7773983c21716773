import { execFileSync } from "node:child_process";
import fs from "node:fs";
import path from "node:path";
import { expect } from "chai";
import { foundryBinary } from "../support/anvil";
import { rules, useChain, vault } from "../support/diamond";
import { runDiamond, scratch, TestProject } from "../support/project";
import { PREAMBLE } from "../support/solc";
import { ToolchainProject } from "../support/toolchains";
import { startRegistry } from "./mocks";

const MANIFEST = JSON.stringify({ name: "Example", facets: { VaultFacet: { selectors: "*" } } });
const INSERTED = "uint256 total; uint256 fee; uint256 cap;";
const struct = (fields = "uint256 total; uint256 cap;") => `${PREAMBLE}struct Vault { ${fields} }`;
const facetOver = (file: string) => `${PREAMBLE}import "${file}";${vault().replace(/struct Vault.*/, "")}`;

function git(cwd: string, ...args: string[]) {
  const config = ["user.name=Test", "user.email=test@example.invalid", "protocol.file.allow=always"];
  const env = { PATH: process.env.PATH, HOME: cwd };
  return execFileSync("git", [...config.flatMap((one) => ["-c", one]), ...args], {
    cwd,
    env,
    encoding: "utf8",
    stdio: "pipe",
  });
}

function commit(folder: string) {
  fs.writeFileSync(path.join(folder, ".gitignore"), "node_modules\nout\nartifacts\ncache\n.env\n");
  git(folder, "init", "--initial-branch=main");
  git(folder, "add", "--all");
  git(folder, "commit", "--message=Change");
}

describe("--against with a git ref", () => {
  const chain = useChain();
  let env: Record<string, string>;
  beforeEach(() => (env = { HOME: scratch() }));
  const run = (project: TestProject, ...args: string[]) => runDiamond(project.dir, [...args, "--json"], env);
  const foundry = (extra = "") => new ToolchainProject("foundry", { extra }).write("diamond.json", MANIFEST);

  it("builds a project in a subfolder with the submodule that the ref pins, and leaves the repository alone", async () => {
    const shared = new TestProject().write("Vault.sol", struct());
    commit(shared.dir);
    const project = foundry().source("Facet.sol", facetOver("lib/shared/Vault.sol"));
    const top = path.dirname(project.dir);
    git(top, "init", "--initial-branch=main");
    git(project.dir, "submodule", "add", shared.dir, "lib/shared");
    commit(top);
    const { address } = (await run(project, "cut", "--rpc-url", chain.url, "--yes")).json;
    project.remove(".diamond").write("lib/shared/Vault.sol", struct(INSERTED));
    git(project.path("lib/shared"), "commit", "--all", "--message=Insert");
    git(top, "checkout", "-b", "feature");
    commit(top);
    // As in CI, the base branch is only the remote's.
    git(top, "update-ref", "refs/remotes/origin/main", "main");
    git(top, "branch", "--delete", "main");

    const checked = await run(project, "check", "--against", "main");
    expect([checked.code, rules(checked.json, "error")], checked.output).to.eql([1, ["storage-moved"]]);
    expect([git(top, "status", "--short"), git(top, "worktree", "list").trim().split("\n").length]).to.eql(["", 1]);

    const imported = await run(
      project,
      "import",
      "--rpc-url",
      chain.url,
      "--address",
      address,
      "--against",
      "HEAD~1",
      "--no-compile",
    );
    expect(imported.json.findings, imported.output).to.eql([]);
    expect(rules((await run(project, "plan", "--rpc-url", chain.url)).json, "error")).to.eql(["storage-moved"]);
  });

  it("builds with the project's Hardhat and .env, and with the ref's version of a workspace's package", async () => {
    const project = new ToolchainProject("hardhat2")
      .write("diamond.json", MANIFEST)
      .write(".env", "NEEDED=yes")
      .write("../shared/package.json", '{ "name": "shared", "version": "1.0.0" }')
      .write("../shared/Vault.sol", struct())
      .source("Facet.sol", facetOver("shared/Vault.sol"));
    const config = project.link("shared", project.path("../shared")).read(project.configFile);
    project.write(project.configFile, `if (!process.env.NEEDED) throw new Error("unset");${config}`);
    commit(path.dirname(project.dir));
    project.write(project.configFile, config).write("../shared/Vault.sol", struct(INSERTED));
    const checked = await run(project, "check", "--against", "main");
    expect(rules(checked.json, "error"), checked.output).to.eql(["storage-moved"]);
  });

  it("installs the ref's own packages, without their scripts, if its lockfile has other versions", async () => {
    const registry = await startRegistry();
    env = registry.env(env.HOME);
    const project = foundry('remappings = ["shared/=node_modules/shared/"]').source(
      "Facet.sol",
      facetOver("shared/Vault.sol"),
    );
    const depend = (version: string, fields?: string) => {
      const scripts = { postinstall: `touch "${project.path("ran")}"` };
      const { tarball, integrity } = registry.publish(
        { name: "shared", version, scripts },
        { "Vault.sol": struct(fields) },
      );
      const own = { name: "example", devDependencies: { shared: version } };
      const packages = {
        "": own,
        "node_modules/shared": { version, resolved: tarball, integrity, dev: true, hasInstallScript: true },
      };
      project
        .write("package.json", JSON.stringify(own))
        .write("package-lock.json", JSON.stringify({ name: "example", lockfileVersion: 3, packages }))
        .write("node_modules/shared/Vault.sol", struct(fields));
    };
    // The ref's lockfile has no forge, so it is on PATH, as it usually is.
    env.PATH = `${path.dirname(foundryBinary("forge"))}${path.delimiter}${process.env.PATH}`;
    depend("1.0.0");
    commit(project.dir);
    const same = await run(project, "check", "--against", "main");
    expect([same.code, registry.requests], same.output).to.eql([0, []]);

    depend("2.0.0", INSERTED);
    const bumped = await run(project, "check", "--against", "main");
    expect(rules(bumped.json, "error"), bumped.output).to.eql(["storage-moved"]);
    expect([fs.existsSync(project.path("ran")), project.read("node_modules/shared/Vault.sol")]).to.eql([
      false,
      struct(INSERTED),
    ]);
  });

  it("refuses text that is no ref, never takes it for an option, and says why a ref cannot be built", async () => {
    const project = new TestProject().build(vault());
    commit(project.dir);
    for (const ref of ["nowhere", "--output=written", "main; touch written", "main:diamond.json", "main..main"]) {
      const { code, stderr } = await run(project, "check", `--against=${ref}`);
      expect([code, stderr.includes("neither a folder nor a git ref")], stderr).to.eql([2, true]);
    }
    expect(git(project.dir, "status", "--short")).to.equal("");
    expect((await run(project, "check", "--against", "main")).stderr).to.include(
      "has no Hardhat config or foundry.toml",
    );
  });
});
