import { EXPORT_SELECTORS } from "../common/erc2535";
import { syncManifest, type SyncChange } from "../manifest/edit";
import { IMPLIED_FUNCTIONS } from "../plan/standards";
import type { ProjectOptions } from "../project/options";
import { manifestPath, openProject } from "../project/project";

export interface SyncResult {
  manifest: string;
  updates: SyncChange[];
}

/** Brings the manifest's selector lists up to date with the build. With `write: false` it only says what would change. */
export async function syncSelectors(options: ProjectOptions & { write?: boolean } = {}): Promise<SyncResult> {
  const project = openProject(options);
  project.manifest();
  const catalog = await project.catalog();
  const file = manifestPath(options);
  // With a core of its own, the project's facets serve the cut, the loupe and ownership, unless that contract does.
  const { core } = project.spec(undefined, { offline: true });
  const builtIn = core ? catalog.find(core.contract).contract.selectors : IMPLIED_FUNCTIONS;
  const { changes, write } = syncManifest(file, (key) => catalog.find(key).contract.selectors, {
    taken: (selector) => selector in builtIn || selector === EXPORT_SELECTORS,
  });
  if (options.write !== false) write();
  return { manifest: file, updates: changes };
}
