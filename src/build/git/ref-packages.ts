import { spawn } from "node:child_process";
import fs from "node:fs";
import path from "node:path";
import { isDeepStrictEqual } from "node:util";
import { environmentError } from "../../common/errors";
import { displayPath } from "../../common/files";
import { quoted } from "../../common/words";
import { entriesOf, readJson, readText, statOf } from "../disk";
import { findHardhatConfig } from "../hardhat/run";
import { INSTALL_COMMANDS, INSTALL_WITHOUT_LOCKFILE, npmCommand } from "../package-managers";

/** A git ref's files in the cache, and the working tree that they are another version of. */
export interface RefCheckout {
  ref: string;
  workTree: string;
  checkout: string;
  /** The project's folder in the checkout. */
  project: string;
  /** The ref's files, as git lists them. */
  files: readonly string[];
  progress: (text: string) => void;
}

/** In a node_modules that holds only links to the working tree's packages. */
const LINKED = ".diamond-linked";
/** In a node_modules whose installation ran to its end. */
const INSTALLED = ".diamond-installed";

/**
 * Gives a checkout its npm packages. It borrows the working tree's only if they are the versions that the ref asks for:
 * built with today's OpenZeppelin, an old ref would hide the very change of storage that a check is looking for.
 */
export async function providePackages(ref: RefCheckout): Promise<void> {
  const { checkout, project, files } = ref;
  const upwards = foldersUpTo(checkout, project);
  const lockfile = upwards
    .flatMap((folder) => Object.keys(INSTALL_COMMANDS).map((name) => path.join(folder, name)))
    .find(statOf);
  const home = lockfile ? path.dirname(lockfile) : upwards.find((folder) => statOf(path.join(folder, "package.json")));
  if (home !== undefined && statOf(path.join(home, "node_modules", INSTALLED))) return;

  const packages = files.filter(
    (file) => path.posix.basename(file) === "package.json" && !/(^|\/)node_modules\//.test(file),
  );
  const folders = [...new Set([...upwards, ...packages.map((file) => path.join(checkout, path.dirname(file)))])];
  // A Foundry project often has a package.json only for its formatter, which nobody has installed.
  const usesPackages =
    findHardhatConfig(project) !== undefined ||
    upwards.some((folder) => statOf(counterpart(ref, path.join(folder, "node_modules")))) ||
    ["foundry.toml", "remappings.txt"].some((name) => /node_modules\/./.test(readText(path.join(project, name)) ?? ""));
  if (!usesPackages) return;
  if (home === undefined || isSatisfied(ref, lockfile ?? path.join(home, "package.json"))) {
    for (const folder of folders) link(ref, folder);
    return;
  }
  for (const modules of folders.map((folder) => path.join(folder, "node_modules")))
    if (statOf(path.join(modules, LINKED))) fs.rmSync(modules, { recursive: true });
  await install(ref, home, lockfile);
}

function foldersUpTo(top: string, folder: string): string[] {
  return folder === top ? [top] : [folder, ...foldersUpTo(top, path.dirname(folder))];
}

/** Where a file of the checkout is in the working tree. */
export function counterpart({ workTree, checkout }: RefCheckout, file: string): string {
  return path.join(workTree, path.relative(checkout, file));
}

/** Whether the working tree asks for every package that the ref does, at the same version. It may have more. */
function isSatisfied(ref: RefCheckout, file: string): boolean {
  const current = counterpart(ref, file);
  if (!file.endsWith(".json")) return linesOf(file) === linesOf(current);
  const [wanted, present] = [versionsIn(file), versionsIn(current)];
  return [...wanted].every(([name, version]) => isDeepStrictEqual(present.get(name), version));
}

function linesOf(file: string): string | undefined {
  return readText(file)?.replaceAll("\r\n", "\n");
}

/** What a package-lock.json or a package.json lists, apart from the repository's own packages. */
function versionsIn(file: string): Map<string, unknown> {
  type Table = Record<string, { version?: string; integrity?: string; resolved?: string } | null> | undefined;
  const { packages, dependencies, devDependencies } = readJson<Record<string, Table>>(file) ?? {};
  if (!packages) return new Map(Object.entries({ ...dependencies, ...devDependencies }));
  const installed = Object.entries(packages).filter(([name]) => name.includes("node_modules/"));
  return new Map(installed.map(([name, entry]) => [name, [entry?.version, entry?.integrity ?? entry?.resolved]]));
}

/** Each package is linked on its own, so that nothing which runs in the checkout can empty the user's node_modules. */
function link(ref: RefCheckout, folder: string): void {
  const modules = path.join(folder, "node_modules");
  const own = counterpart(ref, modules);
  const names = entriesOf(own).flatMap(({ name }) =>
    name.startsWith("@") ? entriesOf(path.join(own, name)).map((entry) => `${name}/${entry.name}`) : [name],
  );
  if (names.length === 0 || (statOf(modules) && !statOf(path.join(modules, LINKED)))) return;
  fs.mkdirSync(modules, { recursive: true });
  fs.writeFileSync(path.join(modules, LINKED), "");
  for (const name of names.filter((one) => !one.startsWith(".") && statOf(path.join(own, one))?.isDirectory())) {
    const [from, to] = [path.join(modules, name), sourceOf(ref, path.join(own, name))];
    if (fs.lstatSync(from, { throwIfNoEntry: false })) continue;
    fs.mkdirSync(path.dirname(from), { recursive: true });
    fs.symlinkSync(to, from, "junction");
  }
}

/** A workspace's package is a link into the working tree. If it has Solidity, the ref's own version is the one to use. */
function sourceOf({ workTree, checkout, files }: RefCheckout, installed: string): string {
  const inRepository = displayPath(workTree, fs.realpathSync(installed));
  const hasSolidity = files.some((file) => file.startsWith(`${inRepository}/`) && file.endsWith(".sol"));
  return hasSolidity ? path.join(checkout, inRepository) : installed;
}

async function install({ ref, progress }: RefCheckout, home: string, lockfile: string | undefined): Promise<void> {
  const command = lockfile
    ? INSTALL_COMMANDS[path.basename(lockfile)]!(readText(lockfile) ?? "")
    : INSTALL_WITHOUT_LOCKFILE;
  const [program = "", ...rest] = command;
  const shown = quoted(command.join(" "));
  progress(`${quoted(ref)} has other dependencies than the working tree, so they are installed with ${shown}`);
  const { file, args } = program === "npm" ? npmCommand(rest) : { file: program, args: rest };
  // Inside `npm run`, these variables would point the nested npm at the working tree.
  const env = Object.entries(process.env).filter(([name]) => !/^npm_(config_local_prefix$|package_)/.test(name));
  // The other managers are batch files on Windows. No part of the command comes from the ref.
  const shell = process.platform === "win32" && program !== "npm";
  const failure = await new Promise<string | false>((resolve) => {
    spawn(file, args, { cwd: home, env: Object.fromEntries(env), stdio: "ignore", shell })
      .on("error", () => resolve(`${program} could not be started`))
      .on("close", (code) => resolve(code !== 0 && `${shown} failed`));
  });
  if (failure) {
    throw environmentError(
      `The dependencies of ${quoted(ref)} could not be installed: ${failure}.`,
      "Run that command in the checkout to see why, or name a built checkout with --against.",
    );
  }
  fs.mkdirSync(path.join(home, "node_modules"), { recursive: true });
  fs.writeFileSync(path.join(home, "node_modules", INSTALLED), "");
}
