import { spawnSync } from "node:child_process";
import { environmentError } from "../../common/errors";

/** A git hook inherits these, and they would point every command at the repository that runs the hook. */
const REPOSITORY_VARIABLE = /^GIT_(DIR|WORK_TREE|INDEX_FILE|COMMON_DIR|PREFIX|OBJECT_DIRECTORY)$/;
/** A checkout in the cache is whole, and is none of the business of the user's hooks or file monitor. */
const CONFIG = [
  "core.hooksPath=/dev/null",
  "core.fsmonitor=false",
  "core.sparseCheckout=false",
  "core.splitIndex=false",
];

/** What git prints; undefined if it fails. It never downloads large files, and never prompts. */
export function git(cwd: string, args: readonly string[], variables: NodeJS.ProcessEnv = {}): string | undefined {
  const outer = Object.entries(process.env).filter(([name]) => !REPOSITORY_VARIABLE.test(name));
  const env = { ...Object.fromEntries(outer), GIT_LFS_SKIP_SMUDGE: "1", GIT_TERMINAL_PROMPT: "0", ...variables };
  const all = ["-C", cwd, ...CONFIG.flatMap((setting) => ["-c", setting]), ...args];
  const { status, stdout, error } = spawnSync("git", all, { env, encoding: "utf8", maxBuffer: 2 ** 28 });
  if (error && "code" in error && error.code === "ENOENT")
    throw environmentError(
      "--against names no folder with a build, and a git ref needs git, which is not on PATH.",
      "Install git, or name a built checkout.",
    );
  return status === 0 ? stdout.replace(/\n$/, "") : undefined;
}

/** The commit that a user's text names. The text can never pass for an option. */
export function commitOf(repository: string, ref: string): string | undefined {
  if (/^[-^]|\p{C}/u.test(ref)) return undefined;
  const commit = git(repository, ["rev-parse", "--verify", "--quiet", "--end-of-options", `${ref}^{commit}`]);
  return /^[0-9a-f]{40,64}$/.exec(commit ?? "")?.[0];
}

/** The paths of a commit's files, and the commit that it pins for each submodule. */
export function listCommit(gitDirectory: string, commit: string): { files: string[]; submodules: Map<string, string> } {
  const listing = git(gitDirectory, ["ls-tree", "-r", "-z", "--full-tree", commit], within(gitDirectory)) ?? "";
  const entries = [...listing.matchAll(/\d+ (blob|commit) (\w+)\t([^\0]+)\0/g)];
  return {
    files: entries.filter(([, kind]) => kind === "blob").map(([, , , file]) => file!),
    submodules: new Map(entries.filter(([, kind]) => kind === "commit").map(([, , id, file]) => [file!, id!])),
  };
}

/** Writes a commit's files into `folder` through an index of its own, so the repository does not change at all. */
export function extractCommit(gitDirectory: string, commit: string, folder: string, index: string): boolean {
  const variables = { ...within(gitDirectory), GIT_WORK_TREE: folder, GIT_INDEX_FILE: index };
  const steps = [
    ["read-tree", "--no-recurse-submodules", commit],
    ["checkout-index", "--all"],
  ];
  return steps.every((args) => git(folder, args, variables) !== undefined);
}

/** The config of a submodule names a work tree, which may be gone. */
function within(gitDirectory: string): NodeJS.ProcessEnv {
  return { GIT_DIR: gitDirectory, GIT_WORK_TREE: gitDirectory };
}
