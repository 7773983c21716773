import { createHash } from "node:crypto";
import fs from "node:fs";
import { createRequire } from "node:module";
import path from "node:path";
import { runInThisContext } from "node:vm";
import { REMEMBER_TABLE_ENTRIES } from "../../src/sources/soljson";
import { exclusivelySync } from "./lock";

export const REPOSITORY = path.resolve(__dirname, "../..");
export const PREAMBLE = "// SPDX-License-Identifier: MIT\npragma solidity ^0.8.24;\n";

const HARDHAT_DEFAULT_OUTPUT = ["abi", "evm.bytecode", "evm.deployedBytecode", "evm.methodIdentifiers", "metadata"];
const CACHE = path.join(REPOSITORY, ".cache/solc");
/** An input of this size takes seconds, so a worker waits for another that is compiling it. */
const LARGE_INPUT = 20_000;
const load = createRequire(__filename);
const loaded = new Set<string>();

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
  const buildInfo = cached(id, JSON.stringify(input).length, () => {
    const solc = loadCompiler(compiler);
    const output = JSON.parse(solc.compile(JSON.stringify(input)));
    const error = output.errors?.find((entry: any) => entry.severity === "error");
    if (error) throw new Error(error.formattedMessage);
    const solcLongVersion = solc.version().replace(".Emscripten.clang", "");
    return JSON.stringify({ id, _format: "hh-sol-build-info-1", solcVersion: version, solcLongVersion, input, output });
  });
  return JSON.parse(buildInfo);
}

/** What `solc --standard-json` answers. */
export function compileJson(input: string) {
  const id = createHash("md5").update(load("solc/package.json").version).update(input).digest("hex");
  return cached(`${id}.output`, input.length, () => loadCompiler("solc").compile(input));
}

function loadCompiler(name: string) {
  if (!loaded.has(name)) runInThisContext(REMEMBER_TABLE_ENTRIES)(load(`${name}/soljson.js`));
  loaded.add(name);
  return load(name);
}

function cached(id: string, size: number, make: () => string): string {
  const file = path.join(CACHE, `${id}.json`);
  const readOrMake = () => {
    if (fs.existsSync(file)) return fs.readFileSync(file, "utf8");
    const text = make();
    // Not flushed, which would cost more than most compilations.
    fs.mkdirSync(CACHE, { recursive: true });
    fs.writeFileSync(`${file}.${process.pid}`, text);
    fs.renameSync(`${file}.${process.pid}`, file);
    return text;
  };
  return size < LARGE_INPUT || fs.existsSync(file) ? readOrMake() : exclusivelySync(id, readOrMake);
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
