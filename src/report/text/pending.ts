import { listOf, quoted } from "../../common/words";
import type { PendingProposal } from "../../cut/types";
import type { TimelockOperation } from "../../live/timelock";
import { columns, indent } from "../layout";
import { timeText } from "./time";

/** The part of a plan that lists its pending proposals. */
export function pendingLines(pending: readonly PendingProposal[] = []): string[] {
  if (pending.length === 0) return [];
  const hasStale = pending.some(({ status }) => status === "stale");
  const hint = hasStale ? ["`diamond cut --discard stale` takes the stale ones out of the record."] : [];
  return ["Pending proposals", ...indent([...columns(pending.map(pendingCells)), ...hint])];
}

export function pendingCells({ id, status, restores, timelock, made }: PendingProposal): [string, string, string] {
  const does =
    restores === undefined
      ? { current: "what the manifest asks", stale: "stale: not what the manifest asks now" }
      : { current: `a rollback to state ${restores}`, stale: `stale: no longer a rollback to state ${restores}` };
  return [
    id.slice(0, 10),
    does[status],
    timelock ? operationText(timelock) : made ? `begun with ${listOf(made.map(quoted))}` : "not executed",
  ];
}

export function operationText({ state, readyAt = 0, isUnconfirmed }: TimelockOperation): string {
  const time = timeText(readyAt);
  return {
    unscheduled: isUnconfirmed
      ? "not scheduled as prepared, and the node does not show whether a Governor has queued it"
      : "not scheduled, or cancelled",
    waiting: `scheduled, and ready at ${time}`,
    ready: `ready to execute since ${time}`,
    done: "executed",
  }[state];
}
