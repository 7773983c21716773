import { readLoupe, sendAll, type GuardedOutgoing, type Snapshot } from "../../chain/index";
import { DiamondError, inputError } from "../../common/errors";
import type { Address } from "../../common/hex";
import { formatEther } from "../../common/units";
import { count, listOf } from "../../common/words";
import { draftRecord, Inspector } from "../../live/inspector";
import { readOwners } from "../../live/live";
import { recordMined, type RecordUpdate } from "../../live/recording";
import { toFacetCuts } from "../../plan/facet-cuts";
import { diffRoutes, routesOf, type Routes } from "../../plan/routes";
import { requireSender, type Session } from "../../project/session";
import type { Journal } from "../../record/journal";
import { applyCuts, newRecord } from "../../record/states";
import type { RecordStore } from "../../record/store";
import type { OwnerCall } from "../planning/calls";
import type { Funds, PlanContext } from "../planning/context";
import { constructorCallsLibrary, type Deployment } from "../planning/deployments";
import { deploymentLabel } from "../planning/describe";
import type { Planned } from "../planning/transition";
import type { SentTransaction } from "../types";
import { recordStart } from "./bookkeeping";

/** Throws unless the session's account can send the deployments and `calls`, and pay for them. */
export function checkSender({ plan, context, executor }: Planned, calls: readonly OwnerCall[]): void {
  const { session, planner, diamond } = context;
  const sender = requireSender(session);
  if (calls.length > 0 && sender.address !== executor) {
    const isCreation = plan.isNew && context.strategy?.executor !== undefined;
    const role = context.strategy?.before
      ? "who may upgrade the proxy"
      : `the owner of ${isCreation ? "the factory" : diamond}`;
    throw inputError(
      `The signer, ${sender.address}, is not ${role}: ${executor} is.`,
      `Send from the owner (--from, or its key), or run the same command with ${isCreation ? "--predict --json" : "--prepare"} to get the transaction for it.`,
    );
  }
  checkBalance(session, context, [...planner.deployments, ...calls]);
}

export function checkBalance(
  session: Session,
  { balance, gasPrice }: Funds,
  transactions: readonly { gas: bigint }[],
): void {
  const sender = requireSender(session);
  const amounts = transactions.map(({ gas }) => gas);
  const largest = amounts.reduce((most, gas) => (gas > most ? gas : most), 0n);
  // Each transaction is charged the going price, but a node takes it only if the balance covers its highest.
  const needed = amounts.reduce(
    (sum, gas) => sum + gas * gasPrice.expected,
    largest * (gasPrice.most - gasPrice.expected),
  );
  if (balance >= needed) return;
  throw new DiamondError(
    "refused",
    `The balance of ${sender.address} is too low: it has ${formatEther(balance)}, and this needs about ${formatEther(needed)}.`,
    {
      hint: "Send it funds, then run the same command again. Nothing was sent.",
    },
  );
}

/** Sends a plan's deployments and `calls`, confirms the result on the chain, and records it. */
export async function applyPlan(
  planned: Planned,
  calls: readonly OwnerCall[],
  journal: Journal,
): Promise<SentTransaction[]> {
  const { context } = planned;
  const { session, planner, diamond, present } = context;
  await recordStart(planned);
  const transactions = [
    ...planner.deployments.map((deployment) => deploying(context, deployment)),
    ...calling(context, calls),
  ];
  // Better to stop before the facets are paid for.
  if (context.live && transactions[0]) transactions[0].guard ??= unchanged(diamond, routesOf(present));
  return sendAndConfirm(session, transactions, [{ planned, calls }], journal);
}

