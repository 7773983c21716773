// Compiles the contracts that the tool itself deploys into dist/core/, so that users need neither them nor a compiler.
import { createHash } from "node:crypto";
import fs from "node:fs";
import { createRequire } from "node:module";
import os from "node:os";
import path from "node:path";
import { version as solcVersion } from "solc/package.json";
import { CORE_FOLDER, CORE_NAMES, type CoreFile } from "../src/build/core";
import { findContract, readBuild, type CompilerInput } from "../src/build/index";
import { writeFileAtomically } from "../src/common/files";
import { hashHex } from "../src/common/hex";
import { analyzeContract, fingerprintOf } from "../src/storage/analyze";

const ROOT = path.resolve(__dirname, "..");
const REFERENCE = "hardhat-deploy/solc_0.8/diamond";

// A salted diamond's address depends on this bytecode, so these settings and solc's version are part of the contract
// with users. `paris` runs on chains without PUSH0; without a metadata hash, no comment can change an address.
const SETTINGS = {
  optimizer: { enabled: true, runs: 999_999 },
  evmVersion: "paris",
  metadata: { bytecodeHash: "none" },
  outputSelection: {
    "*": { "*": ["abi", "evm.bytecode", "evm.deployedBytecode", "evm.methodIdentifiers"], "": ["ast"] },
  },
};

// Each lean diamond pays for its own code, so this is optimized for size.
const LEAN_SETTINGS = { ...SETTINGS, optimizer: { enabled: true, runs: 200 }, viaIR: true };

export function buildCore(): void {
  const file: CoreFile = { analyzer: hashOfFolder(path.join(ROOT, "src/storage")), contracts: [] };
  fs.mkdirSync(CORE_FOLDER, { recursive: true });
  // One compilation each: solc's output for a contract can depend on what else it is given.
  for (const name of CORE_NAMES) {
    const [source, published] = locate(name);
    const settings = /^(Lean|Launcher)/.test(name) ? LEAN_SETTINGS : SETTINGS;
    const input: CompilerInput = { language: "Solidity", sources: withImports(source), settings };
    withBuild(input, (root) => {
      const compiled = findContract(readBuild(root), `${source}:${name}`);
      const { compilation, ...contract } = compiled;
      const analysis = analyzeContract(compiled);
      file.contracts.push({ contract, analysis, solcVersion: compilation.solcVersion, published });
      fs.writeFileSync(path.join(CORE_FOLDER, `${name}.fingerprint.json`), JSON.stringify(fingerprintOf(compiled)));
    });
    fs.writeFileSync(path.join(CORE_FOLDER, `${name}.input.json`), JSON.stringify(input));
  }
  fs.writeFileSync(path.join(CORE_FOLDER, "index.json"), JSON.stringify(file));
}

/** A contract's source and, for a reference contract, the code hash of hardhat-deploy's own build of it. */
function locate(name: string): [source: string, published?: string] {
  if (fs.existsSync(path.join(ROOT, `contracts/${name}.sol`))) return [`contracts/${name}.sol`];
  const artifact = path.join(ROOT, `node_modules/hardhat-deploy/extendedArtifacts/${name}.json`);
  const { deployedBytecode } = JSON.parse(fs.readFileSync(artifact, "utf8")) as { deployedBytecode: string };
  return [`${REFERENCE}/${name === "Diamond" ? "" : "facets/"}${name}.sol`, hashHex(deployedBytecode)];
}

function withImports(source: string, sources: CompilerInput["sources"] = {}): CompilerInput["sources"] {
  if (sources[source]) return sources;
  const content = fs.readFileSync(
    path.join(ROOT, source.startsWith("contracts/") ? "" : "node_modules", source),
    "utf8",
  );
  sources[source] = { content: content.replaceAll("\r\n", "\n") };
  for (const [, target = ""] of content.matchAll(/^import\s[^;]*?"([^"]+)"/gm)) {
    withImports(target.startsWith(".") ? path.posix.join(path.posix.dirname(source), target) : target, sources);
  }
  return sources;
}

/** The build-info of an input, as JSON. It depends only on the input and the compiler, so it is kept for later builds. */
function compile(input: CompilerInput): string {
  const key = createHash("sha256")
    .update(JSON.stringify([solcVersion, input]))
    .digest("hex");
  const cached = path.join(ROOT, `.cache/solc/core-${key}.json`);
  if (fs.existsSync(cached)) return fs.readFileSync(cached, "utf8");

  const compiler = createRequire(__filename)("solc") as { compile(input: string): string; version(): string };
  const output = JSON.parse(compiler.compile(JSON.stringify(input))) as {
    errors?: { severity: string; formattedMessage: string }[];
  };
  const error = output.errors?.find(({ severity }) => severity === "error");
  if (error) throw new Error(error.formattedMessage);

  const solcLongVersion = compiler.version().replace(".Emscripten.clang", "");
  const buildInfo = JSON.stringify({ id: "core", _format: "hh-sol-build-info-1", solcLongVersion, input, output });
  writeFileAtomically(cached, buildInfo);
  return buildInfo;
}

function withBuild(input: CompilerInput, use: (root: string) => void): void {
  const buildInfo = compile(input);
  const root = fs.mkdtempSync(path.join(os.tmpdir(), "diamond-core-"));
  try {
    fs.mkdirSync(path.join(root, "artifacts/build-info"), { recursive: true });
    fs.writeFileSync(path.join(root, "artifacts/build-info/core.json"), buildInfo);
    use(root);
  } finally {
    fs.rmSync(root, { recursive: true, force: true });
  }
}

function hashOfFolder(folder: string): string {
  const files = fs.readdirSync(folder, { recursive: true, encoding: "utf8" }).filter((name) => name.endsWith(".ts"));
  const hash = createHash("sha256");
  for (const name of files.sort()) hash.update(fs.readFileSync(path.join(folder, name)));
  return hash.digest("hex").slice(0, 16);
}
