// `analyzeContract` is in ./analyze, so that a run that finds every analysis in its cache never loads the evaluator.
export { checkFacets } from "./check/facets";
export { EMPTY_HISTORY, mergeHistories, remember } from "./check/history";

export { mapStorage } from "./check/map";
export { checkStorage, type StorageCut } from "./check/storage";
export { withUniqueNames } from "./check/unique-names";
export type { Analysis, Participant, StorageField, StorageHistory, StorageRoot } from "./types";

export { describeField, type FieldDescription } from "./slots/describe-field";
export { NEAR, SlotMap, type HashLookup, type SlotField } from "./slots/slot-map";
export { dependsOnArguments } from "./check/participants";
