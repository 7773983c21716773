import { execFile } from "node:child_process";
import fs from "node:fs";
import os from "node:os";
import path from "node:path";
import { entriesOf, packageFolders, readJson, statOf } from "../build/disk";
import { asDiamondError, environmentError, inputError } from "../common/errors";
import { writeFileAtomically } from "../common/files";
import { userCacheDirectory } from "../common/user-cache";
import { fetchSolc, NOT_ON_NPM, solcPackage } from "./npm-solc";
import { SOLJSON_COMMAND } from "./soljson";

/** `0.8.10` of `0.8.10+commit.fc410830`. */
export function releaseOf(version: string): string | undefined {
  return /\d+\.\d+\.\d+/.exec(version)?.[0];
}

export interface CompilerOptions {
  /** A compiler for sources that no build holds: a solc binary, a soljson.js or a `solc` npm package. */
  solc?: string;
  /** Whether releases of solc that are not on this machine may be fetched from npm. False by default. */
  downloadSolc?: boolean | ((releases: string[]) => boolean | Promise<boolean>);
}

interface Downloading extends Pick<CompilerOptions, "downloadSolc"> {
  progress?: (text: string) => void;
}

/** The compilers that are on this machine, and those that the user lets it fetch. */
export class Compilers {
  /** Why a release could not be fetched. */
  readonly failures = new Map<string, string>();
  private readonly asked = new Set<string>();

  private constructor(
    private readonly roots: readonly string[],
    private readonly downloading: Downloading,
    readonly given?: { file: string; release: string },
  ) {}

  /** `named` is a solc binary, a soljson.js, or the folder of a `solc` npm package. */
  static async open(
    roots: readonly string[],
    named: string | undefined,
    downloading: Downloading = {},
  ): Promise<Compilers> {
    if (named === undefined) return new Compilers(roots, downloading);
    const file = path.resolve(named, statOf(named)?.isDirectory() ? "soljson.js" : "");
    const release = statOf(file) && releaseOf(await run(file, "--version").catch(() => ""));
    if (release) return new Compilers(roots, downloading, { file, release });
    throw inputError(
      `${named} is not a Solidity compiler.`,
      "Give --solc a solc binary, a soljson.js, or the folder of a `solc` npm package.",
    );
  }

  /** Fetches those of the releases that are missing, if the user agrees. No release is asked about twice. */
  async obtain(releases: readonly string[]): Promise<void> {
    const { downloadSolc = false, progress } = this.downloading;
    const missing = [...new Set(releases)]
      .filter((release) => !this.asked.has(release) && !NOT_ON_NPM.has(release) && this.find(release) === undefined)
      .sort((a, b) => a.localeCompare(b, "en", { numeric: true }));
    missing.forEach((release) => this.asked.add(release));
    if (missing.length === 0) return;
    if (!(typeof downloadSolc === "function" ? await downloadSolc([...missing]) : downloadSolc)) return;
    for (const release of missing) {
      progress?.(`Fetching solc ${release} from npm`);
      await download(release, this.roots[0]!).catch((error: unknown) =>
        this.failures.set(release, asDiamondError(error).message),
      );
    }
  }

  /** The file of a compiler of exactly this release. */
  find(release: string): string | undefined {
    if (this.given?.release === release) return this.given.file;
    const candidates = [
      ...(NOT_ON_NPM.has(release) ? [] : this.roots.flatMap((root) => inPackages(root, release))),
      ...inHardhatCache(release),
      ...inFoundryCache(release),
      downloaded(release),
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
  // A native solc may read imports from its working folder, so that is an empty one. soljson.js gets no way to read.
  const cwd = fs.mkdtempSync(path.join(os.tmpdir(), "diamond-solc-"));
  return new Promise((resolve, reject) => {
    const child = execFile(program, args, { cwd, maxBuffer: 2 ** 29 - 24 }, (error, stdout) => {
      fs.rmSync(cwd, { recursive: true, force: true });
      if (!error) resolve(stdout);
      else reject(environmentError(`The compiler ${file} failed (${error.signal ?? error.code}).`));
    });
    // A compiler that ends early closes its input; its exit code tells why.
    child.stdin?.on("error", () => undefined).end(input);
  });
}

function downloaded(release: string): string {
  return path.join(userCacheDirectory(), "solc", `soljson-${release}.js`);
}

/** A compiler enters the cache whole, and only once it has said that it is the release. */
async function download(release: string, project: string): Promise<void> {
  const file = downloaded(release);
  fs.mkdirSync(path.dirname(file), { recursive: true });
  const staging = fs.mkdtempSync(`${file}.`);
  try {
    const fetched = await fetchSolc(release, staging, statOf(project) ? project : staging);
    // A package.json further up could otherwise make the file an ES module.
    writeFileAtomically(path.join(path.dirname(file), "package.json"), '{ "type": "commonjs" }\n');
    if (!(await run(fetched, "--version")).startsWith(`${release}+`))
      throw environmentError(`npm's ${solcPackage(release)} holds another release of the compiler.`);
    fs.renameSync(fetched, file);
  } finally {
    fs.rmSync(staging, { recursive: true, force: true });
  }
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
