import path from "node:path";
import { entriesOf, readText, statOf } from "../build/disk";
import { findProject } from "../build/project";
import { displayPath } from "../common/files";
import { parseLeniently } from "../common/json";
import { isObject } from "../common/objects";
import { didYouMean } from "../common/suggest";
import { readTextFile } from "../common/text-file";
import { listOf, quoted } from "../common/words";
import { LIMITS } from "../manifest/document";

const NAMED_AS_MANIFEST = /(^|\.)diamond\.jsonc?$/;
/** A larger JSON file is read only if it is named as a manifest. */
const LARGEST_UNNAMED = 1024 * 1024;
const TOOLCHAIN_CONFIG = /^(foundry\.toml|hardhat\.config\.[cm]?[jt]s)$/;
/** What tools write or install. A copy of a manifest there is not the team's own. */
const GENERATED = new Set(["node_modules", "artifacts", "out", "cache", "broadcast", "coverage", "dist"]);

/** A manifest as far as it can be read without validating it, so that a broken one is found too. */
export interface FoundManifest {
  /** Relative to the folder that was searched, with forward slashes. */
  file: string;
  name?: string;
  /** The keys of `facets`, at the top level and in every network. */
  facets: string[];
}

export interface ManifestSearch {
  /** Also looks into folders that have a toolchain's config of their own, as the packages of a monorepo do. */
  nested?: boolean;
  /** Folders to leave out. */
  skip?: readonly string[];
}

/**
 * The manifests in and below a folder, by path. Hidden folders, dependencies, build output and other checkouts are left
 * out.
 *
 *     const market = findManifests(project.root).find(({ name }) => name === "Market");
 */
export function findManifests(root: string, { nested = false, skip = [] }: ManifestSearch = {}): FoundManifest[] {
  const top = path.resolve(root);
  const skipped = new Set(skip.map((folder) => path.resolve(folder)));
  const search = (folder: string): FoundManifest[] => {
    const entries = entriesOf(folder);
    const isProject = entries.some(({ name }) => TOOLCHAIN_CONFIG.test(name));
    if (folder !== top && ((isProject && !nested) || entries.some(({ name }) => name === ".git"))) return [];
    if (isProject || folder === top) {
      // Hardhat takes a second to say where its files are, and none of them looks like a manifest.
      const { artifacts, cacheFile, dependencies } = findProject(folder, { toolchain: "foundry" });
      for (const one of [artifacts, path.dirname(cacheFile), ...dependencies]) skipped.add(one);
    }
    return entries.flatMap((entry) => {
      const file = path.join(folder, entry.name);
      if (entry.name.startsWith(".")) return [];
      if (entry.isDirectory()) return GENERATED.has(entry.name) || skipped.has(file) ? [] : search(file);
      const found = /\.jsonc?$/.test(entry.name) ? peekAtManifest(file) : undefined;
      return found ? { ...found, file: displayPath(top, file) } : [];
    });
  };
  return search(top);
}

/** The path in the project of the one manifest that has this `name`, or why there is none. */
export function manifestNamed(root: string, name: string): string | { problem: string; hint: string } {
  const found = findManifests(root);
  const files = found.flatMap((one) => (one.name === name ? one.file : []));
  if (files.length === 1) return files[0]!;
  if (files.length > 1) {
    const hint = "Give each manifest a `name` of its own, or write the address out.";
    return { problem: `${listOf(files)} have the same name.`, hint };
  }
  const names = found.flatMap((one) => one.name ?? []);
  return {
    problem: `No manifest in this project has the name ${quoted(name)}.`,
    hint: `Use the \`name\` of the other diamond's manifest, or write its address out.${didYouMean(name, names)}`,
  };
}

/** Undefined for a file that is no manifest. A broken one counts, so that the command which opens it says what is wrong. */
export function peekAtManifest(file: string): Omit<FoundManifest, "file"> | undefined {
  const stat = statOf(file);
  const base = path.basename(file);
  const isNamedSo = NAMED_AS_MANIFEST.test(base);
  if (!stat?.isFile() || (stat.size > LARGEST_UNNAMED && !isNamedSo)) return undefined;
  const text = stat.size > LIMITS.bytes ? "" : textOf(file);
  if (!isNamedSo && !/"facets?"|diamond\.schema\.json/i.test(text)) return undefined;
  const { value, isWhole } = parseLeniently(text);
  const parsed = isObject(value) ? value : {};
  const { $schema, name, facets, networks } = parsed;
  const isManifest =
    base === "diamond.json" ||
    (typeof $schema === "string" && $schema.endsWith("diamond.schema.json")) ||
    hasManifestShape(parsed) ||
    // LI.FI's deployment logs have such names too, but they are whole, and have none of a manifest's keys.
    (isNamedSo && (!isWhole || Object.keys(parsed).length === 0 || Object.keys(parsed).some(isManifestKey)));
  if (!isManifest) return undefined;
  const overrides = Object.values(isObject(networks) ? networks : {}).map((one) => isObject(one) && one.facets);
  const keys = [facets, ...overrides].flatMap((one) => (isObject(one) ? Object.keys(one) : []));
  return { name: typeof name === "string" ? name : undefined, facets: [...new Set(keys)] };
}

function isManifestKey(key: string): boolean {
  return /^(name|facets?|init|networks|allow)$/i.test(key);
}

/** Other tools' deployment logs have a name and facets too, but give those as addresses, selectors or lists of entries. */
function hasManifestShape(parsed: Record<string, unknown>): boolean {
  const keys = Object.keys(parsed);
  const facets = parsed[keys.find((key) => /^facets?$/i.test(key)) ?? "facets"];
  const isHex = (one: unknown): boolean => typeof one === "string" && /^0x[0-9a-f]*$/i.test(one);
  const isLogged = (one: unknown): boolean =>
    isHex(one) || (Array.isArray(one) && one.every((item) => isHex(item) || isObject(item)));
  const entries = isObject(facets) ? Object.values(facets) : [facets];
  if (facets === undefined || (entries.length > 0 && entries.every(isLogged))) return false;
  return typeof parsed.name === "string" || (isObject(facets) && keys.every(isManifestKey));
}

function textOf(file: string): string {
  try {
    return readTextFile(file);
  } catch {
    // The command that opens a manifest reports its encoding.
    return readText(file) ?? "";
  }
}
