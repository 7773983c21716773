import { execFile, execFileSync } from "node:child_process";
import { createHash } from "node:crypto";
import fs from "node:fs";
import path from "node:path";
import { promisify } from "node:util";
import { foundryBinary } from "./anvil";
import { exclusivelySync } from "./lock";
import { modernNode } from "./modern-node";
import { TestProject } from "./project";
import { REPOSITORY } from "./solc";
import { solcBinary } from "./solc-binary";

export const TOOLCHAINS = ["hardhat2", "hardhat3", "foundry"] as const;
export type ToolchainName = (typeof TOOLCHAINS)[number];

export interface ToolchainConfig {
  /** The optimizer's runs. */
  runs?: number;
  /** URLs by network name. */
  networks?: Record<string, string>;
  /** More entries of the Hardhat config's object, or more lines of foundry.toml's default profile. */
  extra?: string;
}

const NODE_MODULES = fs.realpathSync(path.join(REPOSITORY, "node_modules"));
const SOLC_VERSION = JSON.parse(fs.readFileSync(path.join(NODE_MODULES, "solc/package.json"), "utf8")).version;
const HARDHAT3_FIXTURE = path.join(REPOSITORY, "test/fixtures/hardhat3");

/** A project that a real toolchain compiles, offline, with solc-js. Its folder's name has a space in it. */
export class ToolchainProject extends TestProject {
  /** The folder of the project's own contracts. */
  readonly sources: string;

  constructor(
    readonly toolchain: ToolchainName,
    config: ToolchainConfig = {},
  ) {
    super(new TestProject().path("my project"));
    this.sources = toolchain === "foundry" ? "src" : "contracts";
    const type = toolchain === "hardhat3" ? "module" : "commonjs";
    this.write("package.json", JSON.stringify({ name: "example", version: "1.0.0", type }));
    for (const [name, folder] of Object.entries(packagesOf(toolchain))) this.link(name, folder);
    fs.chmodSync(this.write("solc.cjs", solcBinary()).path("solc.cjs"), 0o755);
    this.configure(config);
  }

  get configFile() {
    return { hardhat2: "hardhat.config.js", hardhat3: "hardhat.config.ts", foundry: "foundry.toml" }[this.toolchain];
  }

  /** Makes a package visible to the project; by default, one of this repository's. */
  link(name: string, folder = path.join(NODE_MODULES, name)) {
    fs.mkdirSync(path.dirname(this.path(`node_modules/${name}`)), { recursive: true });
    fs.symlinkSync(folder, this.path(`node_modules/${name}`), "junction");
    return this;
  }

  /** Replaces the toolchain's config. */
  configure(config: ToolchainConfig) {
    return this.write(this.configFile, usualConfig(this.toolchain, config));
  }

  writeIfChanged(file: string, text: string) {
    return fs.existsSync(this.path(file)) && this.read(file) === text ? this : this.write(file, text);
  }

  /** Writes a file into the source folder. */
  source(file: string, text: string) {
    return this.write(`${this.sources}/${file}`, text);
  }

  /** Runs the toolchain's own build command, as its user would. */
  async compile(...args: string[]) {
    await this.runToolchain([this.toolchain === "hardhat2" ? "compile" : "build", ...args]);
  }

  /** Runs any command of the toolchain, and returns what it prints. */
  async runToolchain(args: string[], variables: object = {}) {
    const [file, ...command] = {
      hardhat2: () => [process.execPath, this.path("node_modules/hardhat/internal/cli/bootstrap.js")],
      hardhat3: () => [modernNode(), this.path("node_modules/hardhat/dist/src/cli.js")],
      foundry: () => [foundryBinary("forge")],
    }[this.toolchain]();
    const env = { ...process.env, CI: "true", ...variables };
    return (await promisify(execFile)(file!, [...command, ...args], { cwd: this.dir, env })).stdout;
  }
}

