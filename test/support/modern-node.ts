import { execFileSync } from "node:child_process";
import fs from "node:fs";
import path from "node:path";
import { exclusivelySync } from "./lock";
import { REPOSITORY } from "./solc";

const PREFIX = path.join(REPOSITORY, "node_modules/.cache/node-22");
const INSTALLED = path.join(PREFIX, "installed");

/** A Node that runs Hardhat 3: this one if it is new enough, else conda-forge's, which is installed on first use. */
export function modernNode() {
  const [major = 0, minor = 0] = process.versions.node.split(".").map(Number);
  if (major > 22 || (major === 22 && minor >= 13)) return process.execPath;
  if (!fs.existsSync(INSTALLED)) exclusivelySync("node-22", () => fs.existsSync(INSTALLED) || install());
  return path.join(PREFIX, "bin/node");
}

function install() {
  // A conda environment cannot be moved into place, so a file marks it as complete.
  fs.rmSync(PREFIX, { recursive: true, force: true });
  const channel = ["--override-channels", "--channel", "conda-forge"];
  try {
    execFileSync("micromamba", ["create", "--yes", "--prefix", PREFIX, ...channel, "nodejs>=22.13,<23"], {
      stdio: "pipe",
    });
  } catch (cause) {
    throw new Error(
      `Hardhat 3 does not run on Node ${process.versions.node}, and micromamba could not install Node 22. ` +
        "Run the tests on Node 22.13 or later, or put micromamba on the PATH.",
      { cause },
    );
  }
  fs.writeFileSync(INSTALLED, "");
}
