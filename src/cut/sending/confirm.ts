import { readLoupe, sendAll, type Mined, type SendContext, type Settled } from "../../chain/index";
import { RevertError } from "../../chain/read/evm-error";
import type { Snapshot } from "../../chain/types";
import { applyCuts, type Routes } from "../../common/erc2535";
import { refusalError, type SentTransaction } from "../../common/errors";
import type { Address } from "../../common/hex";
import { listOf, quoted } from "../../common/words";
import { Inspector } from "../../live/inspector";
import { readOwners } from "../../live/owners";
import { recordBlocks, recordMined } from "../../live/recording";
import { requireSender, type Session } from "../../project/session";
import type { Journal } from "../../record/journal";
import { diffRoutes, routesOf } from "../../rules/routes";
import type { OwnerCall } from "../calls/calls";
import type { Planned } from "../plan/transition";
import { isMet, readSettings, type Setting } from "../settings/setting";
import { failureAfter, sentOf } from "./failure";
import type { Job, Transaction } from "./outgoing";

/** Every node behind a load balancer has a block this far behind the newest, and none has dropped its state. */
const RECENT_BLOCKS = 16;

/** Sends the transactions, records what they did, and confirms that each diamond has the routes that its calls give. */
export async function sendAndConfirm(
  session: Session,
  transactions: readonly Transaction[],
  jobs: readonly Job[],
  journal: Journal,
  chain: Pick<SendContext, "limits" | "chargesGasLimit">,
): Promise<SentTransaction[]> {
  if (transactions.length === 0) return [];
  const { snapshot, project, sendOptions: options } = session;
  const reporting = { onProgress: project.progress, explainRevert: jobs[0]?.planned.explainRevert };
  const context = { ...snapshot, ...reporting, ...chain, sender: requireSender(session), options, journal };
  const landed = new Map<Transaction, Mined>();
  // After many confirmations, a full node no longer has the state of the block that holds a transaction.
  let seen = snapshot.block;
  const onHead = (block: number): void => void (seen = Math.max(seen, block - RECENT_BLOCKS));
  const newest = (): number => Math.max(seen, ...[...landed.values()].map(({ block }) => block));
  const send = async (some: readonly Transaction[]): Promise<void> =>
    void (await sendAll({ ...context, block: newest(), onHead }, some, (transaction, mined) =>
      landed.set(transaction, mined),
    ));
  try {
    await sendNeeded(
      transactions.filter(({ halves }) => !halves),
      send,
      () => ({ ...snapshot, block: newest() }),
    );
    const settled = [...landed].map(([{ note }, mined]) => ({ note, mined }));
    if (settled.length > 0)
      await recordAndConfirm(new Inspector({ ...snapshot, block: newest() }, session.store), settled, jobs, journal);
    const failures = await sendEach(
      transactions.filter(({ halves }) => halves),
      send,
      landed,
    );
    journal.clear();
    if (failures.length > 0) {
      throw refusalError(
        failures.map(({ message }) => message).join("\n"),
        "Every other instance has run its steps. The beacon's owner can unblock this one with `skipSteps(instance, count)`. If it is not yours, take it out of the fleet's record.",
      );
    }
    return [...landed].map(sentOf);
  } catch (error) {
    throw failureAfter([...landed], transactions.filter(({ kind }) => kind === "cut").length, error);
  }
}

async function sendNeeded(
  transactions: readonly Transaction[],
  send: (some: readonly Transaction[]) => Promise<void>,
  newest: () => Snapshot,
): Promise<void> {
  let queued: Transaction[] = [];
  for (const transaction of transactions) {
    if (transaction.isNeeded) {
      await send(queued);
      queued = [];
      if (!(await transaction.isNeeded(newest()))) continue;
    }
    queued.push(transaction);
  }
  await send(queued);
}

/**
 * A call can pass its rehearsal and still revert when it is mined. It is then halved until the job at fault stands
 * alone.
 */
async function sendEach(
  transactions: readonly Transaction[],
  send: (some: readonly Transaction[]) => Promise<void>,
  landed: ReadonlyMap<Transaction, Mined>,
): Promise<RevertError[]> {
  try {
    await send(transactions);
    return [];
  } catch (error) {
    if (!(error instanceof RevertError)) throw error;
    const parts: Transaction[] =
      transactions.length > 1
        ? transactions.filter((one) => !landed.has(one))
        : transactions[0]!.halves!().map(({ kind, label, to, data, halves }) => ({ kind, label, to, data, halves }));
    const failures = parts.length === 0 ? [error] : [];
    for (const part of parts) failures.push(...(await sendEach([part], send, landed)));
    return failures;
  }
}

async function recordAndConfirm(
  after: Inspector,
  settled: readonly Settled[],
  all: readonly Job[],
  journal: Journal,
): Promise<void> {
  const { store } = after;
  const jobs = all.filter(({ planned, calls }) => !endsMidway(planned, calls));
  const outcomes = await Promise.all(jobs.map((job) => readOutcome(after, job)));
  await recordMined(after, settled);
  for (const { context } of all.map(({ planned }) => planned))
    recordBlocks(store, store.readDiamond(context.name, context.diamond), settled);
  jobs.forEach(({ planned }, index) => {
    const record = store.readDiamond(planned.context.name, planned.context.diamond);
    if (record) store.writeDiamond({ ...record, owner: outcomes[index]!.owner });
  });
  journal.clear();
  jobs.forEach(({ planned, calls }, index) => {
    const cuts = calls.flatMap((call) => call.intent.cuts);
    confirmRoutes(outcomes[index]!.routes, applyCuts(routesOf(planned.context.present), cuts));
    confirmSettings(outcomes[index]!.unmet);
  });
}

/** Between the steps of a cut, a diamond may be paused and answer no view. */
function endsMidway({ calls: planned, contents: { progress } }: Planned, sent: readonly OwnerCall[]): boolean {
  const isBegun = sent.length > 0 || (progress !== undefined && progress.made + progress.owed.length > 0);
  return isBegun && planned.slice(sent.length).some(({ progress }) => progress);
}

/** The code that the record will ask for comes in the same trip. */
async function readOutcome(
  after: Inspector,
  { planned: { context, target }, calls }: Job,
): Promise<{ routes: Routes; owner?: Address; unmet: Setting[] }> {
  const settings = calls.flatMap(({ sets = [] }) => sets.map(({ setting }) => setting));
  const { diamond, planner, present } = context;
  const contracts = [...planner.deployments, ...present, ...target.members, ...target.init.map((step) => step.member)];
  const [loupe, { owner }, values] = await Promise.all([
    readLoupe(after.snapshot, diamond),
    readOwners(after.snapshot, diamond, context.dialect.sender),
    readSettings(after.snapshot, diamond, settings),
    ...contracts.map(({ address }) => after.code(address)),
  ]);
  return { routes: routesOf(loupe?.facets ?? []), owner, unmet: settings.filter((one) => !isMet(one, values)) };
}

function confirmSettings(unmet: readonly Setting[]): void {
  if (unmet.length === 0) return;
  throw refusalError(
    `The setters were called, but the diamond does not return the manifest's value for ${listOf(unmet.map(({ label }) => quoted(label)))}.`,
    "Run `diamond plan` to see what it returns.",
  );
}

function confirmRoutes(live: Routes, expected: Routes): void {
  const wrong = diffRoutes(live, expected).map(({ selector }) => selector);
  if (wrong.length === 0) return;
  throw refusalError(
    `The loupe does not show the planned routes for ${listOf(wrong)}.`,
    "Run `diamond plan` to see the difference.",
  );
}
