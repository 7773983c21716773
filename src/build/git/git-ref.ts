import fs from "node:fs";
import path from "node:path";
import { environmentError, inputError } from "../../common/errors";
import { displayPath } from "../../common/files";
import { userCacheDirectory } from "../../common/user-cache";
import { quoted } from "../../common/words";
import { entriesOf, hashContent, modifiedAt, statOf } from "../disk";
import type { LoadOptions } from "../load";
import { findProject, isBuilt } from "../project";
import { hasBuild } from "../read";
import { commitOf, extractCommit, git, listCommit } from "./git";
import { providePackages } from "./ref-packages";
import { provideIgnoredSources, provideSoldeerPackages } from "./ref-sources";

/** Checkouts of one repository that are kept. A moving branch would otherwise fill the disk. */
const MOST_CHECKOUTS = 16;

/** A repository or a submodule, with the folder where the user has it checked out. */
interface Repository {
  gitDirectory: string;
  workTree: string;
}

export interface RefProject {
  root: string;
  /** Provides what git does not have, after which it can be compiled. Returns the sources that are the working tree's. */
  prepare(): Promise<string[]>;
}

/**
 * The project at `root` as a git ref has it, with its submodules; undefined if there is no such ref. It lies in the
 * user's cache, because inside the project the project's tools would take the copy for their own files. `locate` finds a
 * project that has moved since, given the folder that has its present path.
 */
export function checkOutRef(
  root: string,
  ref: string,
  { compile, onProgress }: LoadOptions,
  locate: (checkout: string, same: string) => string = (_, same) => same,
): RefProject | undefined {
  const workTree = git(root, ["rev-parse", "--show-toplevel"]);
  if (!workTree) return undefined;
  // CI checks out only the branch under test, and has the others as a remote's.
  const commit = commitOf(root, ref) ?? commitOf(root, `refs/remotes/origin/${ref}`);
  if (commit === undefined) return undefined;
  const progress = onProgress ?? ((): void => undefined);
  progress(`Using ${quoted(ref)}, at commit ${commit.slice(0, 10)}`);

  const checkouts = path.join(userCacheDirectory(), "refs", hashContent(workTree).slice(0, 16));
  const checkout = path.join(checkouts, commit);
  const repository = { gitDirectory: git(root, ["rev-parse", "--absolute-git-dir"])!, workTree };
  if (!extract(repository, commit, checkout)) {
    throw environmentError(
      `git could not write the files of ${quoted(ref)} to ${checkout}.`,
      "Check that the disk has room. A partial clone has to be able to fetch that commit's files.",
    );
  }
  const now = new Date();
  fs.utimesSync(checkout, now, now);
  prune(checkouts);
  for (const missing of addSubmodules(repository, commit, checkout)) {
    progress(
      `The submodule ${displayPath(checkout, missing)} is left empty, because this clone lacks the commit that ${quoted(ref)} pins. If the build needs it, run \`git submodule update --init --recursive\` and \`git fetch\` inside it.`,
    );
  }

  const subfolder = git(root, ["rev-parse", "--show-prefix"])!;
  const folder = locate(checkout, path.resolve(checkout, subfolder));
  if (!statOf(folder) || !hasBuild(folder)) {
    throw inputError(
      `${quoted(ref)} has no Hardhat config or foundry.toml in ${subfolder || "the repository's root"}, so it cannot be built.`,
      "Check it out with `git worktree add`, build it, and name the project's folder there with --against.",
    );
  }
  if (!compile && !isBuilt(findProject(folder)))
    throw inputError(`${quoted(ref)} has not been built yet.`, "Leave out --no-compile, or name a built checkout.");
  const { files } = listCommit(repository.gitDirectory, commit);
  return {
    root: folder,
    async prepare() {
      const copy = { ref, workTree, checkout, project: folder, files, progress };
      await providePackages(copy);
      provideSoldeerPackages(copy);
      return provideIgnoredSources(copy);
    },
  };
}

/** The files appear all at once, so an interrupted run leaves no half of a checkout. */
function extract({ gitDirectory }: Repository, commit: string, target: string): boolean {
  if (entriesOf(target).length > 0) return true;
  fs.mkdirSync(path.dirname(target), { recursive: true });
  const staging = fs.mkdtempSync(path.join(path.dirname(target), ".staging-"));
  const files = path.join(staging, "files");
  try {
    fs.mkdirSync(files);
    if (!extractCommit(gitDirectory, commit, files, path.join(staging, "index"))) return false;
    if (statOf(target)) fs.rmdirSync(target);
    fs.renameSync(files, target);
    return true;
  } catch (error) {
    // Another run was quicker.
    if (entriesOf(target).length > 0) return true;
    throw error;
  } finally {
    fs.rmSync(staging, { recursive: true, force: true });
  }
}

/** Fills each submodule from the user's clone of it, at the commit that is pinned. Returns those that stay empty. */
function addSubmodules(parent: Repository, commit: string, checkout: string): string[] {
  return [...listCommit(parent.gitDirectory, commit).submodules].flatMap(([file, pinned]) => {
    const target = path.join(checkout, file);
    const clone = clonesOf(parent, checkout, file).find((one) => extract(one, pinned, target));
    return clone ? addSubmodules(clone, pinned, target) : entriesOf(target).length > 0 ? [] : [target];
  });
}

/** git keeps the clone of a submodule under its name, even after a later commit has removed it. */
function clonesOf({ gitDirectory, workTree: parent }: Repository, checkout: string, file: string): Repository[] {
  const workTree = path.join(parent, file);
  const paths = git(checkout, ["config", "--file", ".gitmodules", "-z", "--get-regexp", "\\.path$"]) ?? "";
  const [, name = file] =
    [...paths.matchAll(/submodule\.(.+?)\.path\n([^\0]*)\0/g)].find((one) => one[2] === file) ?? [];
  const common = git(parent, ["rev-parse", "--git-common-dir"]);
  const stores = [gitDirectory, ...(common ? [path.resolve(parent, common)] : [])];
  const directories = [
    ...(statOf(path.join(workTree, ".git")) ? [git(workTree, ["rev-parse", "--absolute-git-dir"]) ?? []].flat() : []),
    ...(name.split(/[\\/]/).includes("..") ? [] : stores.map((store) => path.join(store, "modules", name))),
  ];
  return [...new Set(directories)].filter(statOf).map((one) => ({ gitDirectory: one, workTree }));
}

function prune(checkouts: string): void {
  const folders = entriesOf(checkouts).map(({ name }) => path.join(checkouts, name));
  const oldest = folders.sort((a, b) => modifiedAt(b) - modifiedAt(a)).slice(MOST_CHECKOUTS);
  for (const folder of oldest) {
    // Moved first, so that what an interrupted removal leaves cannot pass for a checkout.
    const doomed = path.join(checkouts, `.removed-${process.pid}`);
    fs.renameSync(folder, doomed);
    fs.rmSync(doomed, { recursive: true, force: true });
  }
}
