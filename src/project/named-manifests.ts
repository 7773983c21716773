import path from "node:path";
import { filesBelow } from "../build/disk";
import { hasBuild } from "../build/index";
import { readManifestLoosely } from "./shared-name";

/** Dependencies and generated files. */
const SKIPPED = /^(node_modules|lib|dependencies|artifacts|out|cache|broadcast|deployments|typechain-types)$/;

/** The project's manifests that have this `name`. A folder with a build of its own is another project. */
export function manifestsNamed(root: string, name: string): string[] {
  const files = filesBelow(root, (folder) => SKIPPED.test(path.basename(folder)) || hasBuild(folder));
  return files.filter((file) => /\.jsonc?$/.test(file) && readManifestLoosely(file).name === name);
}
