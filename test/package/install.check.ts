// `npm run test:package` installs the built checkout from a tarball. With PACKAGE_FROM=git it installs the last commit from
// a git URL instead, which builds it from nothing and takes minutes.
import { execFile } from "node:child_process";
import fs from "node:fs";
import path from "node:path";
import { pathToFileURL } from "node:url";
import { expect } from "chai";
import { Contract } from "ethers";
import { mined } from "../support/diamond";
import { startAnvil, type Anvil } from "../support/anvil";
import { modernNode } from "../support/modern-node";
import { TestProject } from "../support/project";
import { PREAMBLE, REPOSITORY } from "../support/solc";
import { TOOLCHAINS, ToolchainProject, type ToolchainName } from "../support/toolchains";
import { CONSUMER, CONSUMER_OF_PLUGIN, MANIFEST, UPGRADE_SCRIPTS, boxFacet } from "./sources";

const NAME = "diamond-facet-manager";
const FROM_GIT = process.env.PACKAGE_FROM === "git";
const TSC = path.join(REPOSITORY, "node_modules/typescript/bin/tsc");
const STRICT = { strict: true, noEmit: true, skipLibCheck: false, target: "es2022", module: "nodenext", types: [] };

/** Inside `npm run`, these variables would point a nested npm at the repository. */
const ENVIRONMENT = Object.fromEntries(
  Object.entries({ ...process.env, CI: "true" }).filter(([name]) => !/^npm_(config_local_prefix|package_)/.test(name)),
);

function attempt(cwd: string, file: string, ...args: string[]) {
  return new Promise<{ failed: boolean; stdout: string; output: string }>((resolve) => {
    execFile(file, args, { cwd, env: ENVIRONMENT }, (error, stdout, stderr) =>
      resolve({ failed: error !== null, stdout, output: `${stdout}${stderr}${error?.code ?? ""}` }),
    );
  });
}

async function run(cwd: string, file: string, ...args: string[]) {
  const { failed, stdout, output } = await attempt(cwd, file, ...args);
  if (failed) throw new Error(`${[file, ...args].join(" ")} failed:\n${output}`);
  return stdout;
}

async function source(folder: string) {
  if (FROM_GIT) {
    const commit = await run(REPOSITORY, "git", "rev-parse", "HEAD");
    return `git+${pathToFileURL(REPOSITORY)}#${commit.trim()}`;
  }
  await run(REPOSITORY, "npm", "pack", "--ignore-scripts", "--pack-destination", folder);
  return path.join(folder, fs.readdirSync(folder)[0]);
}

