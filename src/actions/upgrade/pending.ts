import { MalformedCall } from "../../chain/calldata";
import type { Snapshot } from "../../chain/index";
import { hasErrors, type Finding } from "../../common/findings";
import type { Hex } from "../../common/hex";
import { ACCEPT_OWNERSHIP } from "../../cut/planning/authority";
import type { Planned } from "../../cut/planning/transition";
import type { Plan } from "../../cut/types";
import { decodeDiamondCall } from "../../live/diamond-calls";
import { adopt } from "../../live/drift";
import type { Live } from "../../live/live";
import { isScheduled, readOperation } from "../../live/timelock";
import { toFacetCuts, type CutEntry } from "../../plan/facet-cuts";
import { diffRoutes, routesOf } from "../../plan/routes";
import { routesBackAt } from "../../record/earlier-routes";
import type { PendingCut } from "../../record/types";
import type { PendingProposal, RawCall, TimelockOperation } from "../governance/types";

/** A recorded proposal with the state of its timelock operation. */
export interface RecordedProposal {
  cut: PendingCut;
  timelock?: TimelockOperation;
}

export function readProposals(snapshot: Snapshot, pending: readonly PendingCut[] = []): Promise<RecordedProposal[]> {
  return Promise.all(
    pending.map(async (cut) => ({
      cut,
      timelock: cut.timelock && (await readOperation(snapshot, cut.timelock.address, cut.timelock.operation)),
    })),
  );
}

/** The plan with its pending proposals, once the record has caught up with any that it never heard of. */
export async function withProposals(planned: Planned, waiting: readonly RecordedProposal[]): Promise<Planned> {
  const plan = await recordUnlistedProposal(planned);
  if (waiting.length === 0) return { ...planned, plan };
  const pending = describePending(planned, waiting);
  const findings = [...plan.findings, ...pending.flatMap((proposal) => checkStillScheduled(plan.name, proposal))];
  return { ...planned, plan: { ...plan, findings, pending } };
}

export function describePending(
  { context, target, calls }: Planned,
  waiting: readonly RecordedProposal[],
): PendingProposal[] {
  const asked = [effectOf(calls)];
  // A plan for the signer leaves out the acceptance, which is the new owner's to make.
  if (target.owner !== undefined && context.live?.pendingOwner === target.owner)
    asked.push(effectOf([{ data: ACCEPT_OWNERSHIP }, ...calls]));
  return waiting.map(({ cut, timelock }) => ({
    id: cut.id,
    status:
      (asked.includes(effectOf(cut.calls)) || stillRollsBack(cut, context.live)) && timelock?.state !== "done"
        ? "current"
        : "stale",
    ...(cut.restores !== undefined && { restores: cut.restores }),
    calls: cut.calls.map(rawCall),
    timelock,
  }));
}

/** A rollback is never what the manifest asks. It holds while preparing it again would give the same changes. */
function stillRollsBack({ restores, cuts }: PendingCut, live: Live | undefined): boolean {
  if (restores === undefined || !live?.record) return false;
  const changesOf = (entries: readonly CutEntry[]): string =>
    entries
      .flatMap(({ action, address, selectors }) =>
        selectors.map((one) => one + action + (action === "remove" ? "" : address)),
      )
      .sort()
      .join();
  return (
    changesOf(cuts) ===
    changesOf(toFacetCuts(diffRoutes(live.routes, routesBackAt(live.record, restores, live.routes))))
  );
}

export function rawCall({ to, data }: Pick<RawCall, "to" | "data">): RawCall {
  return { to, value: "0", data };
}

/** Equal for calls that differ only in the order of their facets and selectors, as a reordered manifest gives them. */
export function effectOf(calls: readonly { data: Hex }[]): string {
  const effects = calls.map(({ data }) => {
    try {
      const call = decodeDiamondCall(data);
      if (call.kind !== "cut") return data;
      const routes = call.cuts.flatMap(({ action, address, selectors }) =>
        selectors.map((one) => one + action + address),
      );
      return [routes.sort(), call.init?.address, call.init?.data];
    } catch (error) {
      if (error instanceof MalformedCall) return data;
      throw error;
    }
  });
  return JSON.stringify(effects);
}

function checkStillScheduled(name: string, { id, status, timelock }: PendingProposal): Finding[] {
  if (status === "current" || !isScheduled(timelock)) return [];
  return [
    {
      rule: "proposal-stale",
      severity: "warning",
      at: name,
      message: `The proposal ${id.slice(0, 10)} is not what the manifest asks, yet it is scheduled and can still be executed.`,
      hint: `Call \`cancel(${timelock.operation})\` on the timelock ${timelock.address}.`,
    },
  ];
}

/**
 * A proposal's entry is lost when nobody commits it. Where someone else cuts the diamond, and has cut it to the very
 * code that the manifest asks for, the cut is recorded all the same. It is named once, and never over an error.
 */
async function recordUnlistedProposal({ plan, context, target }: Planned): Promise<Plan> {
  const { live, inspector, session, name } = context;
  if (!live || !plan.drift || hasErrors(plan.findings)) return plan;
  if (live.owner !== undefined && live.owner === session.sender?.address) return plan;
  const desired = routesOf(target.members);
  if (plan.drift.some(({ selector }) => live.routes.get(selector) !== desired.get(selector))) return plan;

  await adopt(inspector, live, name);
  const hint = `The record has it now. Commit ${session.store.displayNameOf(name, live.address)} and the files beside it.`;
  const findings = plan.findings.map((finding) => (finding.rule === "drift" ? { ...finding, hint } : finding));
  return { ...plan, findings, drift: undefined };
}