/** Sends the transactions, records what they did, and confirms that each diamond has the routes that its calls give. */
export async function sendAndConfirm(
  session: Session,
  transactions: readonly GuardedOutgoing[],
  jobs: readonly { planned: Planned; calls: readonly OwnerCall[] }[],
  journal: Journal,
): Promise<SentTransaction[]> {
  if (transactions.length === 0) return [];
  const { snapshot, store, project } = session;
  const onProgress = (text: string): void => project.progress(text);
  const context = {
    ...snapshot,
    sender: requireSender(session),
    options: session.sendOptions,
    journal,
    onProgress,
    explainRevert: jobs[0]?.planned.explainRevert,
  };
  const mined = await sendAll(context, transactions);

  const after = new Inspector({ ...snapshot, block: Math.max(...mined.map(({ block }) => block)) }, store);
  const outcomes = await Promise.all(jobs.map(({ planned }) => readOutcome(after, planned)));
  await recordMined(
    after,
    transactions.map(({ note }, index) => ({ note, mined: mined[index]! })),
  );
  jobs.forEach(({ planned: { context } }, index) => {
    const record = store.readDiamond(context.name, context.diamond);
    if (record) store.writeDiamond({ ...record, owner: outcomes[index]!.owner });
  });
  journal.clear();

  jobs.forEach(({ planned, calls }, index) => {
    const cuts = calls.flatMap((call) => call.intent.cuts);
    confirmRoutes(outcomes[index]!.routes, applyCuts(routesOf(planned.context.present), cuts));
  });
  return mined.map(({ hash, block, gasUsed }, index) => ({
    label: transactions[index]!.label,
    hash,
    block,
    gasUsed: Number(gasUsed),
  }));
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

/** The deployment of a contract that needs nothing but its libraries to be there. */
export function deployingContract(
  store: RecordStore,
  deployment: Deployment,
): GuardedOutgoing & { note: RecordUpdate & { kind: "contract" } } {
  const { spec, address, libraries, keepsFactory } = deployment;
  const { artifact, constructorArgs } = spec;
  const contract = {
    ...draftRecord(store, address, { facts: artifact.facts(constructorArgs), libraries, artifact }),
    keepsFactory,
  };
  const label = deploymentLabel(deployment);
  return {
    ...deployment.transaction,
    label,
    waitsForEarlier: constructorCallsLibrary(spec),
    note: { kind: "contract", contract },
  };
}

function deploying(
  { session, name, diamond, present, deployer }: PlanContext,
  deployment: Deployment,
): GuardedOutgoing {
  const { spec, address } = deployment;
  const outgoing = deployingContract(session.store, deployment);
  if (address === diamond) {
    const record = {
      ...newRecord(name, session.snapshot.chainId, diamond),
      deployer: deployer.address,
      owner: deployer.address,
      deploying: true as const,
    };
    outgoing.note.creates = {
      record,
      intent: { cuts: toFacetCuts(diffRoutes(new Map(), routesOf(present))), init: [] },
    };
  }
  const mayCallDiamond = spec.constructorArgs?.includes(diamond.slice(2).toLowerCase());
  return { ...outgoing, waitsForEarlier: address === diamond || mayCallDiamond || outgoing.waitsForEarlier };
}

export function calling({ name, diamond, present }: PlanContext, calls: readonly OwnerCall[]): GuardedOutgoing[] {
  const lastCut = calls.findLast((call) => call.kind === "cut");
  let routes = routesOf(present);
  return calls.map((call) => {
    const { kind, label, to, data, intent } = call;
    const guard = call.guard ?? unchanged(diamond, routes);
    routes = applyCuts(routes, intent.cuts);
    const note: RecordUpdate | undefined =
      kind === "cut" ? { kind, name, address: diamond, intent, isLast: call === lastCut } : undefined;
    return { label, to, data, waitsForEarlier: true, guard, note: call.note ? call.note() : note };
  });
}

function unchanged(diamond: Address, routes: Routes): (snapshot: Snapshot) => Promise<void> {
  return async (snapshot) => {
    const changes = diffRoutes(routes, routesOf((await readLoupe(snapshot, diamond))?.facets ?? []));
    if (changes.length === 0) return;
    throw new DiamondError(
      "refused",
      `The diamond's loupe changed after the plan was made (${count(changes.length, "selector")}), so the cut was not sent.`,
      {
        hint: "Run `diamond plan` to see what someone else has cut.",
      },
    );
  };
}

function confirmRoutes(live: Routes, expected: Routes): void {
  const wrong = diffRoutes(live, expected).map(({ selector }) => selector);
  if (wrong.length === 0) return;
  throw new DiamondError(
    "refused",
    `The transactions were mined, but the loupe does not show the planned routes for ${listOf(wrong)}.`,
    {
      hint: "Run `diamond plan` to see the difference.",
    },
  );
}
