import { environmentError, inputError, type DiamondError } from "../common/errors";
import { displayPath } from "../common/files";
import { listOf } from "../common/words";
import { findCompiler, type Compiler } from "./compile";
import { modifiedAt } from "./disk";
import { findProject, type Project } from "./project";
import { buildOf, isUsable } from "./read";
import { matchingProfiles, settingsAgree } from "./settings";
import {
  buildKey,
  configKey,
  findDifferences,
  readStamp,
  suspectConfig,
  wasPassedOver,
  writeStamp,
  type Difference,
  type Stamp,
} from "./stale";
import { surveyBuild, type Survey } from "./survey";
import type { Build } from "./types";

export interface LoadOptions {
  /** Whether the project's toolchain may be run. If not, a stale build is an error. */
  compile: boolean;
  onProgress?: (text: string) => void;
  /** The variables that a Hardhat config sees, instead of this process's. */
  env?: NodeJS.ProcessEnv;
}

const PHRASES: Record<Difference["kind"], string> = {
  changed: "has changed since it was compiled",
  deleted: "was deleted after it was compiled",
  new: "has not been compiled",
};

/** The build of the sources that are on disk now. The toolchain runs only if something differs. */
export async function loadBuild(root: string, { compile, onProgress, env }: LoadOptions): Promise<Build> {
  const project = findProject(root);
  const survey = surveyBuild(project);
  const stamp = readStamp(project.root);
  const differences = isUsable(survey) ? findDifferences(survey) : [];
  const open = differences.filter(({ key }) => !stamp?.accepted.includes(key));
  const config = suspectConfig(survey, stamp);
  const keep = (): void => {
    const profile = stamp?.build === buildKey(survey) ? stamp.profile : undefined;
    if (project.toolchain !== "none") stampBuild(survey, configKey(project), differences, profile);
  };
  if (isUsable(survey) && open.length === 0 && config === undefined) {
    keep();
    return buildOf(survey);
  }

  // A build that came without its sources would be wiped by a compile.
  const isCompilable = survey.hasSources || !isUsable(survey) || open.length > 0;
  const compiler = compile && isCompilable ? findCompiler(project, env) : undefined;
  if (compiler) {
    onProgress?.(`Compiling with ${compiler.name}`);
    return buildOf(await rebuild(compiler, survey, stamp));
  }

  const build = buildOf(survey);
  const stale = open.find((difference) => !wasPassedOver(survey, difference));
  if (stale) throw staleError(project, stale.file, PHRASES[stale.kind], compile);
  if (config !== undefined && !(await settingsAgree(survey))) {
    throw staleError(project, config, "has different compiler settings from the build's", compile);
  }
  return build;
}

/** A toolchain's cache can vouch for a build-info that is gone or lacks ASTs, so a second run ignores the cache. */
async function rebuild(compiler: Compiler, before: Survey, stamp: Stamp | undefined): Promise<Survey> {
  const { root } = before.project;
  const config = configKey(before.project);
  const profile = await profileOf(before, stamp);
  const earlier = new Set(before.infos.map((info) => info.fingerprint));
  for (let force = false; ; force = true) {
    const startedAt = Date.now();
    await compiler.run({ force, profile });
    const survey = surveyBuild(findProject(root));
    const differences = findDifferences(survey);
    // What the toolchain has just made of a file that nobody touched meanwhile is that file's build.
    // But Hardhat 3 deletes a build-info that no artifact names, as that of a file which only imports; a full build keeps it.
    const mayBeDeleted = survey.project.toolchain === "hardhat3" && !force;
    const isSettled = ({ file, info, key }: Difference): boolean =>
      stamp?.accepted.includes(key) ||
      (modifiedAt(file) <= startedAt && (info ? !earlier.has(info.fingerprint) : !mayBeDeleted));
    const unsettled = differences.find((difference) => !isSettled(difference));
    if (isUsable(survey) && !unsettled) {
      stampBuild(survey, config, differences, profile);
      return survey;
    }
    if (!force) continue;
    if (survey.infos.length === 0 && survey.tree.ownFiles().length === 0) throw noSources(survey.project);
    if (!unsettled) return survey;
    const file = displayPath(root, unsettled.file);
    throw environmentError(
      `${compiler.name} ran, but ${file} still differs from the build in ${displayPath(root, survey.project.buildInfo)}.`,
      "If the file was being edited, run the command again. Otherwise delete that folder.",
      { file },
    );
  }
}

/** Another profile gives other bytecode, and so would replace every facet. The one that made the build is kept. */
async function profileOf(survey: Survey, stamp: Stamp | undefined): Promise<string | undefined> {
  if (survey.project.toolchain !== "hardhat3") return undefined;
  const chosen = process.env.HARDHAT_BUILD_PROFILE ?? (stamp?.build === buildKey(survey) ? stamp.profile : undefined);
  return chosen ?? (survey.current.size > 0 ? (await matchingProfiles(survey))[0] : "default");
}

function stampBuild(survey: Survey, config: string, differences: Difference[], profile: string | undefined): void {
  const accepted = differences.map(({ key }) => key);
  writeStamp(survey.project.root, { build: buildKey(survey), config, accepted, profile });
}

function noSources({ root, sources }: Project): DiamondError {
  const folders = listOf(sources.map((folder) => displayPath(root, folder)));
  return inputError(
    `There are no Solidity sources in ${folders}.`,
    "Put the facets there, or set the source folder in the toolchain's config.",
  );
}

function staleError({ root, toolchain }: Project, path: string, phrase: string, mayCompile: boolean): DiamondError {
  const file = displayPath(root, path);
  const install = toolchain === "foundry" ? "Install Foundry" : "Install Hardhat (`npm install`)";
  const hint =
    toolchain === "none"
      ? "Compile the project again. This folder has no Hardhat config or foundry.toml to compile it with."
      : mayCompile
        ? `${install}, so that the project can be compiled.`
        : "Compile the project, or leave out --no-compile.";
  return inputError(`The build is stale: ${file} ${phrase}.`, hint, { file });
}
