import fs from "node:fs";
import { DiamondError } from "../../common/errors";
import { parseLeniently } from "../../common/json";
import { isObject } from "../../common/objects";
import { listOf, quoted } from "../../common/words";
import { loadManifest } from "../../manifest/index";

/** What `init` writes itself. */
const DRAFTED_KEYS = ["$schema", "name", "facets"];

/** What matters of a manifest that `--force` replaces. */
export interface Replaced {
  /** Records are filed under the name, so under another one the next cut would deploy a second diamond. */
  name?: string;
  notes: string[];
}

/** Reads leniently, since a broken manifest is the usual reason to replace one. */
export function readReplaced(file: string): Replaced {
  const isFile = fs.statSync(file, { throwIfNoEntry: false })?.isFile();
  const old = isFile ? parseLeniently(fs.readFileSync(file, "utf8")).value : undefined;
  if (!isObject(old) || !("facets" in old)) return { notes: [] };
  const lost = Object.keys(old).filter((key) => !DRAFTED_KEYS.includes(key));
  const note = `The new manifest lacks the old one's ${listOf(lost.map(quoted), Infinity)}. Restore what you need from version control before the next cut.`;
  return { name: isValidName(old.name) ? old.name : undefined, notes: lost.length > 0 ? [note] : [] };
}

function isValidName(name: unknown): name is string {
  if (typeof name !== "string") return false;
  try {
    loadManifest({ name, facets: {} });
    return true;
  } catch (error) {
    if (error instanceof DiamondError) return false;
    throw error;
  }
}
