import { createHash } from "node:crypto";
import fs from "node:fs";
import { createRequire } from "node:module";
import path from "node:path";
import { writeFileAtomically } from "../../src/common/files";

export const REPOSITORY = path.resolve(__dirname, "../..");
export const PREAMBLE = "// SPDX-License-Identifier: MIT\npragma solidity ^0.8.24;\n";

const HARDHAT_DEFAULT_OUTPUT = ["abi", "evm.bytecode", "evm.deployedBytecode", "evm.methodIdentifiers", "metadata"];
const CACHE = path.join(REPOSITORY, "node_modules/.cache/test-solc");
const load = createRequire(__filename);

export interface CompileOptions {
  /** The npm package of the compiler: `solc`, `solc-0.6` or `solc-0.5`. */
  compiler?: string;
  settings?: Record<string, unknown>;
  extraOutput?: string[];
}

/** Compiles `{ path: source }` to a Hardhat 2 build-info. Other imports come from this package or node_modules. */
export function compile(sources: Record<string, string>, options: CompileOptions = {}) {
  const { compiler = "solc", settings = {}, extraOutput = [] } = options;
  const input = {
    language: "Solidity",
    sources: withImports(sources),
    settings: {
      optimizer: { enabled: true, runs: 200 },
      outputSelection: { "*": { "*": [...HARDHAT_DEFAULT_OUTPUT, ...extraOutput], "": ["ast"] } },
      ...settings,
    },
  };
  const version = load(`${compiler}/package.json`).version;
  const id = createHash("md5")
    .update(JSON.stringify([version, input]))
    .digest("hex");
  const cached = path.join(CACHE, `${id}.json`);
  if (fs.existsSync(cached)) return JSON.parse(fs.readFileSync(cached, "utf8"));

  const solc = load(compiler);
  const output = JSON.parse(solc.compile(JSON.stringify(input)));
  const error = output.errors?.find((entry: any) => entry.severity === "error");
  if (error) throw new Error(error.formattedMessage);
  const solcLongVersion = solc.version().replace(".Emscripten.clang", "");
  const buildInfo = { id, _format: "hh-sol-build-info-1", solcVersion: version, solcLongVersion, input, output };
  writeFileAtomically(cached, JSON.stringify(buildInfo));
  return buildInfo;
}

function withImports(sources: Record<string, string>) {
  const all: Record<string, { content: string }> = {};
  const add = (name: string) => {
    if (all[name]) return;
    const content = sources[name] ?? fs.readFileSync(installedPath(name), "utf8");
    all[name] = { content };
    for (const [, target = ""] of content.matchAll(/^\s*import\s[^;]*?["']([^"']+)["']/gm)) {
      add(target.startsWith(".") ? path.posix.join(path.posix.dirname(name), target) : target);
    }
  };
  Object.keys(sources).forEach(add);
  return all;
}

function installedPath(name: string) {
  const own = /^diamond-facet-manager\/(.*)/.exec(name);
  return own ? path.join(REPOSITORY, own[1]!) : path.join(REPOSITORY, "node_modules", name);
}
