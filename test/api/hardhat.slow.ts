import { execFile } from "node:child_process";
import fs from "node:fs";
import path from "node:path";
import { expect } from "chai";
import { COMMANDS } from "../../src/cli/commands";
import { vetFlags } from "../../src/cli/vet-flags";
import { flagsOf, parametersOf } from "../../src/hardhat/tasks";
import { cut } from "../../src/index";
import { startAnvil, type Anvil } from "../support/anvil";
import { rules } from "../support/diamond";
import { inCheckout } from "../support/lock";
import { modernNode } from "../support/modern-node";
import { scratch } from "../support/project";
import { PREAMBLE, REPOSITORY } from "../support/solc";
import { ToolchainProject } from "../support/toolchains";
import { filesOf, INSERTED, V1, V2 } from "./support";

/** Three versions of the vault side by side, so that one compile serves every test. */
const SOURCES = { "V1.sol": V1, "V2.sol": V2, "Inserted.sol": INSERTED };

const manifestOf = (file: string) => ({
  name: "Vault",
  facets: { [`contracts/${file}.sol:VaultFacet`]: {} },
  networks: { sepolia: { chainId: 11155111 } },
});

/** The same checks for both versions, given `assert`, `diamond` and `provider`. */
const SCENARIO = `
  const first = await diamond.deployDiamond();
  await first.set(7, 9);
  assert.equal(await (await diamond.deployDiamond()).cap(), 0n);
  for (const by of [5, 6]) {
    const snapshot = await provider.request({ method: "evm_snapshot" });
    const call = { contract: "FeeInit", function: "raise", args: [by] };
    const second = await diamond.upgradeDiamond({ address: first, manifest: "V2.json", call });
    assert.deepEqual([await second.cap(), await second.fee()], [9n, BigInt(by)]);
    await provider.request({ method: "evm_revert", params: [snapshot] });
    assert.deepEqual((await diamond.plan({ address: first })).findings, []);
  }
  await assert.rejects(diamond.upgradeDiamond({ address: first, manifest: "Inserted.json" }), /storage-moved/);
  console.log("scenario passed");
`;

function hardhat(cwd: string, args: string[], env = {}, version = 2) {
  const [node, cli] =
    version === 2
      ? [process.execPath, "node_modules/hardhat/internal/cli/bootstrap.js"]
      : [modernNode(), "node_modules/hardhat/dist/src/cli.js"];
  const options = { cwd, env: { PATH: process.env.PATH, HOME: process.env.HOME, CI: "true", ...env } };
  return new Promise<{ code: unknown; stdout: string; output: string }>((resolve) => {
    execFile(node, [cli, ...args], options, (error, stdout, stderr) =>
      resolve({ code: error?.code ?? 0, stdout, output: stdout + stderr }),
    );
  });
}

for (const version of [2, 3] as const) {
  describe(`the plugin for Hardhat ${version}`, () => {
    let project: ToolchainProject;
    let sepolia: Anvil;
    const run = (...args: string[]) => hardhat(project.dir, args, {}, version);
    const runFork = (...args: string[]) => hardhat(project.dir, args, { FORK: sepolia.url }, version);

    before(async () => {
      sepolia = await startAnvil("--chain-id", "11155111");
      const forking = `forking: { url: process.env.FORK ?? "${sepolia.url}", enabled: !!process.env.FORK }`;
      const extra =
        version === 2
          ? `networks: { sepolia: { url: "${sepolia.url}" }, hardhat: { ${forking} } },`
          : `plugins: [diamond], networks: { sepolia: { type: "http", url: "${sepolia.url}" }, default: { type: "edr-simulated", ${forking} } },`;
      const imports =
        version === 2
          ? `require("@nomicfoundation/hardhat-ethers"); require("diamond-facet-manager/hardhat");`
          : `import diamond from "diamond-facet-manager/hardhat3";`;
      project = new ToolchainProject(`hardhat${version}`, { extra }).link("diamond-facet-manager", REPOSITORY);
      project
        .link("@nomicfoundation/hardhat-ethers")
        .write(project.configFile, imports + project.read(project.configFile));
      for (const [file, source] of Object.entries(SOURCES)) project.source(file, PREAMBLE + source);
      for (const [name, file] of Object.entries({ diamond: "V1", V2: "V2", Inserted: "Inserted" }))
        project.write(`${name}.json`, JSON.stringify(manifestOf(file)));
      // A key for real networks must not displace Hardhat's own accounts.
      project.write(".env", `PRIVATE_KEY=0x${"11".repeat(32)}`);
    });
    after(() => sepolia.stop());

    it("gives tests the library on the in-process network, and leaves no record", async () => {
      const hardhat2 = `
        const assert = require("node:assert/strict");
        const { diamond, ethers, network: { provider } } = require("hardhat");
        it("works", async () => { ${SCENARIO} assert.equal(first.runner.provider, ethers.provider); });`;
      const hardhat3 = `
        import assert from "node:assert/strict";
        import { network } from "hardhat";
        const { diamond, provider } = await network.create(); ${SCENARIO}`;
      project.write("test/vault.js", version === 2 ? hardhat2 : hardhat3);
      const { code, output } = await (version === 2 ? run("test") : run("run", "test/vault.js"));
      expect([code, output.includes("scenario passed")], output).to.deep.equal([0, true]);
      expect(fs.existsSync(project.path(".diamond"))).to.equal(false);
    });

    it("runs the commands as tasks, with their exit codes, and records a real network", async () => {
      const deployed = await run("diamond", "cut", "--network", "sepolia", "--yes", "--json");
      expect(deployed.code, deployed.output).to.equal(0);
      expect(JSON.parse(project.read(".diamond/sepolia/Vault.json")).address).to.equal(
        JSON.parse(deployed.stdout).address,
      );
      const pending = await run("diamond", "plan", "--network", "sepolia", "--manifest", "V2.json", "--exit-code");
      expect([pending.code, pending.stdout.includes("+ fee()")], pending.output).to.deep.equal([4, true]);
    });
    it("checks without a network, and names the manifest by its path in the project", async () => {
      const [passed, listed] = await Promise.all([run("diamond", "check", "--strict"), run("diamond", "sync")]);
      expect([passed.code, passed.stdout.includes("checked against itself")], passed.output).to.deep.equal([0, true]);
      expect(listed.stdout).to.include("diamond.json").and.not.include(project.dir);
    });

    it("cuts a fork from the forked network's record, which it leaves alone", async () => {
      const at = { root: project.dir, network: "sepolia", provider: sepolia.provider, onWarning: () => undefined };
      const { address } = await cut(at);
      const before = filesOf(project.path(".diamond"));
      const [upgraded, refused] = await Promise.all(
        ["V2.json", "Inserted.json"].map((file) => runFork("diamond", "cut", "--manifest", file, "--yes", "--json")),
      );
      expect(upgraded.code, upgraded.output).to.equal(0);
      expect(JSON.parse(upgraded.stdout)).to.include({ address, chainId: 31337, network: "sepolia", isNew: false });
      expect([refused.code, rules(JSON.parse(refused.stdout), "error")]).to.deep.equal([1, ["storage-moved"]]);
      expect(filesOf(project.path(".diamond"))).to.deep.equal(before);
    });
  });
}

