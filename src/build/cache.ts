import fs from "node:fs";
import path from "node:path";
import { crc32 } from "node:zlib";
import { entriesOf, readJson, readText } from "./disk";

/** Raise it whenever the shape or meaning of a cached value changes. */
const FORMAT = 3;
const VERSION = `${FORMAT}/${readJson<{ version: string }>(path.join(__dirname, "../../package.json"))?.version}`;

/** Where results that can be computed again are kept. Hardhat and Foundry projects already ignore `cache/`. */
export function cacheDirectory(root: string): string {
  return path.resolve(root, "cache", "diamond-facet-manager");
}

/** Creates a cache's folder, and keeps it out of commits. */
export function ignoreInGit(directory: string): void {
  const file = path.join(directory, ".gitignore");
  fs.mkdirSync(directory, { recursive: true });
  if (!fs.existsSync(file)) fs.writeFileSync(file, "*\n");
}

/** The value stored under `name`, if it was stored with the same `key` by the same version of this package. */
export function readCache<T>(root: string, name: string, key: string): T | undefined {
  const text = readText(entryFile(root, name)) ?? "";
  const json = text.slice(text.indexOf("\n") + 1);
  // Damage can leave valid JSON, and a verdict may rest on what the entry says.
  if (parseInt(text) !== crc32(json) || json === "") return undefined;
  const entry = JSON.parse(json) as { version: string; key: string; value: T };
  return entry.version === VERSION && entry.key === key ? entry.value : undefined;
}

/** Stores a JSON value. A cache that cannot be written only costs time. */
export function writeCache(root: string, name: string, key: string, value: unknown): void {
  try {
    const file = entryFile(root, name);
    ignoreInGit(cacheDirectory(root));
    fs.mkdirSync(path.dirname(file), { recursive: true });
    // A part of an entry fails its checksum and reads as a miss, so the write need be neither atomic nor flushed.
    const json = JSON.stringify({ version: VERSION, key, value });
    fs.writeFileSync(file, `${crc32(json)}\n${json}`);
  } catch {
    // The next run computes the value again.
  }
}

/** Deletes the entries named `folder/…` other than those in `keep`. */
export function pruneCache(root: string, folder: string, keep: readonly string[]): void {
  const kept = new Set(keep.map((name) => entryFile(root, name)));
  const directory = path.join(cacheDirectory(root), folder);
  for (const { name } of entriesOf(directory)) {
    const file = path.join(directory, name);
    try {
      if (name.endsWith(".json") && !kept.has(file)) fs.rmSync(file);
    } catch {
      // Another run has deleted it, or the folder is read-only.
    }
  }
}

function entryFile(root: string, name: string): string {
  return path.join(cacheDirectory(root), `${name}.json`);
}
