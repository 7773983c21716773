import fs from "node:fs";
import path from "node:path";

/** Makes a folder, and returns how many levels of it are new. */
export function makeFolder(folder: string): number {
  const first = fs.mkdirSync(folder, { recursive: true });
  if (first === undefined) return 0;
  return path.relative(path.toNamespacedPath(path.dirname(first)), path.toNamespacedPath(folder)).split(path.sep)
    .length;
}

/** Removes a folder and its parents, `levels` in all, for as long as they are empty. */
export function removeEmptyFolders(folder: string, levels: number): void {
  try {
    for (let left = levels, at = folder; left > 0; left--, at = path.dirname(at)) fs.rmdirSync(at);
  } catch {
    // It holds something, or another run removed it.
  }
}
