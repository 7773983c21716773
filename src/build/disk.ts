import { createHash } from "node:crypto";
import fs from "node:fs";
import path from "node:path";

/** A file's text, or nothing if it cannot be read. */
export function readText(file: string): string | undefined {
  try {
    return fs.readFileSync(file, "utf8").replace(/^\uFEFF/, "");
  } catch {
    return undefined;
  }
}

/** For files that only give hints, such as caches: one that is absent or damaged reads as nothing. */
export function readJson<T>(file: string): T | undefined {
  try {
    return (JSON.parse(fs.readFileSync(file, "utf8")) as T | null) ?? undefined;
  } catch {
    return undefined;
  }
}

export function statOf(file: string): fs.Stats | undefined {
  try {
    return fs.statSync(file, { throwIfNoEntry: false });
  } catch {
    return undefined;
  }
}

/** When a file was last written, in milliseconds; 0 if it is absent. */
export function modifiedAt(file: string): number {
  return statOf(file)?.mtimeMs ?? 0;
}

/** Changes whenever one of the files is written or replaced, without reading them. */
export function fingerprint(files: readonly string[]): string {
  const stats = files.map(statOf).map((stat) => stat && [stat.size, stat.mtimeMs, stat.ctimeMs, stat.ino]);
  return JSON.stringify(stats);
}

/** Ignores line endings, which Git and forge both rewrite. */
export function hashContent(text: string): string {
  return createHash("sha256").update(text.replaceAll("\r\n", "\n")).digest("base64url");
}

export function entriesOf(directory: string): fs.Dirent[] {
  try {
    return fs.readdirSync(directory, { withFileTypes: true }).sort((a, b) => (a.name < b.name ? -1 : 1));
  } catch {
    return [];
  }
}

/** Every file below a folder, except hidden ones and those in folders that `skip` names. Links are not followed. */
export function filesBelow(directory: string, skip: (directory: string) => boolean): string[] {
  return entriesOf(directory).flatMap((entry) => {
    const file = path.join(directory, entry.name);
    if (entry.name.startsWith(".")) return [];
    if (!entry.isDirectory()) return [file];
    return skip(file) ? [] : filesBelow(file, skip);
  });
}

/** The folders where Node would look for a package from `directory`, nearest first, that exist. */
export function packageFolders(directory: string, name: string): string[] {
  const folder = path.join(directory, "node_modules", name);
  const parent = path.dirname(directory);
  return [...(statOf(folder) ? [folder] : []), ...(parent === directory ? [] : packageFolders(parent, name))];
}

export function hashFiles(files: readonly string[]): string {
  return hashContent(JSON.stringify(files.map((file) => hashContent(readText(file) ?? ""))));
}
