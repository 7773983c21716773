// Apart from index.ts, so that only `init` and `sync` load it.
export type { ManifestDraft } from "./draft";
export { renderManifest } from "./render";
export { syncManifest, type SyncChange, type SyncOptions } from "./sync";
