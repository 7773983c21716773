export { createCodeMatcher, identityOf, link, linkedAddresses, matchesRuntime, sameExecutable } from "./bytecode";
export { cacheDirectory, readCache, writeCache } from "./cache";
export { findContract } from "./find";
export { loadBuild, type LoadOptions } from "./load";
export { hasBuild, hasContracts, readBuild } from "./read";
export type * from "./types";
