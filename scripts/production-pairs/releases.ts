import { execFileSync } from "node:child_process";
import fs from "node:fs";
import { createRequire } from "node:module";
import path from "node:path";
import { writeFileAtomically } from "../../src/common/files";
import type { Pair } from "./pairs";

interface Solc {
  version(): string;
  compile(input: string): string;
}

interface Output {
  errors?: Record<string, string>[];
  sources: Record<string, object>;
  contracts?: object;
}

const CODE = ["object", "linkReferences", "immutableReferences"];
const OUTPUT = {
  "*": [
    "abi",
    "evm.methodIdentifiers",
    ...CODE.flatMap((key) => [`evm.bytecode.${key}`, `evm.deployedBytecode.${key}`]),
  ],
  "": ["ast"],
};

/** solc-js runs out of memory if it is asked for all of a large project at once. */
const FILES_PER_RUN = 80;

/** Compiles one release into a project folder under `work`, unless an earlier run has, and returns the folder. */
export function buildRelease(work: string, pair: Pair, version: string): string {
  const project = path.join(
    work,
    `${folderName(pair.package)}-${version}${pair.core ? "-with-core" : ""}${pair.more ? "-whole" : ""}`,
  );
  const buildInfo = path.join(project, "artifacts/build-info/release.json");
  if (fs.existsSync(buildInfo)) return project;

  const specs = [`${pair.package}@${version}`, ...(pair.needs ?? []).map((spec) => spec.replace(/same$/, version))];
  const packages = new Map(specs.map((spec) => [spec.slice(0, spec.lastIndexOf("@")), unpack(work, spec)]));
  const sources = collectSources(pair, version, packages);
  const settings = { optimizer: { enabled: true }, outputSelection: { "*": OUTPUT } };
  const input = { language: "Solidity", sources, settings };
  const solc = installCompiler(work, pair.solc);
  const output = compileInParts(solc, input, specs[0]!);

  for (const [name, { content }] of Object.entries(sources)) writeFileAtomically(path.join(project, name), content);
  const versions = { solcVersion: pair.solc, solcLongVersion: solc.version().replace(".Emscripten.clang", "") };
  writeFileAtomically(
    buildInfo,
    JSON.stringify({ id: "release", _format: "hh-sol-build-info-1", ...versions, input, output }),
  );
  return project;
}

function compileInParts(solc: Solc, input: { sources: object; settings: object }, name: string): Output {
  const output = { sources: {}, contracts: {} };
  const [first, ...rest] = Object.keys(input.sources) as [string, ...string[]];
  do {
    // The compiler follows imports from the files that it is asked for, so every run starts from the same one.
    const files = [first, ...rest.splice(0, FILES_PER_RUN)];
    const settings = { ...input.settings, outputSelection: Object.fromEntries(files.map((file) => [file, OUTPUT])) };
    const part = JSON.parse(solc.compile(JSON.stringify({ ...input, settings }))) as Output;
    const error = part.errors?.find(({ severity }) => severity === "error");
    if (error) throw new Error(`${name} does not compile: ${error.formattedMessage}`);
    Object.assign(output.sources, Object.fromEntries(files.map((file) => [file, part.sources[file]])));
    Object.assign(output.contracts, part.contracts);
  } while (rest.length > 0);
  return output;
}

/** The facets and all that they import. A package's own facets are compiled as a project's, without its prefix. */
function collectSources(
  pair: Pair,
  version: string,
  packages: Map<string, string>,
): Record<string, { content: string }> {
  const own = packages.get(pair.package)!;
  const read = (name: string): string => {
    const [prefix = "", folder = own] = [...packages].find(([key]) => name.startsWith(`${key}/`)) ?? [];
    return fs.readFileSync(path.join(folder, name.slice(prefix.length)), "utf8");
  };
  const sources: Record<string, { content: string }> = {};
  const add = (name: string, content = read(name)): void => {
    if (name in sources) return;
    sources[name] = { content };
    for (const [, target = ""] of content.matchAll(/^\s*import\s[^;]*?["']([^"']+)["']/gm)) {
      add(target.startsWith(".") ? path.posix.join(path.posix.dirname(name), target) : target);
    }
  };
  if (pair.facets) add("contracts/Facets.sol", `pragma solidity ^0.8.0;\n${pair.facets(version)}`);
  const files = pair.folder ? fs.readdirSync(path.join(own, pair.folder), { recursive: true, encoding: "utf8" }) : [];
  for (const file of files.filter((name) => (pair.files ?? /\.sol$/).test(name))) add(`${pair.folder}/${file}`);
  if (pair.core) add(pair.core.file);
  for (const file of pair.more ?? []) add(file);
  if (pair.edit && version === pair.versions[1])
    sources[pair.edit.file] = { content: pair.edit.change(sources[pair.edit.file]!.content) };
  return sources;
}

function unpack(work: string, spec: string): string {
  const folder = path.join(work, "packages", folderName(spec));
  if (!fs.existsSync(path.join(folder, "package.json"))) {
    fs.mkdirSync(folder, { recursive: true });
    const archive = run(folder, "npm", "pack", "--silent", spec).trim();
    run(folder, "tar", "xzf", archive, "--strip-components=1");
  }
  return folder;
}

function installCompiler(work: string, version: string): Solc {
  const folder = path.join(work, "compilers", version);
  if (!fs.existsSync(path.join(folder, "node_modules/solc"))) {
    fs.mkdirSync(folder, { recursive: true });
    run(folder, "npm", "install", "--silent", "--ignore-scripts", "--no-audit", "--prefix", folder, `solc@${version}`);
  }
  return createRequire(path.join(folder, "package.json"))("solc") as Solc;
}

function run(cwd: string, command: string, ...args: string[]): string {
  return execFileSync(command, args, { cwd, encoding: "utf8", stdio: ["ignore", "pipe", "inherit"] });
}

function folderName(spec: string): string {
  return spec.replace(/^@/, "").replace(/[/@]/g, "-");
}
