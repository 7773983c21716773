import fs from "node:fs";
import path from "node:path";
import { hasBuild, keptBuildIn } from "../build/index";
import { DiamondError, inputError } from "../common/errors";
import { displayPath } from "../common/files";
import { once } from "../common/once";
import { quoted } from "../common/words";
import { readEnvironment } from "../manifest/index";
import type { Environment } from "../manifest/types";
import { Catalog, contractName } from "./catalog";
import { findManifests, peekAtManifest, type FoundManifest } from "./manifests";
import type { ProjectOptions } from "./options";
import { localPath, MANIFEST_FILE, manifestPath, openProject, projectRoot, type Project } from "./project";

export interface OtherProject extends Project {
  /** Once a ref is built: the generated sources that git ignores, which were taken from the working tree. */
  borrowed?: readonly string[];
}

/**
 * The checkout that `--against` names: a folder with a build or with build-info files, or else a git ref of the project's
 * repository. Its manifest is the earlier version of this project's, wherever that was then.
 */
export function openOtherProject(typed: string, options: ProjectOptions): OtherProject {
  const folder = localPath(typed);
  const isFolder = fs.statSync(folder, { throwIfNoEntry: false })?.isDirectory() ?? false;
  const own = projectRoot(options);
  const root = isFolder ? builtProjectIn(folder, options) : undefined;
  if (root !== undefined) return openEarlier(root, options, [folder]);
  const keptBuild = isFolder ? keptBuildIn(folder) : undefined;
  if (keptBuild !== undefined) return openEarlier(folder, { ...options, keptBuild }, [folder]);

  const { checkOutRef } = require("../build/git/git-ref") as typeof import("../build/git/git-ref");
  const { compile = true, onProgress } = options;
  const checkout = checkOutRef(own, typed, { compile, onProgress }, (top, same) => earlierProject(top, same, options));
  if (!checkout) throw nothingToCompare(typed, isFolder);
  const project = openEarlier(checkout.root, options, [], readEnvironment(own));
  const borrowed: string[] = [];
  const catalog = once(async (): Promise<Catalog> => {
    try {
      borrowed.push(...(await checkout.prepare()));
      return await project.catalog();
    } catch (error) {
      if (!(error instanceof DiamondError)) throw error;
      const hint = `${error.hint ?? ""} The checkout of ${quoted(typed)} is in ${checkout.root}.`.trim();
      throw new DiamondError(error.kind, error.message, { hint, cause: error });
    }
  });
  return { ...project, catalog, borrowed };
}

/** The folder itself or, in a checkout of a monorepo, the package that stands for this project. */
function builtProjectIn(folder: string, options: ProjectOptions): string | undefined {
  if (hasBuild(path.resolve(folder))) return folder;
  const same = path.join(folder, path.relative(".", projectRoot(options)));
  const root = earlierProject(folder, same, options);
  return !path.relative(folder, root).startsWith("..") && hasBuild(path.resolve(root)) ? root : undefined;
}

/** `same` is the folder at this project's own path. It stands for the project unless the manifest was in another. */
function earlierProject(top: string, same: string, options: ProjectOptions): string {
  const { name } = describeOwn(options);
  const hasIt = (manifests: readonly FoundManifest[]): FoundManifest[] => manifests.filter((one) => one.name === name);
  if (name === undefined || hasIt(findManifests(same)).length > 0) return same;
  const [only, ...others] = hasIt(findManifests(top, { nested: true }));
  if (!only || others.length > 0) return same;
  let root = path.dirname(path.resolve(top, only.file));
  while (root !== path.resolve(top) && !hasBuild(root)) root = path.dirname(root);
  return root;
}

function openEarlier(root: string, options: ProjectOptions, skip: string[], inherited?: Environment): Project {
  const { compile, onProgress, builds, network, keptBuild } = options;
  const toolchain = { network: (options.toolchain ?? options).network };
  const file = findEarlierManifest(root, options, skip);
  const manifest = file && path.join(root, file);
  return openProject(
    { root, manifest, withoutManifest: !manifest, compile, onProgress, builds, network, toolchain, keptBuild },
    inherited,
  );
}

/**
 * A manifest is known by its `name`, so it may move. One that was renamed is known by its path or its facets, unless
 * the earlier manifest is still there under its own name: then the two are different diamonds.
 */
function findEarlierManifest(root: string, options: ProjectOptions, skip: string[]): string | undefined {
  const own = describeOwn(options);
  const earlier = findManifests(root);
  const atSamePath = (one: FoundManifest): boolean => one.file === own.file;
  const shared = ({ facets }: FoundManifest): number =>
    facets.filter((key) => own.facets.some((other) => contractName(other) === contractName(key))).length;
  const byLikeness = earlier.toSorted((a, b) => Number(atSamePath(b)) - Number(atSamePath(a)) || shared(b) - shared(a));
  const namesake = byLikeness.find(({ name }) => name !== undefined && name === own.name);
  if (namesake) return namesake.file;

  const others = findManifests(projectRoot(options), { skip }).filter((one) => !atSamePath(one));
  const gone = byLikeness.filter(({ name }) => name === undefined || !others.some((one) => one.name === name));
  const renamed =
    gone.find((one) => atSamePath(one) || shared(one) > 0) ?? gone.find(({ file }) => file === MANIFEST_FILE);
  // The search leaves out some folders, such as hidden ones, in which a manifest that is named may still lie.
  const isUnsearched = own.file !== undefined && !earlier.some(atSamePath) && fs.existsSync(path.join(root, own.file));
  return isUnsearched ? own.file : renamed?.file;
}

/** This project's manifest, which may be an object, lie outside the project, or not exist yet. */
function describeOwn(options: ProjectOptions): Partial<FoundManifest> & Pick<FoundManifest, "facets"> {
  const { manifest } = options;
  if (typeof manifest === "object") return { name: manifest.name, facets: Object.keys(manifest.facets ?? {}) };
  const file = path.resolve(manifestPath(options));
  const inProject = displayPath(projectRoot(options), file);
  const isOutside = inProject.startsWith("..") || path.isAbsolute(inProject);
  return { facets: [], ...peekAtManifest(file), file: isOutside ? path.basename(file) : inProject };
}

function nothingToCompare(ref: string, isFolder: boolean): DiamondError {
  return isFolder
    ? inputError(`${ref} holds no build to compare with.`, "Name a checkout's folder, and compile it first.")
    : inputError(
        `${ref} is neither a folder nor a git ref of this project's repository, so it holds no build to compare with.`,
        "Name a built checkout, a branch, a tag or a commit. A shallow clone, as in CI, has to fetch the ref first.",
      );
}
