import childProcess from "node:child_process";
import fs from "node:fs";
import path from "node:path";
import { fileURLToPath } from "node:url";

const READERS = ["readFileSync", "openSync", "existsSync", "statSync", "lstatSync"];
const STARTERS = ["spawnSync", "execSync", "execFileSync"];

/**
 * Notes each path outside installed packages that this process looks at from now on. The function that it returns lists
 * them, or gives undefined if a program was run, whose output could be anything. A folder that was listed ends in a separator.
 */
export function watchInputs(): () => string[] | undefined {
  const paths = new Set<string>();
  let ranProgram = false;
  const observe = (library: object, names: string[], note: (first: unknown) => void): void => {
    const functions = library as Record<string, (...args: unknown[]) => unknown>;
    for (const name of names) {
      functions[name] = new Proxy(functions[name]!, {
        apply: (target, self, args: unknown[]): unknown => (note(args[0]), Reflect.apply(target, self, args)),
      });
    }
  };
  const add = (file: unknown, suffix = ""): void => {
    if (typeof file === "string" || file instanceof URL)
      paths.add(path.resolve(file instanceof URL ? fileURLToPath(file) : file) + suffix);
  };
  observe(fs, READERS, add);
  observe(fs, ["readdirSync"], (folder) => add(folder, path.sep));
  observe(childProcess, STARTERS, () => (ranProgram = true));
  return () => {
    const all = new Set([...paths, ...Object.keys(require.cache)]);
    return ranProgram ? undefined : [...all].filter((file) => !file.split(path.sep).includes("node_modules")).sort();
  };
}
