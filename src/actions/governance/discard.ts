import { inputError, refusalError } from "../../common/errors";
import type { Hex } from "../../common/hex";
import { listOf } from "../../common/words";
import type { PendingProposal } from "../../cut/types";
import { isScheduled } from "../../live/timelock";
import { withoutOpening } from "../../record/release";
import { withPlan } from "../cut/cut";
import { describePending, readProposals, WITHDRAW_HINT } from "../cut/pending";
import type { PlanOptions } from "../options";

/**
 * Takes proposals out of the record: the one whose id starts with `which` or, for "stale", all that the manifest no
 * longer asks for. It sends nothing, so it keeps one that a timelock could still run. `made` names the
 * steps, such as `pause`, that were made for them, and that it does not undo.
 *
 *     const { discarded } = await discardProposals("stale", { network: "mainnet" });
 */
export function discardProposals(
  which: string,
  options: PlanOptions = {},
): Promise<{ discarded: Hex[]; made?: string[] }> {
  return withPlan(options, async (planned) => {
    const { session, name, diamond, dialect } = planned.context;
    const record = session.store.readDiamond(name, diamond);
    const recorded = await readProposals(session.snapshot, record, dialect, { thorough: true });
    const chosen = choose(describePending(planned, recorded), which);
    for (const { id, timelock } of chosen) {
      if (recorded.some(({ cut, isProposed }) => cut.id === id && isProposed))
        throw refusalError(
          `The cut ${id.slice(0, 10)} is proposed on the diamond, and can still be made.`,
          WITHDRAW_HINT,
        );
      if (!isScheduled(timelock)) continue;
      throw refusalError(
        `The proposal ${id.slice(0, 10)} is scheduled, and can still be executed.`,
        `Call \`cancel(${timelock.operation})\` on the timelock ${timelock.address} first.`,
      );
    }
    const discarded = chosen.map(({ id }) => id);
    if (record) {
      const pending = record.pending.filter(({ id }) => !discarded.includes(id));
      session.store.writeDiamond(discarded.reduce(withoutOpening, { ...record, pending }));
    }
    const made = [...new Set(chosen.flatMap((proposal) => proposal.made ?? []))];
    return { discarded, ...(made.length > 0 && { made }) };
  });
}

function choose(pending: readonly PendingProposal[], which: string): PendingProposal[] {
  if (which === "stale") return pending.filter(({ status }) => status === "stale");
  const digits = /^(?:0x)?([0-9a-f]{4,64})$/.exec(which.trim().toLowerCase())?.[1];
  const matches = pending.filter(({ id }) => digits !== undefined && id.startsWith(`0x${digits}`));
  if (matches.length === 1) return matches;
  const ids = pending.map(({ id }) => id.slice(0, 10));
  throw inputError(
    `${matches.length === 0 ? "No pending proposal has" : "Several pending proposals have"} that id.`,
    ids.length === 0 ? "The record lists none." : `Give \`stale\`, or one of ${listOf(ids, 8)}.`,
  );
}
