export { encodeArguments, type Placeholders } from "./arguments";
export { readEnvironment } from "./environment";
export { findFunction } from "./find-function";
export { parseFunctionReference, type FunctionReference } from "./function-reference";
export { loadManifest, type LoadedManifest } from "./load";
export { resolveSpec } from "./resolve";
export type { Manifest } from "./schema";
export type * from "./types";
export { usesPlaceholder, usesUnsetVariable } from "./variables";
