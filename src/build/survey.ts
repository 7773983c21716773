import { inputError } from "../common/errors";
import { displayPath } from "../common/files";
import { readArtifactIndex, type ArtifactIndex } from "./artifacts";
import { readText } from "./disk";
import { DEPLOYER_MARK } from "./generated";
import { readBuildInfos, type BuildInfo } from "./output/build-info";
import { importClosure, isTestOrScript } from "./output/source-names";
import type { Project } from "./project";
import { SourceTree } from "./source-tree";

/** What a project's output folder holds, and which part of it is current. */
export interface Survey {
  project: Project;
  tree: SourceTree;
  /** Newest first. */
  infos: BuildInfo[];
  /** The build-info that is current for each source unit. */
  current: Map<string, BuildInfo>;
  /** The project's own source units whose current build-info is missing, or lacks their code or an AST. */
  incomplete: string[];
  /** Whether any of the project's own sources is on disk. If none is, there is nothing to compare the build with. */
  hasSources: boolean;
}

/** Files written closer together than this were copied or checked out, and their order says nothing. */
const SAME_MOMENT_MS = 1000;

/** Incremental builds leave one source in several build-infos. This finds the one that counts. */
export function surveyBuild(project: Project): Survey {
  const infos = readBuildInfos(project.root, project.buildInfo);
  const tree = new SourceTree(project, infos);
  const units = [...new Set(infos.flatMap((info) => Object.keys(info.sources)))];
  const own = units.filter((unit) => tree.originOf(unit) === "own");
  const hasSources = own.some((unit) => tree.hashOf(tree.fileOf(unit)) !== undefined);
  const survey: Survey = { project, tree, infos, current: new Map(), incomplete: [], hasSources };

  const index = readArtifactIndex(project);
  if (index.size > 0) followArtifacts(survey, index);
  for (const unit of units) {
    if (!index.has(unit) && needsChoosing(survey, unit, index)) chooseByContent(survey, unit);
  }
  addImports(survey);
  // A package can be built without any of the project's sources importing it.
  if (index.size === 0) addLeftoverDependencies(survey, units);
  return survey;
}

/** Whether the file on disk is not what was compiled. A dependency that is not installed cannot be compared. */
export function differs({ tree, hasSources }: Survey, info: BuildInfo, unit: string): boolean {
  const hash = tree.hashOf(tree.fileOf(unit));
  if (hash === undefined) return hasSources && tree.originOf(unit) !== "dependency";
  return hash !== info.sources[unit]?.hash;
}

function followArtifacts(survey: Survey, index: ArtifactIndex): void {
  const { project, tree } = survey;
  const byName = new Map(survey.infos.map((info) => [info.name, info]));
  for (const [unit, name] of index) {
    const origin = tree.originOf(unit);
    // forge remembers dependencies that nothing imports any more, and never compiles them again.
    if (isTestOrScript(unit) || (origin === "dependency" && project.toolchain === "foundry")) continue;
    const info = byName.get(name);
    if (info && usesDeployer(survey, info, unit)) continue;
    if (info && isComplete(info, unit)) survey.current.set(unit, info);
    else if (origin === "own") survey.incomplete.push(unit);
  }
}

/** Such a helper is left out of the tool's builds, so an old build of it does not make them stale. */
function usesDeployer({ tree }: Survey, info: BuildInfo, unit: string): boolean {
  const isTest = (one: string): boolean => tree.originOf(one) === "test";
  const isDeployer = (one: string): boolean => isTest(one) && !!readText(tree.fileOf(one))?.includes(DEPLOYER_MARK);
  return isTest(unit) && [...importClosure(info.sources, [unit])].some(isDeployer);
}

function needsChoosing(survey: Survey, unit: string, index: ArtifactIndex): boolean {
  const { tree, infos, hasSources } = survey;
  if (isTestOrScript(unit) || tree.originOf(unit) === "dependency") return false;
  const hash = tree.hashOf(tree.fileOf(unit));
  if (index.size === 0) return hash !== undefined || !hasSources;
  // Artifacts exist per contract, so they say nothing about a file that holds only imports, types or free functions.
  return infos.some(
    (info) => info.sources[unit]?.contracts?.length === 0 && hash !== undefined && matchesDisk(survey, info, unit),
  );
}

function chooseByContent(survey: Survey, unit: string): void {
  const candidates = survey.infos.filter((info) => isComplete(info, unit));
  const matching = candidates.length > 1 ? candidates.filter((info) => matchesDisk(survey, info, unit)) : [];
  const [newest, ...others] = matching.length > 0 ? matching : candidates;
  if (!newest) {
    if (survey.tree.originOf(unit) === "own") survey.incomplete.push(unit);
    return;
  }
  survey.current.set(unit, newest);
  if (survey.hasSources) return;
  const rival = others.find(
    (info) => newest.modifiedAt - info.modifiedAt < SAME_MOMENT_MS && contentOf(info, unit) !== contentOf(newest, unit),
  );
  if (!rival) return;
  const [a, b] = [newest, rival].map((info) => displayPath(survey.project.root, info.file));
  throw inputError(
    `${a} and ${b} hold different versions of ${newest.sources[unit]!.path}, and it is not clear which is current.`,
    "Delete the older build-info, or keep the sources or the artifacts beside the build.",
  );
}

/** Hardhat 3 writes no artifacts for imported packages; their contracts come with the source that imports them. */
function addImports({ current, infos }: Survey): void {
  for (const [info, units] of unitsByBuildInfo({ current, infos })) {
    for (const unit of importClosure(info.sources, units)) {
      if (!current.has(unit) && info.sources[unit]?.contracts) current.set(unit, info);
    }
  }
}

function addLeftoverDependencies(survey: Survey, units: string[]): void {
  for (const unit of units) {
    if (survey.current.has(unit) || survey.tree.originOf(unit) !== "dependency") continue;
    const info = survey.infos.find((info) => isComplete(info, unit) && matchesDisk(survey, info, unit));
    if (info) survey.current.set(unit, info);
  }
}

/** The source units that each build-info is current for, newest build-info first. */
export function unitsByBuildInfo({ current, infos }: Pick<Survey, "current" | "infos">): Map<BuildInfo, string[]> {
  const groups = new Map(infos.map((info): [BuildInfo, string[]] => [info, []]));
  for (const [unit, info] of current) groups.get(info)!.push(unit);
  return new Map([...groups].filter(([, units]) => units.length > 0));
}

function isComplete({ sources }: BuildInfo, unit: string): boolean {
  return sources[unit]?.contracts !== undefined && [...importClosure(sources, [unit])].every((it) => sources[it]?.ast);
}

function matchesDisk(survey: Survey, info: BuildInfo, unit: string): boolean {
  return ![...importClosure(info.sources, [unit])].some((imported) => differs(survey, info, imported));
}

function contentOf({ sources }: BuildInfo, unit: string): string {
  return [...importClosure(sources, [unit])].map((imported) => sources[imported]?.hash).join();
}