describe(`the package, installed from ${FROM_GIT ? "a git URL" : "a tarball"}`, function () {
  this.timeout(900_000);
  const bare = new TestProject().write("package.json", '{ "name": "consumer", "private": true }');
  let chain: Anvil;

  before(async () => {
    await run(
      bare.dir,
      "npm",
      "install",
      "--no-audit",
      "--no-fund",
      "--prefer-offline",
      await source(new TestProject().dir),
    );
    chain = await startAnvil();
  });
  after(() => chain?.stop());

  it("pulls in neither Hardhat nor a compiler, nor any other peer", () => {
    const { packages } = JSON.parse(bare.read("package-lock.json"));
    const installed = Object.keys(packages).map((folder) => folder.split("node_modules/").at(-1));
    expect(installed).to.include.members([NAME, "ethers"]);
    expect(installed.filter((name) => /hardhat|solc|solidity|typechain|openzeppelin|typescript/.test(name))).to.eql([]);
  });

  it("installs beside older versions of its optional peers", async () => {
    const older = ["@openzeppelin/contracts@4.9.6", "@openzeppelin/contracts-upgradeable@4.9.6"];
    const folder = new TestProject().write("package.json", "{}");
    const tarball = await run(
      bare.path(`node_modules/${NAME}`),
      "npm",
      "pack",
      "--ignore-scripts",
      "--silent",
      "--pack-destination",
      folder.dir,
    );
    const flags = ["--package-lock-only", "--no-audit", "--prefer-offline"];
    await run(folder.dir, "npm", "install", ...flags, ...older, folder.path(tarball.trim()));
    const { packages } = JSON.parse(folder.read("package-lock.json"));
    expect(packages["node_modules/@openzeppelin/contracts"].version).to.equal("4.9.6");
  });

  it("gives `import` and `require` the same functions, and reaches its other files", async () => {
    bare.write(
      "both.mjs",
      `import assert from "node:assert/strict";
      import { createRequire } from "node:module";
      import * as imported from "${NAME}";
      const require = createRequire(import.meta.url);
      const required = require("${NAME}");
      for (const [name, value] of Object.entries(required)) assert.equal(imported[name], value, name);
      for (const file of ["package.json", "diamond.schema.json", "facets/ERC20Facet.sol"]) require.resolve("${NAME}/" + file);
      console.log(Object.keys(required).join());`,
    );
    const names = (await run(bare.dir, process.execPath, "both.mjs")).trim().split(",");
    expect(names).to.include.members(["deployDiamond", "upgradeDiamond", "DiamondError"]);
  });

  it("has types for both, which need nothing that it does not install", async () => {
    const files = ["consumer.cts", "consumer.mts"];
    for (const file of files) bare.write(file, CONSUMER);
    bare.write("tsconfig.json", JSON.stringify({ compilerOptions: STRICT, files }));
    expect((await attempt(bare.dir, process.execPath, TSC)).output).to.equal("");
  });

  for (const toolchain of TOOLCHAINS) {
    it(`deploys and upgrades a diamond with a ready facet in a ${toolchain} project`, async () => {
      const project = withPackage(toolchain);
      const node = toolchain === "hardhat3" ? modernNode() : process.execPath;
      const command = [
        project.path("node_modules/.bin/diamond"),
        "cut",
        "--network",
        "local",
        "--yes",
        "--json",
        "--new",
      ];
      const { address } = JSON.parse(await run(project.dir, process.execPath, ...command));
      const abi = [
        "function store(uint256)",
        "function doubled() view returns (uint256)",
        "function paused() view returns (bool)",
      ];
      const diamond = new Contract(address, abi, await chain.provider.getSigner());
      await mined(diamond.store(21));

      project.source("Box.sol", PREAMBLE + boxFacet(2));
      const { file, text, runner } = UPGRADE_SCRIPTS[toolchain];
      await run(
        project.write(file, text).dir,
        node,
        ...runner,
        file,
        ...(runner.length > 0 ? ["--network", "local"] : []),
      );
      expect([await diamond.doubled(), await diamond.paused()]).to.deep.equal([42n, true]);
      expect(JSON.parse(project.read(".diamond/local/Box.json")).states).to.have.length(2);
      if (toolchain !== "foundry") expect(await typeErrors(project)).to.deep.equal([]);
    });
  }

  /** The toolchain and OpenZeppelin are linked from the repository, which saves their download. */
  function withPackage(toolchain: ToolchainName) {
    const solidity = `solidity: { version, settings: { evmVersion: "cancun" } },`;
    const { extra, header } = {
      hardhat2: { extra: solidity, header: `require("${NAME}/hardhat");` },
      hardhat3: { extra: "plugins: [diamond],", header: `import diamond from "${NAME}/hardhat3";` },
      foundry: { extra: "", header: "" },
    }[toolchain];
    const project = new ToolchainProject(toolchain, { networks: { local: chain.url }, extra });
    fs.cpSync(bare.path("node_modules"), project.path("node_modules"), { recursive: true, verbatimSymlinks: true });
    if (toolchain === "foundry")
      project.write(
        "remappings.txt",
        [NAME, "@openzeppelin"].map((name) => `${name}/=node_modules/${name}/\n`).join(""),
      );
    return project
      .link("@openzeppelin")
      .write(project.configFile, header + project.read(project.configFile))
      .write("diamond.json", JSON.stringify(MANIFEST))
      .source("Facets.sol", `${PREAMBLE}import "${NAME}/facets/PausableFacet.sol";`)
      .source("Box.sol", PREAMBLE + boxFacet(1));
  }
});

/** Hardhat's own declarations do not all pass without `skipLibCheck`, so only the package's and the consumer's count. */
async function typeErrors(project: ToolchainProject) {
  // Hardhat 2's template resolves modules as Node 10 did, without `exports`.
  const legacy = { module: "commonjs", moduleResolution: "node10", ignoreDeprecations: "6.0", esModuleInterop: true };
  const compilerOptions = { ...STRICT, ...(project.toolchain === "hardhat2" && legacy) };
  project.write("consumer.ts", CONSUMER_OF_PLUGIN[project.toolchain]);
  project.write("tsconfig.json", JSON.stringify({ compilerOptions, files: ["consumer.ts"] }));
  const { output } = await attempt(project.dir, process.execPath, TSC);
  return output.split("\n").filter((line) => new RegExp(`^(error|tsconfig|consumer|node_modules/${NAME})`).test(line));
}
