import { execFile } from "node:child_process";
import fs from "node:fs";
import path from "node:path";
import { gunzipSync } from "node:zlib";
import { entriesOf } from "../build/disk";
import { npmCommand } from "../build/package-managers";
import { environmentError } from "../common/errors";

/** npm's `solc@0.8.7` holds solc 0.7.5 by mistake. */
const REPUBLISHED: Record<string, string> = { "0.8.7": "0.8.7-fixed" };
/** npm's `solc@0.8.1` holds solc 0.8.0, and was never published again. */
export const NOT_ON_NPM: ReadonlySet<string> = new Set(["0.8.1"]);
const COMPILER_ENTRY = "package/soljson.js";
const TAR_BLOCK = 512;

/** What to ask npm for. */
export function solcPackage(release: string): string {
  // Anything else could be an alias, a URL or a git repository, whose scripts npm would run.
  if (!/^\d+\.\d+\.\d+$/.test(release)) throw new TypeError("A release of solc is three numbers.");
  return `solc@${REPUBLISHED[release] ?? release}`;
}

/**
 * Puts the `soljson.js` of a release into `folder`, which must be empty. npm checks the package against the registry's
 * hash. It is packed and not installed, so no script runs and no dependency is fetched. The .npmrc of `cwd` applies.
 */
export async function fetchSolc(release: string, folder: string, cwd: string): Promise<string> {
  const flags = ["--ignore-scripts", "--no-update-notifier", "--loglevel=error", `--pack-destination=${folder}`];
  const { file, args } = npmCommand(["pack", solcPackage(release), ...flags]);
  await new Promise<void>((resolve, reject) =>
    execFile(file, args, { cwd }, (error, _stdout, stderr) => {
      if (!error) return resolve();
      // The rest of npm's message can hold the registry's URL, with its credentials.
      const code = /^npm (?:error|ERR!) code (\w+)/m.exec(stderr)?.[1] ?? String(error.signal ?? error.code);
      const cause = code === "EINTEGRITY" ? "the package does not have the hash that the registry gives for it" : code;
      reject(environmentError(`npm could not fetch ${solcPackage(release)} (${cause}).`));
    }),
  );
  const [archive] = entriesOf(folder);
  const code = archive && entryOf(gunzipSync(fs.readFileSync(path.join(folder, archive.name))), COMPILER_ENTRY);
  if (!code) throw environmentError(`npm's ${solcPackage(release)} holds no compiler.`);
  const compiler = path.join(folder, "soljson.js");
  fs.writeFileSync(compiler, code);
  return compiler;
}

/** A tar header has the entry's name in its first 100 bytes, and its size in octal at 124. */
function entryOf(tar: Buffer, wanted: string): Buffer | undefined {
  for (let at = 0; at + TAR_BLOCK <= tar.length;) {
    const [name] = tar.toString("latin1", at, at + 100).split("\0");
    const size = parseInt(tar.toString("latin1", at + 124, at + 136), 8);
    if (!(size >= 0)) return undefined;
    if (name === wanted) return tar.subarray(at + TAR_BLOCK, at + TAR_BLOCK + size);
    at += TAR_BLOCK * (1 + Math.ceil(size / TAR_BLOCK));
  }
  return undefined;
}
