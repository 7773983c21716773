import fs from "node:fs";
import path from "node:path";
import { entriesOf, readText, statOf } from "../../build/disk";
import type { Project } from "../../build/project";
import { isTestOrScript } from "../../build/output/source-names";
import { TOKEN } from "../../storage/index";

// An outline is a project without the bodies of its functions. It has the same ABIs, and calls nothing.

const WITH_BODY = ["function", "modifier", "fallback", "receive", "constructor"];

export function outlineOf(source: string): string {
  const tokens = [...source.matchAll(TOKEN)];
  // Before solc 0.8.21, a constructor has to assign each immutable.
  const keepsConstructors = tokens.some(([token]) => token === "immutable");
  let [outline, copied, braces, parentheses] = ["", 0, 0, 0];
  let member: { keyword: string; depth: number; body?: number } | undefined;
  for (const { 0: token, index } of tokens) {
    parentheses += token === "(" ? 1 : token === ")" ? -1 : 0;
    if (parentheses > 0) continue;
    if (!member && WITH_BODY.includes(token)) member = { keyword: token, depth: braces };
    braces += token === "{" ? 1 : token === "}" ? -1 : 0;
    if (member && token === "{") member.body ??= index;
    if (!member || braces > member.depth || (token !== ";" && token !== "}")) continue;
    if (member.body !== undefined && !(member.keyword === "constructor" && keepsConstructors)) {
      outline += source.slice(copied, member.body) + (member.keyword === "modifier" ? "{ _; }" : "{ revert(); }");
      copied = index + 1;
    }
    member = undefined;
  }
  // A constant may name a function that the interface lacks.
  return (outline + source.slice(copied)).replace(/[\w$]+\.[\w$]+\.selector\b/g, "bytes4(0)");
}

/**
 * Writes the project's outline into the empty `folder`, and returns the place there of each of the project's paths. All
 * else in the repository is linked, so that a config finds what lies beside and above it.
 */
export function writeOutline(project: Project, folder: string): (file: string) => string {
  const { root, sources, tests, artifacts, buildInfo, cacheFile, dependencies } = project;
  const top = repositoryOf(root) ?? root;
  const placeOf = (file: string): string => path.join(folder, path.relative(top, file));
  const left = [...tests, artifacts, buildInfo, path.dirname(cacheFile), path.join(top, ".git")];
  const holds = (outer: string, inner: string): boolean => (inner + path.sep).startsWith(outer + path.sep);
  const mirror = (file: string): void => {
    const [stat, copy] = [statOf(file), placeOf(file)];
    if (!stat || left.includes(file)) return;
    const isSource = sources.some((one) => holds(one, file)) && !dependencies.includes(file);
    if (stat.isDirectory() && (isSource || [root, ...sources, ...left].some((one) => holds(file, one)))) {
      fs.mkdirSync(copy, { recursive: true });
      for (const { name } of entriesOf(file)) mirror(path.join(file, name));
    } else if (stat.isDirectory()) fs.symlinkSync(file, copy, "junction");
    else if (isSource && file.endsWith(".sol")) {
      if (!isTestOrScript(file)) fs.writeFileSync(copy, outlineOf(readText(file)!));
    } else if (stat.isFile()) fs.copyFileSync(file, copy);
  };
  mirror(top);
  return placeOf;
}

function repositoryOf(folder: string): string | undefined {
  if (statOf(path.join(folder, ".git"))) return folder;
  return folder === path.dirname(folder) ? undefined : repositoryOf(path.dirname(folder));
}
