import path from "node:path";
import { readCache, writeCache } from "./cache";
import { hashContent, hashFiles, modifiedAt, readText, statOf } from "./disk";
import { FORGE_VARIABLE } from "./foundry/foundry-config";
import type { BuildInfo } from "./output/build-info";
import { importClosure } from "./output/source-names";
import type { Project } from "./project";
import { foundryAgrees } from "./settings";
import { differs, unitsByBuildInfo, type Survey } from "./survey";

/** A file on disk that is not what the build was made from. */
export interface Difference {
  file: string;
  kind: "changed" | "deleted" | "new";
  /** The build-info that disagrees with it. */
  info?: BuildInfo;
  /** Names this state of both sides. */
  key: string;
}

/** What was true when a build was last found to be current. */
export interface Stamp {
  build: string;
  config: string;
  /** The differences that a compile does not remove: sources that the toolchain preprocesses or leaves out. */
  accepted: string[];
  /** The build profile of Hardhat 3. */
  profile?: string;
  /** Set if Hardhat 2 made it: one of its sources, and the folder that it went to. */
  hardhat2?: { source: string; buildInfo: string };
}

export function readStamp(root: string): Stamp | undefined {
  return readCache<Stamp>(root, "stamp", root);
}

export function writeStamp(root: string, stamp: Stamp): void {
  if (JSON.stringify(readStamp(root)) !== JSON.stringify(stamp)) writeCache(root, "stamp", root, stamp);
}

export function buildKey({ infos }: Survey): string {
  return hashContent(infos.map((info) => info.fingerprint).join());
}

/** Hardhat's config is a program, so only the network that it was loaded for is known of it. */
export function configKey({ forge, toolchain, context, configFiles }: Project): string {
  if (toolchain !== "foundry") return context.network ?? "";
  return forge?.key ?? hashContent(JSON.stringify([hashFiles(configFiles), forgeVariables(), context.profile]));
}

/** Compares each current source, and all that it imports, with the disk. */
export function findDifferences(survey: Survey): Difference[] {
  const { tree, current } = survey;
  const difference = (file: string, kind: Difference["kind"], info?: BuildInfo, built = ""): Difference => {
    return { file, kind, info, key: `${file}:${tree.hashOf(file)}:${built}` };
  };
  const differences: Difference[] = [];
  for (const [info, units] of unitsByBuildInfo(survey)) {
    for (const unit of importClosure(info.sources, units)) {
      if (!differs(survey, info, unit)) continue;
      const file = tree.fileOf(unit);
      differences.push(difference(file, statOf(file) ? "changed" : "deleted", info, info.sources[unit]?.hash));
    }
  }
  const built = new Set([...current.keys()].map((unit) => tree.fileOf(unit)));
  const added = tree
    .ownFiles()
    .filter((file) => !built.has(file) && addsContracts(file) && isInCompiledFolder(survey, built, file));
  return [...differences, ...added.map((file) => difference(file, "new"))];
}

/**
 * The config file that may have changed since the build. Most edits to a config leave the compiler alone, so this is
 * only a reason to ask the toolchain. A Hardhat config may always have changed, through anything that it reads.
 */
export function suspectConfig(survey: Survey, stamp: Stamp | undefined): string | undefined {
  const { project, infos } = survey;
  const newest = project.configFiles.toSorted((a, b) => modifiedAt(b) - modifiedAt(a))[0];
  if (project.toolchain !== "foundry") return newest;
  if (stamp?.build === buildKey(survey)) return stamp.config === configKey(project) ? undefined : newest;
  // Someone else made this build, perhaps under variables that are no longer set.
  if (project.forge && !foundryAgrees(survey)) return newest;
  const builtAt = Math.max(modifiedAt(project.cacheFile), infos[0]?.modifiedAt ?? 0);
  return modifiedAt(newest!) > builtAt || forgeVariables().length > 0 || project.context.profile ? newest : undefined;
}

/** Whether the toolchain has run since a file appeared, and so has chosen to leave it out of the build. */
export function wasPassedOver({ project }: Survey, { file, kind }: Difference): boolean {
  return kind === "new" && modifiedAt(file) < modifiedAt(project.cacheFile);
}

function forgeVariables(): [string, string | undefined][] {
  return Object.entries(process.env)
    .filter(([name]) => FORGE_VARIABLE.test(name))
    .sort();
}

/** A file of types and constants matters only once it is imported, and toolchains keep no build-info for it. */
function addsContracts(file: string): boolean {
  return /\b(contract|library|interface|import)\b/.test(readText(file) ?? "");
}

/** Without a config the source folders are guesses, and one that the build does not use may hold anything. */
function isInCompiledFolder({ project }: Survey, built: ReadonlySet<string>, file: string): boolean {
  if (project.toolchain !== "none") return true;
  const folder = project.sources.find((source) => file.startsWith(source + path.sep))!;
  return [...built].some((other) => other.startsWith(folder + path.sep));
}
