import fs from "node:fs";
import path from "node:path";
import type { ToolchainNetwork } from "../build/child/protocol";
import { hasBuild, hasContracts, loadBuild, readBuild, type Build } from "../build/index";
import { DiamondError, inputError } from "../common/errors";
import { displayPath } from "../common/files";
import { once, oncePer } from "../common/once";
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

export const MANIFEST_FILE = "diamond.json";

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
  /** A network as the Hardhat config or foundry.toml defines it. */
  toolchainNetwork(name: string): Promise<ToolchainNetwork | undefined>;
  progress: (text: string) => void;
}

/** `inherited` is for a checkout that has no .env of its own. */
export function openProject(options: ProjectOptions, inherited?: Environment): Project {
  if (options.network !== undefined) checkNetworkName(options.network);
  const source = manifestSource(options);
  const root = projectRoot(options);
  const environment = readEnvironment(root, inherited);
  const manifest = once(() => loadManifest(source));
  const progress = options.onProgress ?? ((): void => undefined);
  const amend = options.amend ?? ((spec: Spec): Spec => spec);
  const hasManifest =
    !options.withoutManifest && (options.manifest !== undefined || fs.existsSync(manifestPath(options)));
  const build = async (): Promise<Build> => {
    if (options.instrumented) return readBuild(root);
    // An imported diamond can be planned with no sources at all, since its record describes each facet.
    if (hasManifest && isPinned(manifest) && !hasContracts(root)) return { root, toolchain: "none", contracts: [] };
    const loading =
      options.builds?.get(root) ??
      loadBuild(root, { compile: options.compile ?? true, onProgress: progress, env: inherited });
    options.builds?.set(root, loading);
    return loading;
  };
  return {
    root,
    environment,
    records: options.records ?? filesOnDisk(path.join(root, RECORDS_FOLDER)),
    hasManifest,
    manifestFile: typeof source === "string" ? displayPath(root, path.resolve(source)) : undefined,
    manifest,
    spec(network, resolution) {
      const spec = amend(
        resolveSpec(manifest(), network, environment, { ...resolution, lateArguments: options.replacesArguments }),
      );
      refuseSecretArguments(spec, secretsOf(environment, manifest().manifest));
      return spec;
    },
    catalog: once(async () => new Catalog(await build())),
    toolchainNetwork: oncePer((name: string) => {
      const { readToolchainNetwork } = require("../build/networks") as typeof import("../build/networks");
      return readToolchainNetwork(root, name, environment);
    }),
    progress,
  };
}

/** False for a manifest that cannot be read: `init` needs the build in order to write or replace one. */
function isPinned(manifest: () => LoadedManifest): boolean {
  try {
    return Object.values(manifest().manifest.facets).every((facet) => "address" in facet);
  } catch (error) {
    if (error instanceof DiamondError) return false;
    throw error;
  }
}

/** It names a folder of records, whether it comes from a flag, an option or a toolchain's config. */
function checkNetworkName(network: string): void {
  const problem = readFileName(network);
  if (problem instanceof Problem) throw inputError(`The network's name ${problem.text}.`, problem.hint);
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
export function localPath(typed: string): string {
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

/** The networks that have a record of the diamond of this name. */
export function recordedNetworks({ records }: Project, name: string): string[] {
  return records.list("").filter((network) => records.list(network).includes(`${name}.json`));
}
