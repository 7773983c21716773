import os from "node:os";
import path from "node:path";

/** For what belongs to no one project, or must not lie inside one: compilers, git refs and the command's bytecode. */
export function userCacheDirectory(): string {
  const { XDG_CACHE_HOME, LOCALAPPDATA } = process.env;
  const usual = path.join(os.homedir(), process.platform === "darwin" ? "Library/Caches" : ".cache");
  return path.resolve(XDG_CACHE_HOME || LOCALAPPDATA || usual, "diamond-facet-manager");
}
