// An ESLint rule that holds every relative import to a table of layers. Unlike `no-restricted-imports`, it resolves
// the path, and also sees a lazy `require`, an `import()` and an `import("…")` type.
import path from "node:path";
import { onRelativeImports } from "./eslint-imports.mjs";

/** In a table, the files of a folder that have no row of their own. */
const OTHER_FILES = "*";

/**
 * `layers` has a table for each folder with subfolders, which says what each entry may import from its siblings. A row
 * may name only rows above it, so no table can allow a cycle.
 */
export function layersRule(root, layers) {
  for (const [folder, table] of Object.entries(layers)) {
    Object.entries(table).forEach(([entry, allowed], index) => {
      const later = allowed.find((other) => !Object.keys(table).slice(0, index).includes(other));
      if (later) throw new Error(`In the layers of ${folder}, ${entry} names ${later}, which is not a row above it.`);
    });
  }
  return {
    meta: { type: "problem", schema: [] },
    create(context) {
      const stepsOf = (file) => path.relative(root, file).split(path.sep);
      return onRelativeImports((specifier, node) => {
        const target = path.resolve(path.dirname(context.filename), specifier);
        const message = violation(layers, stepsOf(context.filename), stepsOf(target));
        if (message) context.report({ node, message });
      });
    },
  };
}

/** Only the folder in which the two paths part decides. */
function violation(layers, from, to) {
  const depth = from.findIndex((step, index) => step !== to[index] || index === from.length - 1);
  if (depth === 0) return to[0] === "package.json" ? undefined : `${from[0]}/ may not import from outside itself.`;
  const folder = from.slice(0, depth).join("/");
  const table = layers[folder] ?? {};
  const [importer, imported] = [from, to].map((steps) => {
    if (steps.length > depth + 1) return `${steps[depth]}/`;
    const name = (steps[depth] ?? "index").replace(/\.m?[jt]s$/, "");
    // Without a file of that name in the table, the path may mean a folder's index.
    return [name, `${name}/`].find((row) => row in table) ?? OTHER_FILES;
  });
  if (importer === imported || table[importer]?.includes(imported)) return undefined;
  const allowed = table[importer]?.join(", ") || "none of its siblings";
  return `In ${folder}/, ${importer} may not import ${imported}. The layers in eslint.config.mjs allow it ${allowed}.`;
}
