import { expect } from "chai";
import { execFile } from "node:child_process";
import fs from "node:fs";
import { promisify } from "node:util";
import { COMMANDS } from "../../src/cli/commands";
import { skipWithout } from "../support/programs";
import { CLI, runDiamond, scratch, TestProject } from "../support/project";
import { dryRun } from "./support";

describe("completion", () => {
  async function offered(line: string) {
    const { code, stdout, stderr, flags } = await dryRun("--get-yargs-completions", "diamond", ...line.split(" "));
    expect([code, stderr, flags]).to.eql([0, "", undefined]);
    return stdout.split("\n").filter(Boolean);
  }

  it("offers commands, then the command's flags, then a flag's choices", async () => {
    const names = [...COMMANDS.map(({ name }) => name), "completion", "help"];
    expect([await offered(""), await offered("cut"), await offered("help ")]).to.eql([names, names, names]);
    expect(await offered("cut --")).to.include.members(["--yes", "--rpc-url", "--no-compile", "--help"]);
    expect(await offered("plan --")).not.to.include("--yes");
    expect(await offered("plan --format ")).to.eql(["text", "markdown", "github"]);
  });

  it("leaves other values to the shell, which offers files", async () => {
    expect([await offered("plan --manifest "), await offered("review ")]).to.eql([[], []]);
  });

  it("never runs a command, whatever the line holds", async () => {
    for (const line of ["cut --yes", "cut --yes ", "-- cut -y", "cut --help ", "cut -V ", "nothing --wrong="])
      await offered(line);
  });

  it("prints a script for zsh where that is the shell", async () => {
    const { code, stdout } = await runDiamond(scratch(), ["completion"], { SHELL: "/usr/bin/zsh" });
    expect(code).to.equal(0);
    expect(stdout).to.match(/^#compdef diamond\n/);
  });

  it("works in bash", async function () {
    skipWithout(this, "bash");
    const project = new TestProject();
    fs.symlinkSync(CLI, project.path("diamond"));
    const script = `
      source <(diamond completion)
      read -r -a registered <<< "$(complete -p diamond)"
      tab() { COMP_WORDS=(diamond "$@"); COMP_CWORD=$#; "\${registered[-2]}"; echo "\${COMPREPLY[*]}"; }
      tab c; tab init --starter --yes --f; tab plan --format m`;
    const env = { PATH: `${project.dir}:${process.env.PATH}`, SHELL: "/bin/bash" };
    const { stdout } = await promisify(execFile)("bash", ["--norc", "-c", script], { cwd: project.dir, env });
    expect(stdout).to.equal("check cut create completion\n--facets --force\nmarkdown\n");
    expect(fs.readdirSync(project.dir)).to.eql(["diamond"]);
  });

  it("is not among the commands that become Hardhat tasks", () => {
    expect(COMMANDS.map(({ name }) => name)).not.to.include("completion");
  });
});
