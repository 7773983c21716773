import { environmentError, inputError, type DiamondError } from "../common/errors";
import { displayPath } from "../common/files";
import { listOf, quoted } from "../common/words";
import { CompileError, compileWithHardhat, findCompiler, type Compiler } from "./compile";
import { fingerprint, modifiedAt, readText, statOf } from "./disk";
import { GENERATED } from "./generated";
import { askForConfig } from "./hardhat/ask";
import { hardhatSetup, type HardhatSetup } from "./hardhat/run";
import { findProject, type Project } from "./project";
import { buildOf, isUsable } from "./read";
import { chosenProfile, matchingProfiles, settingsAgree } from "./settings";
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
import type { Build, BuildContext } from "./types";

export interface LoadOptions extends BuildContext {
  /** Whether the project's toolchain may be run. If not, a stale build is an error. */
  compile: boolean;
  onProgress?: (text: string) => void;
}

const RECOMPILED = "Hardhat has compiled the project again.";
const PHRASES: Record<Difference["kind"], string> = {
  changed: "has changed since it was compiled",
  deleted: "was deleted after it was compiled",
  new: "has not been compiled",
};

/** The build of the sources that are on disk now. Hardhat is always asked for it, and forge only if something differs. */
export async function loadBuild(root: string, { compile, onProgress, ...given }: LoadOptions): Promise<Build> {
  const context = { ...given, memo: given.memo ?? new Map<string, unknown>() };
  const setup = context.toolchain === "foundry" ? undefined : hardhatSetup(root, context);
  const [early] = await Promise.all([
    setup && compile && compileEarly(setup, context, onProgress),
    setup && askForConfig(setup, context.memo),
  ]);
  const project = findProject(root, context);
  checkChoice(project, onProgress);
  const survey = surveyBuild(project);
  const stamp = readStamp(project.root);
  const differences = isUsable(survey) ? findDifferences(survey) : [];
  // What Hardhat's plugins make of a source can depend on the network.
  const accepted = project.toolchain === "foundry" || stamp?.config === configKey(project) ? stamp?.accepted : [];
  const open = differences.filter(({ key }) => !accepted?.includes(key));
  const profile = stamp?.build === buildKey(survey) ? stamp.profile : undefined;
  const isVouchedFor =
    (early === true && project.toolchain === "hardhat2") || context.memo.get(vouchKey(project)) === buildKey(survey);
  const config = isVouchedFor ? undefined : suspectConfig(survey, stamp);
  const seemsCurrent = isUsable(survey) && open.length === 0;
  if (seemsCurrent && config === undefined) {
    if (project.toolchain !== "none") stampBuild(survey, configKey(project), differences, profile);
    return buildOf(survey, profile);
  }

  // A build that came without its sources would be wiped by a compile.
  const isCompilable = survey.hasSources || !seemsCurrent;
  const compiler = compile && isCompilable ? await findCompiler(project) : undefined;
  if (compiler) {
    // Where Hardhat is only asked to make sure, it mostly has nothing to do.
    const isExpected = !seemsCurrent || compiler.name === "forge";
    if (isExpected) onProgress?.(`Compiling with ${compiler.name}`);
    const built = await rebuild(compiler, survey, stamp);
    if (!isExpected && buildKey(built.survey) !== buildKey(survey)) onProgress?.(RECOMPILED);
    return buildOf(built.survey, built.profile);
  }

  const build = buildOf(survey, profile);
  const stale = open.find((difference) => !wasPassedOver(survey, difference));
  if (stale) throw staleError(project, stale.file, PHRASES[stale.kind], compile);
  if (config !== undefined && !(await settingsAgree(survey))) {
    throw staleError(project, config, "has different compiler settings from the build's", compile);
  }
  return build;
}

/**
 * Where Hardhat 2 made the last build, it compiles while its config is read, which halves the wait. False if it was not
 * run or failed; it is then run in its turn, which reports the failure.
 */
async function compileEarly(
  setup: HardhatSetup,
  { memo }: BuildContext,
  onProgress: LoadOptions["onProgress"],
): Promise<boolean> {
  const { hardhat2: last, config } = readStamp(setup.root) ?? {};
  if (!last || config !== (setup.network ?? "") || memo?.has(vouchKey(setup)) || !statOf(last.source)) return false;
  const before = fingerprint([last.buildInfo]);
  const isDone = await compileWithHardhat(setup).then(
    () => true,
    () => false,
  );
  if (isDone && fingerprint([last.buildInfo]) !== before) onProgress?.(RECOMPILED);
  return isDone;
}

