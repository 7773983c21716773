import path from "node:path";
import { inputError, type DiamondError } from "../common/errors";
import { displayPath } from "../common/files";
import { readText } from "./disk";
import { listBuildInfos } from "./output/build-info";
import type { BuildInfoFiles } from "./output/digest";
import { findProject, isBuilt, isConfigured } from "./project";
import { SourceTree } from "./source-tree";
import { surveyBuild, type Survey } from "./survey";
import type { Build, BuildContext, CompiledContract } from "./types";

/** The build that is in a folder, whether or not its sources have changed since. It never compiles. */
export function readBuild(root: string, context?: BuildContext): Build {
  return buildOf(surveyBuild(findProject(root, context)));
}

/** Whether a folder holds a build, or a toolchain's config to make one from. */
export function hasBuild(root: string): boolean {
  return isConfigured(root) || isBuilt(findProject(root));
}

/** Whether it has a build, or sources and a toolchain to make one. A project that was only just set up has neither. */
export function hasContracts(root: string, context?: BuildContext): boolean {
  const project = findProject(root, context);
  return isBuilt(project) || (project.toolchain !== "none" && new SourceTree(project, []).ownFiles().length > 0);
}

/** Where a folder holds nothing but a release's build-info files, as Ignition's and OpenZeppelin's users keep them. */
export function keptBuildIn(folder: string): string | undefined {
  const isBuildInfo = ({ input }: BuildInfoFiles): boolean =>
    /"(solcLongVersion|solcVersion)"/.test(readText(input) ?? "");
  return [path.join(folder, "build-info"), folder].find((one) => listBuildInfos(one).some(isBuildInfo));
}

export function isUsable({ current, incomplete }: Survey): boolean {
  return current.size > 0 && incomplete.length === 0;
}

export function buildOf(survey: Survey, profile = survey.project.profile): Build {
  if (!isUsable(survey)) throw unusable(survey);
  const { project, tree, current } = survey;
  const builtBy = project.toolchain === "none" ? undefined : { toolchain: project.toolchain, profile };
  const contracts = [...current]
    .sort(([a], [b]) => (a < b ? -1 : 1))
    .flatMap(([unit, { sources, compilation }]): CompiledContract[] => {
      const foreign = tree.originOf(unit) !== "own";
      return (sources[unit]?.contracts ?? []).map((contract) => ({ ...contract, foreign, compilation, builtBy }));
    });
  return { root: project.root, toolchain: project.toolchain, contracts };
}

function unusable({ project, infos, incomplete: [unit] }: Survey): DiamondError {
  const folder = displayPath(project.root, project.buildInfo);
  const forge = "`forge build --force --build-info --ast`";
  const hardhat = "`hardhat compile --force`";
  const commands = { foundry: forge, hardhat2: hardhat, hardhat3: hardhat, none: `${hardhat} or ${forge}` };
  const hint = `Compile the project with ${commands[project.toolchain]}.`;
  if (infos.length === 0) {
    const where = project.toolchain === "none" ? "artifacts/build-info or out/build-info" : folder;
    return inputError(`There is no build in ${project.root}: no build-info was found in ${where}.`, hint);
  }
  const file = unit?.replace(/^project\//, "");
  return inputError(`No build-info in ${folder} holds the AST and bytecode of ${file ?? "any source"}.`, hint, {
    file,
  });
}
