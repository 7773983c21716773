import { execFile, type ChildProcess } from "node:child_process";
import fs from "node:fs";
import os from "node:os";
import path from "node:path";
import { compile, PREAMBLE, REPOSITORY, type CompileOptions } from "./solc";

export const CLI = path.join(REPOSITORY, "dist/cli/main.js");

const scratchRoot = fs.realpathSync(fs.mkdtempSync(path.join(os.tmpdir(), "diamond-test-")));
process.on("exit", () => fs.rmSync(scratchRoot, { recursive: true, force: true }));

/** An empty folder that is removed when the tests end. */
export function scratch() {
  return fs.mkdtempSync(path.join(scratchRoot, "project-"));
}

export interface Run {
  code: number | string;
  stdout: string;
  stderr: string;
  /** stdout and stderr together. */
  output: string;
  json: any;
}

/** Runs the built command in `cwd`. The promise also carries the process as `.child`. */
export function runDiamond(cwd: string, args: string[], env: Record<string, string> = {}) {
  let child!: ChildProcess;
  const done = new Promise<Run>((resolve) => {
    const options = { cwd, maxBuffer: 1 << 28, env: { PATH: process.env.PATH, CI: "true", ...env } };
    child = execFile(process.execPath, [CLI, ...args], options, (error, stdout, stderr) => {
      const code = error ? (error.code ?? error.signal!) : 0;
      const json = args.includes("--json") && stdout ? JSON.parse(stdout) : undefined;
      resolve({ code, stdout, stderr, output: stdout + stderr, json });
    });
  });
  return Object.assign(done, { child });
}

/** A user's project without a toolchain: sources, their build-info and a manifest. */
export class TestProject {
  constructor(readonly dir = scratch()) {}

  path(file: string) {
    return path.join(this.dir, file);
  }

  read(file: string) {
    return fs.readFileSync(this.path(file), "utf8");
  }

  write(file: string, text: string | Uint8Array) {
    fs.mkdirSync(path.dirname(this.path(file)), { recursive: true });
    fs.writeFileSync(this.path(file), text);
    return this;
  }

  remove(file: string) {
    fs.rmSync(this.path(file), { recursive: true, force: true });
    return this;
  }

  /** Replaces the sources and the build. The manifest lists every contract named `…Facet` unless it gives `facets`. */
  build(solidity: string | Record<string, string>, manifest: object = {}, options?: CompileOptions) {
    const sources = typeof solidity === "string" ? { "contracts/Case.sol": PREAMBLE + solidity } : solidity;
    const buildInfo = compile(sources, options);
    this.remove("artifacts").remove("contracts");
    for (const [file, content] of Object.entries(sources)) this.write(file, content);
    this.write(`artifacts/build-info/${buildInfo.id}.json`, JSON.stringify(buildInfo));
    const facets = Object.keys(sources)
      .flatMap((file) => Object.entries<any>(buildInfo.output.contracts[file] ?? {}))
      .filter(([name, contract]) => name.endsWith("Facet") && contract.evm.bytecode.object)
      .map(([name]) => [name, { selectors: "*" }]);
    return this.write(
      "diamond.json",
      JSON.stringify({ name: "Example", facets: Object.fromEntries(facets), ...manifest }, null, 2),
    );
  }

  run(...args: string[]) {
    return runDiamond(this.dir, args);
  }
}