/** A host such as Hardhat keeps its config for as long as it runs, and with it the word that a build is current. */
function vouchKey({ root }: { root: string }): string {
  return JSON.stringify(["current", root]);
}

/** The manifest's `build` is never ignored in silence. */
function checkChoice({ toolchain, context }: Project, onProgress: LoadOptions["onProgress"]): void {
  const { toolchain: chosen, profile } = context;
  if (chosen !== undefined && !toolchain.startsWith(chosen)) {
    const config = chosen === "foundry" ? "foundry.toml" : "Hardhat config";
    throw inputError(
      `The manifest's \`build\` names ${chosen}, but the project has no ${config}.`,
      "Correct `toolchain`.",
    );
  }
  if (profile === undefined) return;
  if (toolchain === "hardhat2" || toolchain === "none")
    throw inputError(
      "The manifest's `build` names a profile, which only Foundry and Hardhat 3 have.",
      'Remove `profile`, or add `"toolchain": "foundry"` if the project has both.',
    );
  const variable = toolchain === "foundry" ? "FOUNDRY_PROFILE" : "HARDHAT_BUILD_PROFILE";
  if ((process.env[variable] || profile) !== profile)
    onProgress?.(`note: ${variable} has no effect, because the manifest names the profile ${quoted(profile)}.`);
}

/** A toolchain's cache can vouch for a build-info that is gone or lacks ASTs, so a second run ignores the cache. */
async function rebuild(
  compiler: Compiler,
  before: Survey,
  stamp: Stamp | undefined,
): Promise<{ survey: Survey; profile?: string }> {
  const { root, context } = before.project;
  const config = configKey(before.project);
  const profile = await profileOf(before, stamp);
  const earlier = new Set(before.infos.map((info) => info.fingerprint));
  for (let force = false; ; force = true) {
    const startedAt = Date.now();
    await compiler.run({ force, profile }).catch((error: Error) => Promise.reject(withInterfaceHint(error, before)));
    const survey = surveyBuild(findProject(root, context));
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
      return { survey, profile };
    }
    if (!force) continue;
    if (survey.infos.length === 0 && survey.tree.ownFiles().length === 0) throw noSources(survey.project);
    if (!unsettled) return { survey, profile };
    const file = displayPath(root, unsettled.file);
    throw environmentError(
      `${compiler.name} ran, but ${file} still differs from the build in ${displayPath(root, survey.project.buildInfo)}.`,
      "If the file was being edited, run the command again. Otherwise delete that folder.",
      { file },
    );
  }
}

/** A contract that calls a new function through the generated interface compiles only once that is generated again. */
function withInterfaceHint(error: Error, { project, tree }: Survey): Error {
  if (!(error instanceof CompileError)) return error;
  const stale = tree.ownFiles().find((file) => {
    const text = readText(file) ?? "";
    const [, name] = (text.includes(GENERATED) && /^interface (\w+)/m.exec(text)) || [];
    return name !== undefined && error.message.split(/\W/).includes(name);
  });
  if (stale === undefined) return error;
  const advice = `If ${displayPath(project.root, stale)} lacks a new function, run \`diamond abi --out ${displayPath(process.cwd(), stale)}\`.`;
  return new CompileError(error.message, `${advice} ${error.hint}`, error);
}

/** Another profile gives other bytecode, and so would replace every facet. The one that made the build is kept. */
async function profileOf(survey: Survey, stamp: Stamp | undefined): Promise<string | undefined> {
  if (survey.project.toolchain !== "hardhat3") return undefined;
  const chosen = chosenProfile(survey.project) ?? (stamp?.build === buildKey(survey) ? stamp.profile : undefined);
  return chosen ?? (survey.current.size > 0 ? (await matchingProfiles(survey))[0] : "default");
}

function stampBuild(survey: Survey, config: string, differences: Difference[], profile: string | undefined): void {
  const accepted = differences.map(({ key }) => key);
  const { project, tree } = survey;
  const [source] = project.toolchain === "hardhat2" ? tree.ownFiles() : [];
  const hardhat2 = source === undefined ? undefined : { source, buildInfo: project.buildInfo };
  writeStamp(project.root, { build: buildKey(survey), config, accepted, profile, hardhat2 });
  if (project.toolchain !== "foundry") project.context.memo?.set(vouchKey(project), buildKey(survey));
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
