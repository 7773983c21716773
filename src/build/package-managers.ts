import path from "node:path";
import { statOf } from "./disk";

/** Runs npm without a shell. On Windows `npm` is a batch file, so its script is run instead. */
export function npmCommand(args: readonly string[]): { file: string; args: string[] } {
  const script = path.join(path.dirname(process.execPath), "node_modules/npm/bin/npm-cli.js");
  const isScript = process.platform === "win32" && statOf(script) !== undefined;
  return isScript ? { file: process.execPath, args: [script, ...args] } : { file: "npm", args: [...args] };
}

/** For each lockfile, the command that installs exactly what it lists and runs no package's scripts. */
export const INSTALL_COMMANDS: Record<string, (lockfile: string) => string[]> = {
  "pnpm-lock.yaml": () => ["pnpm", "install", "--frozen-lockfile", "--ignore-scripts"],
  // Only the lockfiles of Yarn 2 and later have `__metadata`.
  "yarn.lock": (lockfile) =>
    /^__metadata:/m.test(lockfile)
      ? ["yarn", "install", "--immutable", "--mode=skip-build"]
      : ["yarn", "install", "--frozen-lockfile", "--ignore-scripts", "--production=false"],
  "bun.lock": () => ["bun", "install", "--frozen-lockfile", "--ignore-scripts"],
  "package-lock.json": () => ["npm", "ci", "--ignore-scripts", "--include=dev", "--no-audit", "--no-fund"],
};

export const INSTALL_WITHOUT_LOCKFILE = [
  "npm",
  "install",
  "--ignore-scripts",
  "--include=dev",
  "--no-package-lock",
  "--no-audit",
  "--no-fund",
];
