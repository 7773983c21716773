import { readLoupe, sendAll, type GuardedOutgoing, type Snapshot } from "../chain/index";
import { DiamondError, inputError } from "../common/errors";
import type { Address } from "../common/hex";
import { formatEther } from "../common/units";
import { count, listOf } from "../common/words";
import { toFacetCuts } from "../plan/facet-cuts";
import { diffRoutes, routesOf, type Routes } from "../plan/routes";
import type { Journal } from "../record/journal";
import { applyCuts, newRecord } from "../record/states";
import type { OwnerCall } from "./calls";
import { constructorCallsLibrary, type Deployment } from "./deployments";
import { deploymentLabel } from "./describe";
import { recordStart } from "./bookkeeping";
import type { Groundwork } from "./groundwork";
import { draftRecord, Inspector } from "./inspector";
import { readOwners } from "./live";
import { recordMined, type Note } from "./recording";
import { requireSender } from "./session";
import type { Planned } from "./transition";
import type { SentTransaction } from "./types";

/** Throws unless the session's account can send the deployments and `calls`, and pay for them. */
export function checkSender({ ground, executor }: Planned, calls: readonly OwnerCall[]): void {
  const { session, planner, balance, gasPrice, diamond } = ground;
  const sender = requireSender(session);
  if (calls.length > 0 && sender.address !== executor) {
    throw inputError(
      `The signer, ${sender.address}, is not the owner of ${diamond}: ${executor} is.`,
      "Send from the owner (--from, or its key), or run `diamond cut --prepare` to get the transaction for it.",
    );
  }
  const amounts = [...planner.deployments, ...calls].map(({ gas }) => gas);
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
  const { ground, explainRevert } = planned;
  const { session, planner, diamond, name, present } = ground;
  const { snapshot, store, project } = session;
  await recordStart(planned);
  const transactions = [
    ...planner.deployments.map((deployment) => deploying(ground, deployment)),
    ...calling(ground, calls),
  ];
  if (transactions.length === 0) return [];
  // Better to stop before the facets are paid for.
  if (ground.live) transactions[0]!.guard ??= unchanged(diamond, routesOf(present));

  const onProgress = (text: string): void => project.progress(text);
  const context = {
    ...snapshot,
    sender: requireSender(session),
    options: session.sendOptions,
    journal,
    onProgress,
    explainRevert,
  };
  const mined = await sendAll(context, transactions);

  const after = new Inspector({ ...snapshot, block: Math.max(...mined.map(({ block }) => block)) }, store);
  const [loupe, { owner }] = await Promise.all([
    readLoupe(after.snapshot, diamond),
    readOwners(after.snapshot, diamond),
    ...[
      ...planner.deployments,
      ...present,
      ...planned.target.members,
      ...planned.target.init.map((step) => step.member),
    ].map(({ address }) => after.code(address)),
  ]);
  await recordMined(
    after,
    transactions.map(({ note }, index) => ({ note, mined: mined[index]! })),
  );
  const record = store.readDiamond(name, diamond);
  if (record) store.writeDiamond({ ...record, owner });
  journal.clear();

  const expected = applyCuts(
    routesOf(present),
    calls.flatMap((call) => call.intent.cuts),
  );
  confirmRoutes(routesOf(loupe?.facets ?? []), expected);
  return mined.map(({ hash, block, gasUsed }, index) => ({
    label: transactions[index]!.label,
    hash,
    block,
    gasUsed: Number(gasUsed),
  }));
}

function deploying({ session, name, diamond, present, deployer }: Groundwork, deployment: Deployment): GuardedOutgoing {
  const { wanted, address, libraries, keepsFactory } = deployment;
  const { artifact, constructorArgs } = wanted;
  const contract = {
    ...draftRecord(session.store, address, { facts: artifact.facts(constructorArgs), libraries, artifact }),
    keepsFactory,
  };
  const note: Note = { kind: "contract", contract };
  if (address === diamond) {
    const record = {
      ...newRecord(name, session.snapshot.chainId, diamond),
      deployer: deployer.address,
      owner: deployer.address,
      deploying: true as const,
    };
    note.creates = { record, intent: { cuts: toFacetCuts(diffRoutes(new Map(), routesOf(present))), init: [] } };
  }
  const mayCallDiamond = constructorArgs?.includes(diamond.slice(2).toLowerCase());
  const waitsForEarlier = address === diamond || mayCallDiamond || constructorCallsLibrary(wanted);
  return { ...deployment.transaction, label: deploymentLabel(deployment), waitsForEarlier, note };
}

function calling({ name, diamond, present }: Groundwork, calls: readonly OwnerCall[]): GuardedOutgoing[] {
  const lastCut = calls.findLast((call) => call.kind === "cut");
  let routes = routesOf(present);
  return calls.map((call) => {
    const { kind, label, to, data, intent } = call;
    const guard = unchanged(diamond, routes);
    routes = applyCuts(routes, intent.cuts);
    const note: Note | undefined =
      kind === "cut" ? { kind, name, address: diamond, intent, isLast: call === lastCut } : undefined;
    return { label, to, data, waitsForEarlier: true, guard, note };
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
