import path from "node:path";
import { entriesOf, statOf } from "../build/disk";
import { DiamondError } from "../common/errors";
import { createFinding, type Finding } from "../common/findings";
import { isObject } from "../common/objects";
import { loadManifest, type Manifest, type Spec } from "../manifest/index";
import type { DiamondContract } from "../plan/diamond-contract";
import { isCoreFunction } from "../plan/standards";
import type { DiamondRecord } from "../record/types";
import { Catalog, contractName } from "./catalog";
import type { Project } from "./project";

/** Larger JSON files are no manifests. */
const LARGEST_MANIFEST = 1024 * 1024;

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
    const { name, facets } = readManifestLoosely(path.resolve(root, file));
    return name === spec.name && isObject(facets) ? Object.keys(facets) : undefined;
  };
  if (record.manifest !== undefined) return facetsOf(record.manifest) && record.manifest;

  // A record of an earlier release does not say, so it goes to the manifest that lists most of the live facets.
  const fit = (keys: readonly string[] = []): number =>
    keys.filter((key) => liveFacets.includes(contractName(key))).length;
  if (fit(Object.keys(spec.facets)) === liveFacets.length) return undefined;
  const neighbours = [...new Set([".", path.posix.dirname(manifestFile)])].flatMap((folder) =>
    entriesOf(path.resolve(root, folder)).flatMap(({ name }) =>
      name.endsWith(".json") ? path.posix.join(folder, name) : [],
    ),
  );
  return neighbours.find((file) => file !== manifestFile && fit(facetsOf(file)) > fit(Object.keys(spec.facets)));
}

export function readManifestLoosely(file: string): Partial<Manifest> {
  try {
    return (statOf(file)?.size ?? Infinity) > LARGEST_MANIFEST ? {} : loadManifest(file).manifest;
  } catch (error) {
    if (error instanceof DiamondError) return {};
    throw error;
  }
}
