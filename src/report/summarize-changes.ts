import { groupBy } from "../common/group";
import { PAST, type Change } from "../rules/changes";

/** "3 added, 1 removed", in the order of the changes; empty where there are none. */
export function summarizeChanges(changes: readonly Change[]): string {
  return [...groupBy(changes, ({ action }) => PAST[action])].map(([past, same]) => `${same.length} ${past}`).join(", ");
}
