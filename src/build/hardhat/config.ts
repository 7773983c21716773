import path from "node:path";
import { readCache, writeCache } from "../cache";
import type { HardhatPaths } from "../child/protocol";
import { runChildSync } from "../children";
import { hashFiles, readText, statOf } from "../disk";
import { foundrySetting, readFoundryConfig } from "../foundry/foundry-config";
import { CONFIG_EXTENSIONS, hardhatSetup, questionCommand } from "./run";

const RELATIVE_IMPORT = /\b(?:from|import|require)\s*\(?\s*["'](\.\.?\/[^"']+)["']/g;
const LITERAL_PATH = /["']?(\w+)["']?\s*:\s*["']([^"']+)["']\s*,?/g;
/** Whole-line comments only: `//` also occurs in URLs, and `/*` in globs. */
const COMMENT = /^\s*(?:\/\/.*|\/\*[^]*?\*\/)/gm;

/** The config and the project's own files that it imports, where settings often live. */
export function hardhatConfigFiles(config: string, depth = 2): string[] {
  if (depth === 0) return [config];
  const imported = [...(readText(config) ?? "").matchAll(RELATIVE_IMPORT)].flatMap(([, specifier]) => {
    // Task files often import what a compile generates, which says nothing about the compiler.
    if (/typechain|artifacts/.test(specifier!)) return [];
    const file = resolveImport(path.resolve(path.dirname(config), specifier!));
    return file === undefined ? [] : hardhatConfigFiles(file, depth - 1);
  });
  return [...new Set([config, ...imported])];
}

/** Loading Hardhat takes a second or more, so it is asked only about paths that the config's text does not spell out. */
export function hardhatPaths(root: string, configFiles: string[]): HardhatPaths {
  const text = (readText(configFiles[0]!) ?? "").replace(COMMENT, "");
  const block = /\bpaths["']?\s*:\s*\{([^{}]*)\}/.exec(text)?.[1];
  const literals = new Map([...(block ?? "").matchAll(LITERAL_PATH)].map(([, key, value]) => [key, value]));
  // This plugin takes the source folder from foundry.toml, and moves Hardhat's cache out of forge's way.
  const foundry = text.includes("hardhat-foundry") ? readFoundryConfig(root) : undefined;
  const spelled: HardhatPaths = {
    sources: [literals.get("sources") ?? (foundry && foundrySetting(foundry, "src")) ?? "contracts"],
    artifacts: literals.get("artifacts") ?? "artifacts",
    cache: literals.get("cache") ?? (foundry ? "cache_hardhat" : "cache"),
  };
  const computed =
    block === undefined
      ? /(?<![.\w])paths\b/.test(text) || configFiles.slice(1).some((file) => /\bpaths\s*:/.test(readText(file) ?? ""))
      : block.replace(LITERAL_PATH, "").trim() !== "" || literals.has("root");
  return (computed || foundry ? evaluatedPaths(root, configFiles) : undefined) ?? spelled;
}

function evaluatedPaths(root: string, configFiles: string[]): HardhatPaths | undefined {
  const key = `${root}:${hashFiles([...configFiles, path.join(root, "foundry.toml")])}`;
  const cached = readCache<HardhatPaths>(root, "hardhat-paths", key);
  const setup = hardhatSetup(root);
  if (cached || !setup) return cached;
  const reply = runChildSync<HardhatPaths>(questionCommand(setup, { ask: "paths" }));
  // A config that cannot be loaded is reported by whatever needs it next: a compile, or a network.
  if (!("answer" in reply)) return undefined;
  writeCache(root, "hardhat-paths", key, reply.answer);
  return reply.answer;
}

function resolveImport(target: string): string | undefined {
  const stems = [target.replace(/\.[cm]?js$/, ""), path.join(target, "index")];
  const guesses = stems.flatMap((stem) => [...CONFIG_EXTENSIONS, ".json"].map((extension) => stem + extension));
  return [target, ...guesses].find((file) => statOf(file)?.isFile());
}
