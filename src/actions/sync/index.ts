import { catchesSelector } from "../../common/abi";
import { EXPORT_SELECTORS } from "../../common/erc2535";
import { once } from "../../common/once";
import { syncManifest, type SyncChange } from "../../manifest/edit";
import { matchFacets } from "../../project/facet-patterns";
import { heirsOf, manifestKey } from "../../project/likely-facets";
import type { ProjectOptions } from "../../project/options";
import { manifestPath, openProject } from "../../project/project";
import { UnlistedFacets } from "../../project/unlisted-facets";
import { IMPLIED_FUNCTIONS } from "../../rules/standards";
import { listedFacets, readRecorded } from "./losses";
import { findMoves, type Survey } from "./moves";
import { Restructuring, type FacetChange } from "./restructure";

export interface SyncSelectorsOptions extends ProjectOptions {
  /** Facets to list: names, paths or globs. */
  add?: readonly string[];
  /** False only says what would change. */
  write?: boolean;
}

export interface SyncResult {
  manifest: string;
  /** Whether the manifest differed from the build. */
  changed: boolean;
  updates: SyncChange[];
  facets: FacetChange[];
  /** The functions that went from one facet to another. */
  moved: { signature: string; from: string; to: string }[];
  /** The project's facets that no manifest lists. */
  unlisted: string[];
  notes: string[];
}

/** Brings the manifest's facets and their selector lists up to date with the build. */
export async function syncSelectors(options: SyncSelectorsOptions = {}): Promise<SyncResult> {
  const project = openProject(options);
  const { name } = project.manifest().manifest;
  const catalog = await project.catalog();
  const file = manifestPath(options);
  // With a core of its own, the project's facets serve the cut, the loupe and ownership, unless that contract does.
  const { core } = project.spec(undefined, { offline: true });
  const builtIn = core ? catalog.find(core.contract).contract.selectors : IMPLIED_FUNCTIONS;

  const listed = listedFacets(project, catalog);
  const present = listed.flatMap(({ contract }) => contract ?? []);
  const asked = options.add && matchFacets(catalog, options.add);
  const added = (asked?.contracts ?? []).filter(
    (one) =>
      !present.includes(one) && (asked!.named.has(one) || heirsOf(one, [...present, ...asked!.contracts]).length === 0),
  );
  const unlisted = new UnlistedFacets(project, catalog);
  const survey: Survey = {
    project,
    catalog,
    listed,
    unlisted,
    added,
    recorded: once(() => readRecorded(project, name)),
  };
  const moves = findMoves(survey);

  let done!: Restructuring;
  const { changes, changed, write } = syncManifest(file, (key) => catalog.find(key).contract.selectors, {
    taken: (selector) => selector in builtIn || selector === EXPORT_SELECTORS,
    catches: (key, selector) => catchesSelector(catalog.find(key).contract.abi, selector),
    prepare: (draft) => void (done = new Restructuring(survey, draft, moves)),
  });
  if (options.write !== false) write();

  const moved = done.moves
    .filter(({ wasRouted }) => wasRouted)
    .map(({ from, to, selector }) => ({ signature: to.selectors[selector]!, from: from.key, to: done.keyOf(to) }));
  const repeated = [...(asked?.named ?? [])].filter((one) => present.includes(one));
  return {
    manifest: file,
    changed,
    updates: changes,
    facets: done.facets,
    moved: [...new Map(moved.map((one) => [JSON.stringify(one), one])).values()],
    unlisted: unlisted
      .all()
      .map((one) => manifestKey(catalog, one))
      .filter((key) => !done.facets.some(({ facet }) => facet === key)),
    notes: [...repeated.map((one) => `${one.name} is listed already.`), ...done.notes],
  };
}
