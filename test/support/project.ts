import fs from "node:fs";
import os from "node:os";
import path from "node:path";
import { runDiamond, spawnDiamond } from "./run";
import { compile, PREAMBLE, type CompileOptions } from "./solc";

export { CLI, runDiamond, spawnDiamond, type Run } from "./run";

const scratchRoot = fs.realpathSync(fs.mkdtempSync(path.join(os.tmpdir(), "diamond-test-")));
process.on("exit", () => fs.rmSync(scratchRoot, { recursive: true, force: true }));

/** An empty folder that is removed when the tests end. */
export function scratch() {
  return fs.mkdtempSync(path.join(scratchRoot, "project-"));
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

  /** The contents of every file in a folder. */
  textUnder(folder: string) {
    const files = fs.readdirSync(this.path(folder), { recursive: true, withFileTypes: true });
    const paths = files.filter((file) => file.isFile()).map((file) => path.join(file.parentPath, file.name));
    return paths
      .sort()
      .map((file) => fs.readFileSync(file, "utf8"))
      .join("");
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

  spawn(...args: string[]) {
    return spawnDiamond(this.dir, args);
  }
}
