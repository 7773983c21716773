import fs from "node:fs";
import path from "node:path";
import type { ToolchainNetwork } from "../build/child/protocol";
import { findHardhatConfig } from "../build/hardhat/run";
import { hasBuild, hasContracts, loadBuild, readBuild, type Build } from "../build/index";
import type { BuildChoice, BuildContext } from "../build/types";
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
  /** How this run has the project built. */
  buildContext(): BuildContext;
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
  const { network, memo = new Map<string, unknown>() } = options.toolchain ?? { network: options.network };
  const buildContext = once((): BuildContext => {
    const choice = hasManifest ? buildChoice(manifest, options.network) : undefined;
    return { ...choice, network, memo, env: inherited, kept: options.keptBuild };
  });
  const build = async (): Promise<Build> => {
    const context = buildContext();
    if (options.instrumented || context.kept) return readBuild(root, context);
    // An imported diamond can be planned with no sources at all, since its record describes each facet.
    if (hasManifest && isPinned(manifest) && !hasContracts(root, context))
      return { root, toolchain: "none", contracts: [] };
    const key = JSON.stringify([root, context.toolchain, context.profile, findHardhatConfig(root) && network]);
    const loading =
      options.builds?.get(key) ??
      loadBuild(root, { ...context, compile: options.compile ?? true, onProgress: progress });
    options.builds?.set(key, loading);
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
    buildContext,
    catalog: once(async () => new Catalog(await build())),
    toolchainNetwork: oncePer((name: string) => {
      const { readToolchainNetwork } = require("../build/networks") as typeof import("../build/networks");
      return readToolchainNetwork(root, name, environment, memo);
    }),
    progress,
  };
}

/** Undefined for a manifest that cannot be read: `init` needs the build in order to write or replace one. */
function ifValid(manifest: () => LoadedManifest): Manifest | undefined {
  try {
    return manifest().manifest;
  } catch (error) {
    if (error instanceof DiamondError) return undefined;
    throw error;
  }
}

function isPinned(manifest: () => LoadedManifest): boolean {
  const facets = ifValid(manifest)?.facets;
  return facets !== undefined && Object.values(facets).every((facet) => "address" in facet);
}

function buildChoice(manifest: () => LoadedManifest, network: string | undefined): BuildChoice {
  const { build, networks } = ifValid(manifest) ?? {};
  return { ...build, ...(network !== undefined && networks?.[network]?.build) };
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
  return typeof manifest === "string" ? localPath(manifest) : path.join(root ?? enclosingProject(), MANIFEST_FILE);
}

/** As Hardhat and forge do, a command finds its project from any folder inside it. The search ends with the repository. */
function enclosingProject(): string {
  for (let folder = process.cwd(); ; folder = path.dirname(folder)) {
    const has = (name: string): boolean => fs.existsSync(path.join(folder, name));
    if (has(MANIFEST_FILE) || hasBuild(folder)) return path.relative(process.cwd(), folder) || ".";
    if (has(".git") || folder === path.dirname(folder)) return ".";
  }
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
    if (isTop) return hasBuild(enclosingProject()) ? enclosingProject() : manifestFolder;
  }
}

/** The networks that have a record of the diamond of this name. */
export function recordedNetworks({ records }: Project, name: string): string[] {
  return records.list("").filter((network) => records.list(network).includes(`${name}.json`));
}