describe("a command as a task", () => {
  const flags = [
    { name: "verbose", description: "" },
    { name: "format", value: "format", choices: ["text"], description: "" },
  ];
  const command = { ...COMMANDS[0], flags };

  it("renames a flag that Hardhat has too, and hands it on under its own name", () => {
    expect(parametersOf(command).map(({ name }) => name))
      .to.include("diamondVerbose")
      .and.not.include("network");
    expect(flagsOf(command, { diamondVerbose: true, noCompile: true })).to.include({ verbose: true, compile: false });
  });

  it("refuses a value that is not among a flag's choices", () => {
    expect(() => vetFlags(command, flagsOf(command, { format: "txt" }), {} as any)).to.throw(
      "--format takes one of: text",
    );
  });
});

describe("the example's hardhat-deploy script", () => {
  it("saves the diamond with its merged ABI, changes nothing the second time, and gives each fixture a new one", async () => {
    const test = path.join(scratch(), "fixture.js");
    fs.writeFileSync(
      test,
      `const assert = require("node:assert/strict");
      it("works", async () => {
        const { deployments, getNamedAccounts, network } = hre;
        const { Token } = await deployments.fixture(["Token"]);
        const { deployer } = await getNamedAccounts();
        await deployments.execute("Token", { from: deployer }, "store", 42, "");
        assert.equal(await deployments.read("Token", "owner"), deployer);

        const block = await network.provider.send("eth_blockNumber");
        const again = await deployments.run(["Token"], { resetMemory: false });
        assert.deepEqual([again.Token, await network.provider.send("eth_blockNumber")], [Token, block]);
        assert.equal(Number((await deployments.read("Token", "retrieve")).value), 42);

        // A later version drops a facet, which the script says, and whose deployment it deletes.
        const manifest = JSON.parse(require("node:fs").readFileSync("diamond.json", "utf8"));
        const dropped = Object.keys(manifest.facets).find((name) => /box/i.test(name));
        assert.ok(Token.facets.some(({ facetAddress }) => facetAddress === again[dropped].address));
        delete manifest.facets[dropped];
        const lines = [];
        const script = require(require("node:path").resolve("deploy/token.ts")).default;
        const diamond = { ...hre.diamond, cut: (options) => hre.diamond.cut({ ...options, manifest }) };
        await script({ ...hre, diamond, deployments: { ...deployments, log: (line) => lines.push(line) } });
        assert.ok(lines.some((line) => line.startsWith("  - " + dropped)) && /is upgraded/.test(lines.at(-1)), lines.join());
        assert.equal(await deployments.getOrNull(dropped), undefined);

        for (const tags of [["Token"], undefined]) {
          await deployments.fixture(tags);
          assert.equal(Number((await deployments.read("Token", "retrieve")).value), 0);
          await deployments.execute("Token", { from: deployer }, "store", 43, "");
        }
      }).timeout(0);`,
    );
    const { code, output } = await inCheckout(() => hardhat(REPOSITORY, ["test", test]));
    expect([code, output.includes("1 passing")], output).to.deep.equal([0, true]);
    expect([".diamond", "deployments"].filter((name) => fs.existsSync(path.join(REPOSITORY, name)))).to.deep.equal([]);
  });
});
