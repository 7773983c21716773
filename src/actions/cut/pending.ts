import type { Snapshot } from "../../chain/index";
import { readEvents, tryReadLogs } from "../../chain/read/events";
import { ACCEPTANCE_SELECTORS, type Cut } from "../../common/erc2535";
import { createFinding, isRefused, type Finding } from "../../common/findings";
import { hashText, type Address, type Hex } from "../../common/hex";
import { listOf, quoted } from "../../common/words";
import type { OwnerCall } from "../../cut/calls/calls";
import { nextProposal } from "../../cut/calls/stages";
import { reviseFindings, type Planned } from "../../cut/plan/transition";
import { stillRollsBack } from "../../cut/plan/unfinished";
import type { PendingProposal } from "../../cut/types";
import { cutsIn, stepsAmong, type CutDialect } from "../../live/dialects/dialect";
import { bindSteps, readReadyAt, viewsAt } from "../../live/dialects/steps";
import { adopt } from "../../live/drift";
import {
  CALL_SCHEDULED,
  findScheduled,
  isScheduled,
  readOperation,
  type RawCall,
  type TimelockOperation,
} from "../../live/timelock";
import { closingOf, openingsOf } from "../../record/release";
import type { DiamondRecord, PendingCut } from "../../record/types";
import { effectOfCuts } from "../../rules/facet-cuts";
import { routesOf } from "../../rules/routes";

/** A recorded proposal with the state of its timelock operation. */
export interface RecordedProposal {
  cut: PendingCut;
  timelock?: TimelockOperation;
  /** How many of the dialect's steps are made for it. */
  made?: number;
  /** The diamond itself says that it holds this cut, and would make it. */
  isProposed?: boolean;
}

export const WITHDRAW_HINT =
  "Have the account that made those steps undo them, with the diamond's own function for that, such as `rescindDiamondCut`, `cancelUpgradeProposal` or `unpause`. Then run `diamond cut --discard stale`.";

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
      : tryReadLogs(snapshot, { address, topics: [hashText(CALL_SCHEDULED)] }, since));
    if (!logs) return { ...own, isUnconfirmed: true };
    const isSame = (a: Pick<RawCall, "to" | "data">, b: typeof a): boolean =>
      a.to === b.to && effectOf([a], dialect) === effectOf([b], dialect);
    return (
      (await findScheduled(snapshot, address, logs, (calls) =>
        cut.calls.every((call) => calls.some((other) => isSame(call, other))),
      )) ?? own
    );
  };
  const proposals = listedCuts(record).map(async ({ cut, made }) => {
    const [timelock, isProposed] = await Promise.all([
      read(cut),
      readProposed(snapshot, record!.address, cut, dialect),
    ]);
    return { cut, timelock, made, isProposed };
  });
  return Promise.all(proposals);
}

/** The proposals, and the cuts that are begun without one. Either can still be made. */
function listedCuts(record: DiamondRecord | undefined): Pick<RecordedProposal, "cut" | "made">[] {
  const [openings, pending] = [openingsOf(record), record?.pending ?? []];
  const unproposed = openings.filter(({ id }) => !pending.some((cut) => cut.id === id));
  return [
    ...unproposed.map(({ id, cuts, init, restores, call, made }) => ({
      cut: { id, cuts, init, restores, calls: call ? [call] : [] },
      made,
    })),
    ...pending.map((cut) => ({ cut, made: openings.find(({ id }) => id === cut.id)?.made })),
  ];
}

async function readProposed(
  snapshot: Snapshot,
  diamond: Address,
  { calls }: PendingCut,
  dialect: CutDialect,
): Promise<boolean> {
  const [cut] = cutsIn(calls, dialect);
  if (!cut || !dialect.steps.some(({ readyAt }) => readyAt)) return false;
  const read = viewsAt(snapshot, diamond);
  const steps = await bindSteps(dialect, diamond, read);
  return (await Promise.all(steps.map((step) => readReadyAt(read, step, cut)))).some(Boolean);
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
  const asked = [effectOf(calls, dialect), effectOf(nextProposal(calls), dialect)];
  // A plan for the signer leaves out the acceptance, which is the new owner's to make.
  if (target.owner !== undefined && context.live?.pendingOwner === target.owner)
    asked.push(...ACCEPTANCE_SELECTORS.map((data) => effectOf([{ data }, ...calls], dialect)));
  const isAsked = (cut: PendingCut): boolean =>
    asked.includes(effectOf(cut.calls, dialect)) || isStageOf(cut, calls, dialect);
  const left = closingOf(context.live?.record)?.left ?? 0;
  const isOwed = ({ calls: own }: PendingCut): boolean =>
    left > 0 && stepsAmong(dialect, own)[0] === dialect.steps.length - left && own.length <= left;
  return waiting.map(({ cut, timelock, made, isProposed }) => ({
    id: cut.id,
    status:
      (isAsked(cut) || stillRollsBack(cut, context.live) || isOwed(cut)) && timelock?.state !== "done"
        ? "current"
        : "stale",
    ...(cut.restores !== undefined && { restores: cut.restores }),
    calls: cut.calls.map(rawCall),
    timelock,
    ...((made ?? isProposed) && {
      made: dialect.steps.slice(0, made ?? dialect.cutStep).map(({ name }) => name),
    }),
  }));
}

/** A proposal of a cut in several steps holds only some of them, and not always one that is given the cut. */
function isStageOf(proposal: PendingCut, calls: readonly OwnerCall[], dialect: CutDialect): boolean {
  const [[own], [asked]] = [cutsIn(proposal.calls, dialect), cutsIn(calls, dialect)];
  if (dialect.steps.length === 1 || !asked) return false;
  const others = proposal.calls.filter((call) => stepsAmong(dialect, [call]).length === 0);
  if (!others.every(({ data }) => calls.some((call) => call.data === data))) return false;
  return own ? effectOfCut(own) === effectOfCut(asked) : effectOfCuts(proposal.cuts) === effectOfCuts(asked.cuts);
}

export function rawCall({ to, data }: Pick<RawCall, "to" | "data">): RawCall {
  return { to, value: "0", data };
}

/** Equal for calls that differ only in the order of their facets and selectors, as a reordered manifest gives them. */
export function effectOf(calls: readonly { data: Hex }[], dialect: CutDialect): string {
  return JSON.stringify(calls.map((call) => cutsIn([call], dialect).map(effectOfCut)[0] ?? call.data));
}

function effectOfCut({ cuts, facets, init }: Cut): string {
  const routes = cuts.flatMap(({ action, address, selectors, freezable }) =>
    selectors.map((one) => [one, action, address, freezable].join()),
  );
  const whole = Object.values({ ...facets }).map((list) => list.map(String).sort());
  return JSON.stringify([routes.sort(), whole, init?.address, init?.data]);
}

function checkStillScheduled(name: string, { id, status, timelock, made }: PendingProposal): Finding[] {
  if (status === "stale" && made) {
    const message = `The cut ${id.slice(0, 10)} no longer matches the manifest, but it was begun with ${listOf(made.map(quoted))}.`;
    return [createFinding("proposal-stale", name, { severity: "warning", message, hint: WITHDRAW_HINT })];
  }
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
  const commit = ` Commit ${session.store.displayNameOf(name, live.address)} and the files beside it.`;
  const hint = `The record has it now.${session.isDevelopment ? "" : commit}`;
  return reviseFindings({ ...planned, plan: { ...plan, drift: undefined } }, (findings) =>
    findings.map((finding) => (finding.rule === "drift" ? { ...finding, hint } : finding)),
  );
}
