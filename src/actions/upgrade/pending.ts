import { MalformedCall } from "../../chain/calldata";
import { readEvents, readLogsAtOnce } from "../../chain/events";
import type { Snapshot } from "../../chain/index";
import { ACCEPT_OWNERSHIP } from "../../common/erc2535";
import { createFinding, isRefused, type Finding } from "../../common/findings";
import { hashText, type Hex } from "../../common/hex";
import { reviseFindings, type Planned } from "../../cut/planning/transition";
import type { PendingProposal } from "../../cut/types";
import type { CutDialect } from "../../live/dialects/dialect";
import { decodeDiamondCall } from "../../live/diamond-calls";
import { adopt } from "../../live/drift";
import type { Live } from "../../live/live";
import {
  CALL_SCHEDULED,
  findScheduled,
  isScheduled,
  readOperation,
  type RawCall,
  type TimelockOperation,
} from "../../live/timelock";
import { effectOfCuts, toFacetCuts } from "../../plan/facet-cuts";
import { diffRoutes, routesOf } from "../../plan/routes";
import { routesBackAt } from "../../record/earlier-routes";
import type { DiamondRecord, PendingCut } from "../../record/types";

/** A recorded proposal with the state of its timelock operation. */
export interface RecordedProposal {
  cut: PendingCut;
  timelock?: TimelockOperation;
}

/** A plan asks for a timelock's events once. `thorough` reads them in as many queries as the node needs. */
export function readProposals(
  snapshot: Snapshot,
  record: DiamondRecord | undefined,
  dialect: CutDialect,
  { thorough = false } = {},
): Promise<RecordedProposal[]> {
  const read = async (cut: PendingCut): Promise<TimelockOperation | undefined> => {
    if (!cut.timelock) return undefined;
    const { address, operation } = cut.timelock;
    const since = cut.block ?? record!.states.findLast(({ transactions }) => transactions.length > 0)?.block ?? 0;
    const own = await readOperation(snapshot, address, operation);
    if (own.state !== "unscheduled") return own;
    const logs = await (thorough
      ? readEvents(snapshot, { address, signature: CALL_SCHEDULED }, since)
      : readLogsAtOnce(snapshot, { address, topics: [hashText(CALL_SCHEDULED)] }, since));
    if (!logs) return { ...own, isUnconfirmed: true };
    const isSame = (a: Pick<RawCall, "to" | "data">, b: typeof a): boolean =>
      a.to === b.to && effectOf([a], dialect) === effectOf([b], dialect);
    return (
      (await findScheduled(snapshot, address, logs, (calls) =>
        cut.calls.every((call) => calls.some((other) => isSame(call, other))),
      )) ?? own
    );
  };
  return Promise.all((record?.pending ?? []).map(async (cut) => ({ cut, timelock: await read(cut) })));
}

/** The plan with its pending proposals, once the record has caught up with any that it never heard of. */
export async function withProposals(asked: Planned, waiting: readonly RecordedProposal[]): Promise<Planned> {
  const planned = await recordUnlistedProposal(asked);
  if (waiting.length === 0) return planned;
  const pending = describePending(planned, waiting);
  const stale = pending.flatMap((proposal) => checkStillScheduled(planned.plan.name, proposal));
  return reviseFindings({ ...planned, plan: { ...planned.plan, pending } }, (findings) => [...findings, ...stale]);
}

export function describePending(
  { context, target, calls }: Planned,
  waiting: readonly RecordedProposal[],
): PendingProposal[] {
  const { dialect } = context;
  const asked = [effectOf(calls, dialect)];
  // A plan for the signer leaves out the acceptance, which is the new owner's to make.
  if (target.owner !== undefined && context.live?.pendingOwner === target.owner)
    asked.push(effectOf([{ data: ACCEPT_OWNERSHIP }, ...calls], dialect));
  return waiting.map(({ cut, timelock }) => ({
    id: cut.id,
    status:
      (asked.includes(effectOf(cut.calls, dialect)) || stillRollsBack(cut, context.live)) && timelock?.state !== "done"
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

  return (
    effectOfCuts(cuts) ===
    effectOfCuts(toFacetCuts(diffRoutes(live.routes, routesBackAt(live.record, restores, live.routes))))
  );
}

export function rawCall({ to, data }: Pick<RawCall, "to" | "data">): RawCall {
  return { to, value: "0", data };
}

/** Equal for calls that differ only in the order of their facets and selectors, as a reordered manifest gives them. */
export function effectOf(calls: readonly { data: Hex }[], dialect: CutDialect): string {
  const effects = calls.map(({ data }) => {
    try {
      const call = decodeDiamondCall(data, dialect);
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
  const message = `The proposal ${id.slice(0, 10)} no longer matches the manifest, but it is scheduled and can still be executed.`;
  const hint = `Call \`cancel(${timelock.operation})\` on the timelock ${timelock.address}.`;
  return [createFinding("proposal-stale", name, { severity: "warning", message, hint })];
}

/**
 * A proposal's entry is lost when nobody commits it. Where someone else cuts the diamond, and has cut it to the very
 * code that the manifest asks for, the cut is recorded all the same. It is named once, and never over an error.
 */
async function recordUnlistedProposal(planned: Planned): Promise<Planned> {
  const { plan, context, target } = planned;
  const { live, inspector, session, name } = context;
  if (!live || !plan.drift || isRefused(plan.findings)) return planned;
  if (live.owner !== undefined && live.owner === session.sender?.address) return planned;
  const desired = routesOf(target.members);
  if (plan.drift.some(({ selector }) => live.routes.get(selector) !== desired.get(selector))) return planned;
  await adopt(inspector, { ...live, owner: live.record?.owner ?? live.owner }, name);
  const hint = `The record has it now. Commit ${session.store.displayNameOf(name, live.address)} and the files beside it.`;
  return reviseFindings({ ...planned, plan: { ...plan, drift: undefined } }, (findings) =>
    findings.map((finding) => (finding.rule === "drift" ? { ...finding, hint } : finding)),
  );
}
