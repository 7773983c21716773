import type { Catalog } from "./catalog";
import type { SessionOptions } from "./options";
import { openProject } from "./project";
import { withManifestSession, type ManifestSession } from "./session";

/** Reads the manifest and the build, in that order and before any node is asked, then connects and runs `use`. */
export async function withCatalog<T>(
  options: SessionOptions,
  use: (session: ManifestSession, catalog: Catalog) => Promise<T>,
): Promise<T> {
  const project = openProject(options);
  project.manifest();
  const catalog = await project.catalog();
  return withManifestSession(project, options, (session) => use(session, catalog));
}
