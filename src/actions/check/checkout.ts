import fs from "node:fs";
import { isDeepStrictEqual } from "node:util";
import { readText } from "../../build/disk";
import { findProject } from "../../build/project";
import { DiamondError, inputError } from "../../common/errors";
import { displayPath } from "../../common/files";
import { createFinding, type Finding } from "../../common/findings";
import { withInit } from "../../cut/target";
import type { FacetSpec, Spec } from "../../manifest/types";
import { Catalog, contractName } from "../../project/catalog";
import { findManifests } from "../../project/manifests";
import type { ProjectOptions } from "../../project/options";
import { openOtherProject, type OtherProject } from "../../project/other-checkout";
import { recordedNetworks, type Project } from "../../project/project";
import { participantsOf } from "../../rules/diamond-contract";
import { remember } from "../../storage/index";
import type { Baseline } from "./baseline";
import { bareCore } from "./new-diamond";
import { offlineTarget } from "./offline-target";

/**
 * The diamond that this manifest's earlier version asks for in another checkout or, where there is none, this manifest's
 * facets as built there. There is no baseline for a diamond that is new since then.
 */
export async function checkoutBaseline(
  project: Project,
  folder: string,
  spec: Spec,
  recorded: Baseline | undefined,
  options: ProjectOptions,
): Promise<{ baseline?: Baseline; findings: Finding[] }> {
  const other = openOtherProject(folder, options);
  const isSameManifest =
    !other.hasManifest || isDeepStrictEqual(other.manifest().manifest, project.manifest().manifest);
  if (isSameManifest && isSameBuild(project, other)) {
    throw inputError(
      `${folder} has this project's own build, so the build would be compared with itself.`,
      "Name a second checkout of the version that is live, such as one from `git worktree add`.",
    );
  }
  try {
    const catalog = await other.catalog();
    const otherSpec = other.hasManifest ? other.spec(options.network, { offline: true }) : sameFacets(spec, catalog);
    if (!otherSpec) return { findings: [newDiamond(spec, folder, other)] };
    const bare = await bareCore(otherSpec, catalog);
    const start = { ...bare, findings: [], store: recorded?.store, history: (recorded ?? bare).history };
    const target = await offlineTarget(otherSpec, catalog, start);
    const baseline = {
      ...start,
      members: target.members,
      history: remember(start.history, participantsOf(withInit(target))),
      initRun: new Set(otherSpec.init.map((step) => step.id)),
      catalog,
      owner: recorded?.owner ?? otherSpec.network.owner,
      chainId: recorded?.record?.chainId,
      isDeployed: other.hasManifest && (recorded !== undefined || recordedNetworks(project, spec.name).length > 0),
    };
    return { baseline, findings: [...checkSameDiamond(spec, otherSpec, folder), ...checkBorrowed(other, folder)] };
  } catch (error) {
    if (!(error instanceof DiamondError)) throw error;
    throw new DiamondError(error.kind, `In ${folder}: ${error.message}`, error);
  }
}

function checkSameDiamond(spec: Spec, other: Spec, folder: string): Finding[] {
  const listed = Object.keys(spec.facets).map(contractName);
  if (other.name === spec.name || Object.keys(other.facets).some((key) => listed.includes(contractName(key))))
    return [];
  return [
    notCompared(
      spec.name,
      `The manifest in ${folder} describes ${other.name}, which shares no facet with ${spec.name}`,
    ),
  ];
}

/** A ref lies in the cache, and has no packages yet with which its config could be loaded. */
function isSameBuild(project: Project, other: OtherProject): boolean {
  const folderOf = (one: Project): string => realPath(findProject(one.root, one.buildContext()).buildInfo);
  return !other.borrowed && folderOf(project) === folderOf(other);
}

/** A generated file that declares no storage cannot hide a change of it. */
function checkBorrowed({ root, borrowed = [] }: OtherProject, ref: string): Finding[] {
  return borrowed
    .filter((file) => /\b(struct|enum|contract|assembly|constant)\b/.test(readText(file) ?? ""))
    .map((file) => displayPath(root, file))
    .map((file) =>
      createFinding("record-missing", file, {
        severity: "warning",
        message: `git ignores ${file}, so ${ref} was built with today's version of it, and a change in that file was not seen.`,
        hint: "Commit the file, or check against a network's record with --network. If it never shapes storage, waive this.",
        file,
      }),
    );
}

function realPath(file: string): string {
  return fs.existsSync(file) ? fs.realpathSync(file) : file;
}

/** Where the other checkout has no manifest at all, it is more likely to be the wrong one. */
function newDiamond({ name }: Spec, folder: string, { root }: Project): Finding {
  if (findManifests(root).length === 0) {
    throw inputError(
      "it has no manifest, and its build has none of this manifest's facets.",
      "Run `diamond init` there, to say which contracts were its facets.",
    );
  }
  return notCompared(name, `${folder} has no manifest of ${name}, and none of its facets`);
}

function notCompared(name: string, why: string): Finding {
  const message = `${why}, so no earlier version of ${name} was compared.`;
  const hint = `That is to be expected of a new diamond. Otherwise, name a checkout that has the manifest of ${name}.`;
  return createFinding("record-missing", name, { severity: "warning", message, hint });
}

function sameFacets(spec: Spec, catalog: Catalog): Spec | undefined {
  const facets = Object.entries(spec.facets)
    .filter(([key]) => catalog.has(key))
    .map(([key, facet]): [string, FacetSpec] => [key, { ...facet, selectors: "*", exclude: [] }]);
  if (facets.length === 0) return undefined;
  const core = spec.core && catalog.has(spec.core.contract) ? spec.core : undefined;
  return { ...spec, core, facets: Object.fromEntries(facets), init: [], frozen: false };
}
