// Builds dist/ and diamond.schema.json from nothing, unless they are exactly what a build of these sources left.
import { spawn } from "node:child_process";
import { createHash } from "node:crypto";
import { once } from "node:events";
import fs from "node:fs";
import path from "node:path";

const ROOT = path.resolve(__dirname, "..");
const STAMP = path.join(ROOT, ".cache/build-stamp");
/** tsc builds incrementally here, where nothing else rewrites its output. */
const TSC_OUT = path.join(ROOT, ".cache/out");
const INPUTS = [
  ...["src", "contracts", "scripts", "types", "tsconfig.json", "tsconfig.build.json", "package.json"],
  ...["package-lock.json", "node_modules/.package-lock.json"],
];
const OUTPUTS = ["dist", "diamond.schema.json"];

async function build(): Promise<void> {
  // Read before the build, so that a source that is edited meanwhile causes another.
  const inputs = hashOf(INPUTS);
  const stamp = (): string => `${inputs} ${hashOf(OUTPUTS)}\n`;
  if (fs.existsSync(STAMP) && fs.readFileSync(STAMP, "utf8") === stamp()) return;

  // After a build that did not finish, tsc's record of its output may not match that output.
  if (!fs.existsSync(STAMP)) fs.rmSync(TSC_OUT, { recursive: true, force: true });
  fs.rmSync(STAMP, { force: true });
  fs.rmSync(path.join(ROOT, "dist"), { recursive: true, force: true });
  const incremental = ["--outDir", TSC_OUT, "--incremental", "--tsBuildInfoFile", path.join(TSC_OUT, "tsbuildinfo")];
  const args = [require.resolve("typescript/lib/tsc.js"), "-p", "tsconfig.build.json", ...incremental];
  const compiled = once(spawn(process.execPath, args, { cwd: ROOT, stdio: "inherit" }), "exit");
  // The core does not need tsc's output, so solc runs meanwhile.
  let assets: typeof import("./build-assets");
  try {
    // eslint-disable-next-line @typescript-eslint/no-require-imports -- a build that is skipped need not load it
    assets = require("./build-assets") as typeof assets;
    await assets.buildFromSources();
  } finally {
    await compiled;
  }
  if ((await compiled)[0] !== 0) throw new Error("tsc failed.");
  copyCompiled();
  assets.finishDist();
  fs.mkdirSync(path.dirname(STAMP), { recursive: true });
  fs.writeFileSync(STAMP, stamp());
}

/** Goes by the sources, since tsc keeps the output of those that have gone. */
function copyCompiled(): void {
  for (const source of fs.readdirSync(path.join(ROOT, "src"), { recursive: true, encoding: "utf8" })) {
    const [, name, m] = /^(.*)(?<!\.d)\.(m?)ts$/.exec(source) ?? [];
    for (const file of name === undefined ? [] : [`${name}.${m}js`, `${name}.d.${m}ts`])
      fs.cpSync(path.join(TSC_OUT, file), path.join(ROOT, "dist", file));
  }
}

/** The names, modes and contents of these files, and of all that are in these folders. */
function hashOf(entries: readonly string[]): string {
  const hash = createHash("sha256");
  const add = (entry: string): void => {
    const file = path.join(ROOT, entry);
    const stats = fs.statSync(file, { throwIfNoEntry: false });
    if (stats?.isFile()) hash.update(`${entry} ${stats.mode} ${stats.size}\n`).update(fs.readFileSync(file));
    if (stats?.isDirectory()) for (const name of fs.readdirSync(file).sort()) add(`${entry}/${name}`);
  };
  entries.forEach(add);
  return hash.digest("hex");
}

build().catch((error: unknown) => {
  console.error(error instanceof Error ? error.message : error);
  process.exitCode = 1;
});
