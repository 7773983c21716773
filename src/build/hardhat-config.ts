import path from "node:path";
import { packageFolders, readJson, readText, statOf } from "./disk";

export interface HardhatPaths {
  sources: string[];
  artifacts: string;
  cache: string;
}

export interface InstalledHardhat {
  folder: string;
  major: number;
  /** The script behind the `hardhat` command. */
  cli: string;
}

const EXTENSIONS = [".ts", ".cts", ".mts", ".cjs", ".mjs", ".js"];
const RELATIVE_IMPORT = /\b(?:from|import|require)\s*\(?\s*["'](\.\.?\/[^"']+)["']/g;

export function findHardhatConfig(root: string): string | undefined {
  return EXTENSIONS.map((extension) => path.join(root, `hardhat.config${extension}`)).find(statOf);
}

export function installedHardhat(root: string): InstalledHardhat | undefined {
  const [folder] = packageFolders(root, "hardhat");
  const manifest = folder && readJson<{ version: string; bin?: { hardhat?: string } }>(`${folder}/package.json`);
  if (!manifest || !manifest.bin?.hardhat) return undefined;
  return { folder, major: parseInt(manifest.version), cli: path.join(folder, manifest.bin.hardhat) };
}

/** The config and the project's own files that it imports, where settings often live. */
export function hardhatConfigFiles(config: string, depth = 2): string[] {
  if (depth === 0) return [config];
  const imported = [...(readText(config) ?? "").matchAll(RELATIVE_IMPORT)].flatMap(([, specifier]) => {
    const target = path.resolve(path.dirname(config), specifier!);
    const stems = [target.replace(/\.[cm]?js$/, ""), path.join(target, "index")];
    const files = [target, ...stems.flatMap((stem) => [...EXTENSIONS, ".json"].map((extension) => stem + extension))];
    const file = files.find((candidate) => statOf(candidate)?.isFile());
    // Task files often import what a compile generates, which says nothing about the compiler.
    return file === undefined || /typechain|artifacts/.test(specifier!) ? [] : hardhatConfigFiles(file, depth - 1);
  });
  return [...new Set([config, ...imported])];
}

export function hardhatPaths(root: string, config: string): HardhatPaths {
  const block = /\bpaths["']?\s*:\s*\{([^{}]*)\}/.exec(readText(path.resolve(root, config)) ?? "")?.[1] ?? "";
  const literal = (key: string): string | undefined =>
    new RegExp(`\\b${key}["']?\\s*:\\s*["']([^"']+)["']`).exec(block)?.[1];
  return {
    sources: [literal("sources") ?? "contracts"],
    artifacts: literal("artifacts") ?? "artifacts",
    cache: literal("cache") ?? "cache",
  };
}
