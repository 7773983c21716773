// `analyzeContract` is in ./analyze, so that a run that finds every analysis in its cache never loads the evaluator.
export { checkFacets } from "./check/facets";
export { EMPTY_HISTORY, mergeHistories, remember } from "./compare/history";

export { checkStorage, type StorageCut } from "./check/storage";
export { mapStorage } from "./explain/map";
export { withUniqueNames } from "./explain/unique-names";
export type { Analysis, Participant, StorageField, StorageHistory, StorageRoot } from "./types";

export { editsUnder, likeliest, reachedFrom, type Counterparts } from "./fingerprint/compare";
export {
  NO_FINGERPRINT,
  readFingerprint,
  type Declaration,
  type Fingerprint,
  type SourceGraph,
} from "./fingerprint/format";
export { TOKEN, tokensOf } from "./fingerprint/tokens";
export { looksLikeCount } from "./layout/names";
export { dependsOnArguments } from "./model/participants";
export { describeStored, nameEntry } from "./slots/describe-entry";
export { describeField, describeOwnField, type FieldDescription } from "./slots/describe-field";
export { isWithin, NEAR, SlotMap, type HashLookup, type SlotField } from "./slots/slot-map";
