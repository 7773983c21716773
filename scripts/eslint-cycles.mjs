// An ESLint rule that refuses an import which closes a cycle between files. Types and lazy `require`s count too.
import fs from "node:fs";
import path from "node:path";
import ts from "typescript";
import { onRelativeImports } from "./eslint-imports.mjs";

/** `isAllowed` gets two paths from `root`, with forward slashes, and says whether that import may be part of a cycle. */
export function cyclesRule(root, isAllowed) {
  const nameOf = (file) => path.relative(root, file).replaceAll(path.sep, "/");
  const counts = (from, to) => to !== undefined && !isAllowed(nameOf(from), nameOf(to));
  /** An editor keeps the rule loaded, so a file is read again once it has changed. */
  const known = new Map();
  const importsOf = (file) => {
    const { mtimeMs } = fs.statSync(file);
    if (known.get(file)?.mtimeMs !== mtimeMs) {
      const { importedFiles } = ts.preProcessFile(fs.readFileSync(file, "utf8"), true, true);
      const imports = importedFiles.map(({ fileName }) => sourceFile(file, fileName)).filter((to) => counts(file, to));
      known.set(file, { mtimeMs, imports });
    }
    return known.get(file).imports;
  };
  /** The shortest chain of imports from `start` to `end`. It leaves out the files in `seen`, which lead nowhere. */
  const chainOf = (start, end, seen) => {
    const chains = [[start]];
    for (const chain of chains) {
      const last = chain.at(-1);
      if (last === end) return chain;
      if (seen.has(last)) continue;
      seen.add(last);
      chains.push(...importsOf(last).map((next) => [...chain, next]));
    }
    return undefined;
  };
  return {
    meta: { type: "problem", schema: [] },
    create({ filename, report }) {
      const seen = new Set();
      return onRelativeImports((specifier, node) => {
        const target = sourceFile(filename, specifier);
        const chain = counts(filename, target) && chainOf(target, filename, seen);
        if (!chain) return;
        seen.clear();
        const cycle = [filename, ...chain].map(nameOf).join(" > ");
        report({ node, message: `This import closes a cycle: ${cycle}. Move what both need to a file of its own.` });
      });
    },
  };
}

function sourceFile(importer, specifier) {
  if (!specifier.startsWith(".")) return undefined;
  const base = path.resolve(path.dirname(importer), specifier.replace(/\.m?js$/, ""));
  return [`${base}.ts`, `${base}.mts`, path.join(base, "index.ts")].find((file) => fs.existsSync(file));
}
