import { execFile } from "node:child_process";
import os from "node:os";
import path from "node:path";
import { entriesOf, packageFolders, readJson, statOf } from "../../build/disk";
import { environmentError, inputError } from "../../common/errors";

/** Answers `--version` and `--standard-json` for a soljson.js, in a process of its own, as a native solc does. */
const SOLJSON_COMMAND = `
const [file, flag] = process.argv.slice(1);
const soljson = require(file);
const bind = (names, types) => soljson.cwrap(names.find((name) => soljson["_" + name]), "string", types);
const compile = () => bind(["solidity_compile", "compileStandard"], ["string", "number", "number"]);
process.stdout.write(
  flag === "--version" ? bind(["solidity_version", "version"], [])() : compile()(require("fs").readFileSync(0, "utf8"), 0, 0),
);`;

/** `0.8.10` of `0.8.10+commit.fc410830`. */
export function releaseOf(version: string): string | undefined {
  return /\d+\.\d+\.\d+/.exec(version)?.[0];
}

/** The compilers that are on this machine already. Nothing is downloaded. */
export class Compilers {
  private constructor(
    private readonly roots: readonly string[],
    readonly given?: { file: string; release: string },
  ) {}

  /** `named` is a solc binary, a soljson.js, or the folder of a `solc` npm package. */
  static async open(roots: readonly string[], named: string | undefined): Promise<Compilers> {
    if (named === undefined) return new Compilers(roots);
    const file = path.resolve(named, statOf(named)?.isDirectory() ? "soljson.js" : "");
    const release = statOf(file) && releaseOf(await run(file, "--version").catch(() => ""));
    if (release) return new Compilers(roots, { file, release });
    throw inputError(
      `${named} is not a Solidity compiler.`,
      "Give --solc a solc binary, a soljson.js, or the folder of a `solc` npm package.",
    );
  }

  /** The file of a compiler of exactly this release. */
  find(release: string): string | undefined {
    if (this.given?.release === release) return this.given.file;
    const candidates = [
      ...this.roots.flatMap((root) => inPackages(root, release)),
      ...inHardhatCache(release),
      ...inFoundryCache(release),
    ];
    return candidates.find((file) => statOf(file)?.isFile());
  }
}

/** Runs a compiler on standard JSON. */
export function compileWith(file: string, input: string): Promise<string> {
  return run(file, "--standard-json", input);
}

function run(file: string, flag: string, input = ""): Promise<string> {
  const [program, ...args] = /soljson[^\\/]*\.js$/.test(file)
    ? [process.execPath, "-e", SOLJSON_COMMAND, "--", file, flag]
    : [file, flag];
  return new Promise((resolve, reject) => {
    const child = execFile(program, args, { maxBuffer: 2 ** 29 - 24 }, (error, stdout) => {
      if (!error) resolve(stdout);
      else reject(environmentError(`The compiler ${file} failed (${error.signal ?? error.code}).`));
    });
    // A compiler that ends early closes its input; its exit code tells why.
    child.stdin?.on("error", () => undefined).end(input);
  });
}

/** `solc` itself, and its aliases such as `solc-0.8.10`. */
function inPackages(root: string, release: string): string[] {
  const nested = packageFolders(root, "hardhat/node_modules");
  return [...packageFolders(root, ""), ...nested].flatMap((modules) =>
    entriesOf(modules)
      .filter(({ name }) => name.includes("solc"))
      .map(({ name }) => path.join(modules, name))
      .filter((folder) => {
        const { name, version = "" } = readJson<Record<string, string>>(path.join(folder, "package.json")) ?? {};
        return name === "solc" && releaseOf(version) === release;
      })
      .map((folder) => path.join(folder, "soljson.js")),
  );
}

function inHardhatCache(release: string): string[] {
  const { XDG_CACHE_HOME, LOCALAPPDATA } = process.env;
  const caches = [
    path.join(XDG_CACHE_HOME || path.join(os.homedir(), ".cache"), "hardhat-nodejs"),
    path.join(os.homedir(), "Library/Caches/hardhat-nodejs"),
    ...(LOCALAPPDATA ? [path.join(LOCALAPPDATA, "hardhat-nodejs/Cache")] : []),
  ];
  const below = (folder: string): string[] => entriesOf(folder).map(({ name }) => path.join(folder, name));
  return caches
    .flatMap((cache) => ["compilers-v3", "compilers-v2"].map((name) => path.join(cache, name)))
    .flatMap(below)
    .flatMap(below)
    .filter((file) => path.basename(file).includes(`-v${release}+commit.`) && !file.endsWith(".does.not.work"))
    .filter((file) => !statOf(`${file}.does.not.work`));
}

function inFoundryCache(release: string): string[] {
  const { XDG_DATA_HOME, APPDATA } = process.env;
  return [
    path.join(os.homedir(), ".svm"),
    path.join(XDG_DATA_HOME || path.join(os.homedir(), ".local/share"), "svm"),
    path.join(os.homedir(), "Library/Application Support/svm"),
    ...(APPDATA ? [path.join(APPDATA, "svm")] : []),
  ].map((folder) => path.join(folder, release, `solc-${release}`));
}