export function usualConfig(toolchain: ToolchainName, config: ToolchainConfig = {}) {
  return CONFIGS[toolchain]({ runs: 200, networks: {}, extra: "", ...config });
}

function packagesOf(toolchain: ToolchainName) {
  if (toolchain === "foundry") return { "@foundry-rs": path.join(NODE_MODULES, "@foundry-rs") };
  if (toolchain === "hardhat2") return { hardhat: path.join(NODE_MODULES, "hardhat") };
  // On Node 20, the command looks here for a Node that the project has pinned.
  return { hardhat: path.join(installHardhat3(), "hardhat"), "node/bin/node": modernNode() };
}

/** Installs the Hardhat 3 fixture once per lockfile, and returns its node_modules. */
export function installHardhat3() {
  const lockfile = fs.readFileSync(path.join(HARDHAT3_FIXTURE, "package-lock.json"));
  const hash = createHash("sha256").update(lockfile).digest("hex").slice(0, 12);
  const target = path.join(NODE_MODULES, `.cache/hardhat3-${hash}`);
  if (!fs.existsSync(target)) exclusivelySync("hardhat3", () => fs.existsSync(target) || install(target));
  return path.join(target, "node_modules");
}

function install(target: string) {
  const staging = `${target}.${process.pid}`;
  fs.cpSync(HARDHAT3_FIXTURE, staging, { recursive: true });
  try {
    // Inside `npm test`, these variables would point the nested npm at the repository.
    const env = Object.entries(process.env).filter(
      ([name]) => !/^npm_(config_(local_prefix|call|package)$|package_)/.test(name),
    );
    // On Node 20, npm leaves out Hardhat's native binding without a word.
    const PATH = [path.dirname(modernNode()), process.env.PATH].join(path.delimiter);
    execFileSync("npm", ["ci", "--no-audit", "--no-fund"], {
      cwd: staging,
      env: { ...Object.fromEntries(env), PATH },
      stdio: "pipe",
    });
    fs.renameSync(staging, target);
  } finally {
    fs.rmSync(staging, { recursive: true, force: true });
  }
}

const networksOf = (networks: Record<string, string>, more = {}) =>
  JSON.stringify(Object.fromEntries(Object.entries(networks).map(([name, url]) => [name, { ...more, url }])));

const CONFIGS: Record<ToolchainName, (config: Required<ToolchainConfig>) => string> = {
  hardhat2: ({ runs, networks, extra }) => `
const { subtask } = require("hardhat/config");
const { TASK_COMPILE_SOLIDITY_GET_SOLC_BUILD } = require("hardhat/builtin-tasks/task-names");

const version = "${SOLC_VERSION}";
subtask(TASK_COMPILE_SOLIDITY_GET_SOLC_BUILD, async () => {
  return { compilerPath: __dirname + "/solc.cjs", isSolcJs: false, version, longVersion: version };
});

module.exports = {
  solidity: { version, settings: { optimizer: { enabled: true, runs: ${runs} } } },
  networks: ${networksOf(networks)},
  ${extra}
};
`,
  hardhat3: ({ runs, networks, extra }) => `
import { configVariable } from "hardhat/config";

const compiler: object = { version: "${SOLC_VERSION}", path: import.meta.dirname + "/solc.cjs" };
export default {
  solidity: {
    profiles: {
      default: { ...compiler, settings: { optimizer: { enabled: true, runs: ${runs} } } },
      production: { ...compiler, settings: { optimizer: { enabled: true, runs: 999999 } } },
    },
  },
  networks: ${networksOf(networks, { type: "http" })},
  ${extra}
};
`,
  foundry: ({ runs, networks, extra }) => `
[profile.default]
offline = true
solc = "./solc.cjs"
optimizer = true
optimizer_runs = ${runs}
${extra}

[rpc_endpoints]
${Object.entries(networks)
  .map(([name, url]) => `${name} = "${url}"`)
  .join("\n")}
`,
};
