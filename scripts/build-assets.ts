import fs from "node:fs";
import path from "node:path";
import { buildBundle } from "./build-bundle";
import { buildCore } from "./build-core";
import { buildSchema } from "./build-schema";
import { pruneTypes } from "./prune-types";

const ROOT = path.resolve(__dirname, "..");

/** The parts of the build that do not need tsc's output. */
export async function buildFromSources(): Promise<void> {
  await buildBundle();
  buildCore();
  buildSchema();
  const assets = "report/html/assets";
  fs.cpSync(path.join(ROOT, "src", assets), path.join(ROOT, "dist", assets), { recursive: true });
}

/** The parts that change tsc's output. */
export function finishDist(): void {
  pruneTypes();
  fs.chmodSync(path.join(ROOT, "dist/cli/main.js"), 0o755);
}
