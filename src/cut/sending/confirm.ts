import { readLoupe, sendAll, type GuardedOutgoing } from "../../chain/index";
import { applyCuts, type Routes } from "../../common/erc2535";
import { refusalError } from "../../common/errors";
import type { Address } from "../../common/hex";
import { listOf } from "../../common/words";
import { Inspector } from "../../live/inspector";
import { readOwners } from "../../live/live";
import { recordMined } from "../../live/recording";
import { diffRoutes, routesOf } from "../../plan/routes";
import { requireSender, type Session } from "../../project/session";
import type { Journal } from "../../record/journal";
import type { Planned } from "../planning/transition";
import type { SentTransaction } from "../types";
import type { Job } from "./outgoing";

/** Sends the transactions, records what they did, and confirms that each diamond has the routes that its calls give. */
export async function sendAndConfirm(
  session: Session,
  transactions: readonly GuardedOutgoing[],
  jobs: readonly Job[],
  journal: Journal,
): Promise<SentTransaction[]> {
  if (transactions.length === 0) return [];
  const { snapshot, store, project, sendOptions: options } = session;
  const reporting = { onProgress: project.progress, explainRevert: jobs[0]?.planned.explainRevert };
  const context = { ...snapshot, ...reporting, sender: requireSender(session), options, journal };
  const mined = await sendAll(context, transactions);

  const after = new Inspector({ ...snapshot, block: Math.max(...mined.map(({ block }) => block)) }, store);
  const outcomes = await Promise.all(jobs.map(({ planned }) => readOutcome(after, planned)));
  const settled = transactions.map(({ note }, index) => ({ note, mined: mined[index]! }));
  await recordMined(after, settled);
  jobs.forEach(({ planned }, index) => {
    const record = store.readDiamond(planned.context.name, planned.context.diamond);
    if (record) store.writeDiamond({ ...record, owner: outcomes[index]!.owner });
  });
  journal.clear();

  jobs.forEach(({ planned, calls }, index) => {
    const cuts = calls.flatMap((call) => call.intent.cuts);
    confirmRoutes(outcomes[index]!.routes, applyCuts(routesOf(planned.context.present), cuts));
  });
  return mined.map(({ hash, block, gasUsed }, index) => {
    return { label: transactions[index]!.label, hash, block, gasUsed: Number(gasUsed) };
  });
}

/** The code that the record will ask for comes in the same trip. */
async function readOutcome(
  after: Inspector,
  { context, target }: Planned,
): Promise<{ routes: Routes; owner?: Address }> {
  const { diamond, planner, present } = context;
  const contracts = [...planner.deployments, ...present, ...target.members, ...target.init.map((step) => step.member)];
  const [loupe, { owner }] = await Promise.all([
    readLoupe(after.snapshot, diamond),
    readOwners(after.snapshot, diamond),
    ...contracts.map(({ address }) => after.code(address)),
  ]);
  return { routes: routesOf(loupe?.facets ?? []), owner };
}

function confirmRoutes(live: Routes, expected: Routes): void {
  const wrong = diffRoutes(live, expected).map(({ selector }) => selector);
  if (wrong.length === 0) return;
  throw refusalError(
    `The transactions were mined, but the loupe does not show the planned routes for ${listOf(wrong)}.`,
    "Run `diamond plan` to see the difference.",
  );
}
