import path from "node:path";
import { displayPath } from "../common/files";
import { filesBelow, readJson } from "./disk";
import { tableOf } from "./foundry/foundry-config";
import type { Project } from "./project";

/** The name of the build-info that each source unit was last compiled in. Empty if the toolchain left no word. */
export type ArtifactIndex = Map<string, string>;

interface HardhatArtifact {
  /** Hardhat 2, in `.dbg.json` files. */
  buildInfo?: string;
  /** Hardhat 3. */
  buildInfoId?: string;
  inputSourceName?: string;
}

interface ForgeCache {
  paths?: { artifacts?: string };
  files?: Record<string, { artifacts?: unknown }>;
}

export function readArtifactIndex(project: Project): ArtifactIndex {
  const fromForge = project.toolchain === "foundry" || project.toolchain === "none" ? forgeIndex(project) : undefined;
  return fromForge ?? hardhatIndex(project);
}

function hardhatIndex({ artifacts, buildInfo }: Project): ArtifactIndex {
  const index: ArtifactIndex = new Map();
  const files = filesBelow(artifacts, (folder) => folder === buildInfo).filter((file) => file.endsWith(".json"));
  const debugFiles = files.filter((file) => file.endsWith(".dbg.json"));
  const seen = new Set<string>();
  for (const file of debugFiles.length > 0 ? debugFiles : files) {
    // A source's contracts are compiled together, so one artifact speaks for its folder.
    const folder = path.dirname(file);
    if (seen.has(folder) || !folder.endsWith(".sol")) continue;
    const artifact = readJson<HardhatArtifact>(file);
    const name = artifact?.buildInfoId ?? artifact?.buildInfo?.replace(/^.*[\\/]|\.json$/g, "");
    if (name === undefined) continue;
    seen.add(folder);
    index.set(artifact?.inputSourceName ?? displayPath(artifacts, folder), name);
  }
  return index;
}

/** forge's artifacts do not name their build-info; its cache does. */
function forgeIndex({ root, artifacts, cacheFile }: Project): ArtifactIndex | undefined {
  const cache = readJson<ForgeCache>(cacheFile);
  const index: ArtifactIndex = new Map();
  // Profiles with different output folders share one cache, which then describes only the last that ran.
  if (cache?.paths?.artifacts === undefined || path.resolve(root, cache.paths.artifacts) !== artifacts) {
    return path.basename(artifacts) === "artifacts" ? undefined : index;
  }
  for (const [unit, entry] of Object.entries(cache.files ?? {})) {
    const name = buildIdIn(entry.artifacts);
    if (name !== undefined && unit.endsWith(".sol")) index.set(unit, name);
  }
  return index;
}

/** Entries nest by contract, compiler version and profile. The default profile and the newest compiler win. */
function buildIdIn(entry: unknown): string | undefined {
  const table = tableOf(entry);
  if (typeof table.build_id === "string") return table.build_id;
  const keys = Object.keys(table);
  if (keys.length > 1 && /^\d/.test(keys[0]!)) keys.sort((a, b) => b.localeCompare(a, "en", { numeric: true }));
  return ("default" in table ? ["default"] : keys).map((key) => buildIdIn(table[key])).find(Boolean);
}
