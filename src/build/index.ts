export { cacheDirectory, readCache, writeCache } from "./cache";
export { loadBuild, type LoadOptions } from "./load";
export {
  createCodeMatcher,
  identityOf,
  link,
  linkedAddresses,
  matchesRuntime,
  sameExecutable,
} from "./output/bytecode";
export { findContract } from "./output/find";
export { hasBuild, hasContracts, keptBuildIn, readBuild } from "./read";
export type * from "./types";
