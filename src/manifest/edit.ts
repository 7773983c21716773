// Apart from index.ts, so that only `init` and `sync` load it.
export { renderManifest } from "./render";
export { syncManifest, type SyncChange, type SyncOptions } from "./sync";
