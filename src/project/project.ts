import fs from "node:fs";
import path from "node:path";
import { hasBuild, loadBuild, readBuild } from "../build/index";
import { inputError } from "../common/errors";
import { displayPath } from "../common/files";
import { once } from "../common/once";
import {
  loadManifest,
  readEnvironment,
  resolveSpec,
  type Environment,
  type LoadedManifest,
  type Manifest,
  type Spec,
} from "../manifest/index";
import { refuseSecretArguments, secretsOf } from "../manifest/secrets";
import { Problem, readFileName } from "../manifest/values";
import { filesOnDisk, type RecordFiles } from "../record/files";
import { RECORDS_FOLDER } from "../record/store";
import { Catalog } from "./catalog";
import type { ProjectOptions } from "./options";

const MANIFEST_FILE = "diamond.json";

/** A user's folder. Each part is read when it is first needed. */
export interface Project {
  root: string;
  environment: Environment;
  records: RecordFiles;
  /** False only where no manifest was named and the default one does not exist. */
  hasManifest: boolean;
  /** The manifest's path in the project; undefined for one that is given as an object. */
  manifestFile?: string;
  manifest(): LoadedManifest;
  spec(network: string | undefined, options?: { offline?: boolean }): Spec;
  /** The current build, compiled first if it is stale. */
  catalog(): Promise<Catalog>;
  progress: (text: string) => void;
}

export function openProject(options: ProjectOptions): Project {
  if (options.network !== undefined) checkNetworkName(options.network);
  const source = manifestSource(options);
  const root = projectRoot(options);
  const environment = readEnvironment(root);
  const manifest = once(() => loadManifest(source));
  const progress = options.onProgress ?? ((): void => undefined);
  const amend = options.amend ?? ((spec: Spec): Spec => spec);
  return {
    root,
    environment,
    records: options.records ?? filesOnDisk(path.join(root, RECORDS_FOLDER)),
    hasManifest: options.manifest !== undefined || fs.existsSync(manifestPath(options)),
    manifestFile: typeof source === "string" ? displayPath(root, path.resolve(source)) : undefined,
    manifest,
    spec(network, resolution) {
      const spec = amend(
        resolveSpec(manifest(), network, environment, { ...resolution, lateArguments: options.replacesArguments }),
      );
      refuseSecretArguments(spec, secretsOf(environment, manifest().manifest));
      return spec;
    },
    catalog: once(
      async () =>
        new Catalog(
          options.instrumented
            ? readBuild(root)
            : await loadBuild(root, { compile: options.compile ?? true, onProgress: progress }),
        ),
    ),
    progress,
  };
}

/** It names a folder of records, whether it comes from a flag, an option or a toolchain's config. */
function checkNetworkName(network: string): void {
  const problem = readFileName(network);
  if (problem instanceof Problem) throw inputError(`The network's name ${problem.text}.`, problem.hint);
}

/** The checkout that `--against` names. */
export function openOtherProject(typed: string, options: ProjectOptions): Project {
  const folder = localPath(typed);
  if (!fs.statSync(folder, { throwIfNoEntry: false })?.isDirectory() || !hasBuild(path.resolve(folder))) {
    throw inputError(`${folder} holds no build to compare with.`, "Name a checkout's folder, and compile it first.");
  }
  const namesake =
    typeof options.manifest === "string" ? path.relative(options.root ?? ".", manifestPath(options)) : MANIFEST_FILE;
  const candidates = namesake.startsWith("..") ? [path.basename(namesake), MANIFEST_FILE] : [namesake, MANIFEST_FILE];
  const manifest = candidates.map((name) => path.join(folder, name)).find((file) => fs.existsSync(file));
  return openProject({ root: folder, manifest, compile: options.compile, onProgress: options.onProgress });
}

export function projectRoot(options: ProjectOptions): string {
  const source = manifestSource(options);
  return path.resolve(options.root ?? (typeof source === "string" ? findRoot(path.dirname(source)) : "."));
}

export function manifestPath({ manifest, root }: ProjectOptions): string {
  return typeof manifest === "string" ? localPath(manifest) : path.join(root ?? ".", MANIFEST_FILE);
}

function manifestSource(options: ProjectOptions): string | Manifest {
  return typeof options.manifest === "object" ? options.manifest : manifestPath(options);
}

/** A script that was written on Windows names its files with backslashes, wherever it runs. */
function localPath(typed: string): string {
  return fs.existsSync(typed) ? typed : typed.replaceAll("\\", path.sep);
}

function findRoot(manifestFolder: string): string {
  for (let folder = path.resolve(manifestFolder); ; folder = path.dirname(folder)) {
    if (hasBuild(folder)) return folder;
    const isTop =
      folder === process.cwd() || folder === path.dirname(folder) || fs.existsSync(path.join(folder, ".git"));
    if (isTop) return hasBuild(process.cwd()) ? "." : manifestFolder;
  }
}
