import path from "node:path";
import { createFinding, type Finding } from "../common/findings";
import type { Spec } from "../manifest/index";
import type { DiamondRecord } from "../record/types";
import type { DiamondContract } from "../rules/diamond-contract";
import { isCoreFunction } from "../rules/standards";
import { Catalog, contractName } from "./catalog";
import { findManifests, peekAtManifest } from "./manifests";
import type { Project } from "./project";

/**
 * A record is found by the manifest's `name`, so a second manifest of that name would take over the first one's
 * diamond. One that keeps all of its functions and init steps may well be its next version. An address says that it is
 * meant.
 */
export function checkOwnRecord(
  project: Project,
  spec: Spec,
  record: DiamondRecord | undefined,
  members: readonly DiamondContract[],
  catalog: Catalog | undefined,
): Finding[] {
  const facets = members.filter(
    ({ kind, facts, selectors }) => kind === "facet" && !facts?.core && !selectors.every(isCoreFunction),
  );
  const other =
    record &&
    !spec.network.address &&
    findOwningManifest(
      project,
      spec,
      record,
      facets.map(({ name }) => name),
    );
  if (!other) return [];
  const listed = Object.keys(spec.facets).map(contractName);
  const offered = new Set(
    catalog?.build.contracts.flatMap(({ name, selectors }) => (listed.includes(name) ? Object.keys(selectors) : [])),
  );
  const keepsFacets = facets.every(
    ({ name, selectors }) => listed.includes(name) || selectors.every((one) => offered.has(one)),
  );
  const keepsSteps = record.init.every((id) => id.startsWith("call:") || spec.init.some((step) => step.id === id));
  const { file, line } = spec.locate(["name"]);
  return [
    createFinding("record-shared", spec.name, {
      severity: keepsFacets && keepsSteps ? "warning" : "error",
      message: `${other} has the name ${spec.name} too, and the recorded diamond of that name, ${record.address}, is that manifest's.`,
      hint: `For another diamond, give ${project.manifestFile} another \`name\`. To have it manage this one from now on, run \`diamond import --manifest ${project.manifestFile}\`.`,
      file,
      line,
    }),
  ];
}

/** Undefined where the record is this manifest's, or that of one which has since been moved or renamed. */
export function findOwningManifest(
  { root, manifestFile, records }: Project,
  spec: Spec,
  record: DiamondRecord,
  liveFacets: readonly string[],
): string | undefined {
  if (manifestFile === undefined || !records.folder || record.manifest === manifestFile) return undefined;
  const facetsOf = (file: string): string[] | undefined => {
    const found = peekAtManifest(path.resolve(root, file));
    return found?.name === spec.name ? found.facets : undefined;
  };
  if (record.manifest !== undefined) return facetsOf(record.manifest) && record.manifest;

  // A record of an earlier release does not say, so it goes to the manifest that lists most of the live facets.
  const fit = (keys: readonly string[] = []): number =>
    keys.filter((key) => liveFacets.includes(contractName(key))).length;
  if (fit(Object.keys(spec.facets)) === liveFacets.length) return undefined;
  const neighbours = findManifests(root).map(({ file }) => file);
  return neighbours.find((file) => file !== manifestFile && fit(facetsOf(file)) > fit(Object.keys(spec.facets)));
}
