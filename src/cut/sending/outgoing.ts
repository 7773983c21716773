import { readLoupe, type GuardedOutgoing, type Snapshot, type StateOverrides } from "../../chain/index";
import { ResumableError } from "../../chain/send/resumable";
import { applyCuts, type Routes } from "../../common/erc2535";
import { refusalError } from "../../common/errors";
import type { Address } from "../../common/hex";
import { count, quoted } from "../../common/words";
import { draftRecord, takesArguments } from "../../live/inspector";
import type { RecordUpdate } from "../../live/recording";
import type { Artifact } from "../../project/catalog";
import { withCreation } from "../../record/release";
import { newRecord } from "../../record/states";
import type { RecordStore } from "../../record/store";
import { toFacetCuts } from "../../rules/facet-cuts";
import { diffRoutes, routesOf } from "../../rules/routes";
import type { OwnerCall } from "../calls/calls";
import type { PlanContext } from "../context";
import { constructorCallsLibrary } from "../deployments/constructor-trial";
import type { Deployment } from "../deployments/deployment";
import type { Quote } from "../plan/quote";
import type { Planned } from "../plan/transition";
import { isMet, readSettings, type Setting } from "../settings/setting";
import type { PlannedStep } from "../types";

/** One diamond's share of a run. */
export interface Job {
  planned: Planned;
  calls: readonly OwnerCall[];
}

export interface Transaction extends GuardedOutgoing, Pick<OwnerCall, "halves"> {
  kind: PlannedStep["kind"];
  /** Set where only the transactions before it will show whether it is needed. */
  isNeeded?: (snapshot: Snapshot) => Promise<boolean>;
}

/** A run's transactions in the order in which they are sent, each with its guard and its update of the record. */
export function transactionsOf(
  store: RecordStore,
  deployments: readonly Deployment[],
  jobs: readonly Job[],
  quote: Quote,
): Transaction[] {
  const contexts = jobs.map(({ planned }) => planned.context);
  const created = jobs.find(({ planned }) =>
    deployments.some(({ address }) => address === planned.context.diamond),
  )?.planned;
  const transactions = [
    ...deployments.map((one) => ({ ...deploying(store, one, created), planned: quote.planned.get(one) })),
    ...inRounds(jobs.map((job) => calling(job, quote))),
  ];
  // If the only diamond has changed meanwhile, it is better to stop before its facets are paid for.
  const [only, ...others] = contexts;
  if (only?.live && others.length === 0 && transactions[0])
    transactions[0].guard ??= unchanged(only.diamond, routesOf(only.present), only.live.unpaused);
  return transactions;
}

/** `planned` is the plan of the diamond that this run deploys, if it deploys one. */
function deploying(store: RecordStore, deployment: Deployment, planned: Planned | undefined): Transaction {
  const { spec, address, libraries, keepsFactory, creates = new Map<Address, Artifact>() } = deployment;
  const created = planned?.context;
  const { artifact, constructorArgs } = spec;
  const draft = draftRecord(store, address, { facts: artifact.facts(constructorArgs), libraries, artifact });
  const note: RecordUpdate = { kind: "contract", contract: { ...draft, keepsFactory } };
  if (creates.size > 0) {
    note.others = [...creates].map(([at, one]) =>
      draftRecord(store, at, {
        facts: one.facts(takesArguments(one) ? undefined : "0x"),
        libraries: {},
        artifact: one,
      }),
    );
  }
  if (address === created?.diamond) {
    // A project's own constructor may route everything, and then no cut follows.
    const needsCut = planned!.calls.some(({ kind }) => kind === "cut");
    const deployer = created.deployer.address;
    const record = newRecord(created.name, created.session.snapshot.chainId, address);
    note.creates = {
      record: withCreation(
        { ...record, deployer, owner: deployer, manifest: created.session.project.manifestFile },
        needsCut,
      ),
      intent: { cuts: toFacetCuts(diffRoutes(new Map(), routesOf(created.present))), init: [] },
    };
  }
  const mayCallDiamond = created && constructorArgs?.includes(created.diamond.slice(2).toLowerCase());
  const waitsForEarlier = address === created?.diamond || mayCallDiamond || constructorCallsLibrary(spec);
  return {
    ...deployment.transaction,
    kind: "deploy",
    label: `deploy ${artifact.contract.name}`,
    waitsForEarlier,
    earlierState: address === created?.diamond ? stateBeforeShippedCore(deployment, created) : undefined,
    note,
  };
}

/**
 * A shipped core's constructor needs only the code of its facets, and reverts without it. So a node that ignores
 * overrides gives no estimate, where a call to a launcher that is not there yet would get a wrong one.
 */
function stateBeforeShippedCore(
  { spec, transaction: { nonce } }: Deployment,
  { planner, present, deployer }: PlanContext,
): StateOverrides | undefined {
  if (!spec.artifact.facts().core || spec.launcher) return undefined;
  const facets = planner.deployments.filter(
    (one) => one.spec !== spec && present.some(({ address }) => address === one.address),
  );
  // With an earlier nonce, the estimate would create the diamond at the address of one of those facets.
  return { ...planner.overrides(facets), ...(nonce !== undefined && { [deployer.address]: { nonce: BigInt(nonce) } }) };
}

function calling({ planned, calls }: Job, quote: Quote): Transaction[] {
  const { name, diamond, present, live } = planned.context;
  const lastCut = calls.findLast((call) => call.kind === "cut");
  let routes = routesOf(present);
  return calls.map((call, index) => {
    const { kind, label, to, data, intent, halves, progress, isGuess } = call;
    const settings = call.sets?.map(({ setting }) => setting);
    // After a step such as `pause()` the loupe may not answer, and stopping would leave the diamond as that step did.
    const isBegun = calls.slice(0, index).some((earlier) => earlier.progress);
    const sameRoutes = isBegun ? undefined : unchanged(diamond, routes, live?.unpaused);
    const guard = call.guard ?? (settings ? stillUnmet(diamond, settings) : sameRoutes);
    routes = applyCuts(routes, intent.cuts);
    const place = { name, address: diamond, ...(progress && { ...progress, by: planned.executor }) };
    const note: RecordUpdate =
      kind === "cut" ? { kind, ...place, intent, isLast: call === lastCut } : { kind: "step", ...place };
    return {
      kind,
      label,
      to,
      data,
      halves,
      guard,
      isNeeded: settings && isGuess ? (snapshot) => isUnmet(snapshot, diamond, settings) : undefined,
      planned: quote.planned.get(call),
      note: call.note ? call.note() : note,
    };
  });
}

/** A diamond's calls follow one another, but those of different diamonds can be pending together. */
function inRounds(queues: readonly Transaction[][]): Transaction[] {
  const rounds = Math.max(0, ...queues.map((queue) => queue.length));
  return Array.from({ length: rounds }, (_, round) =>
    queues.flatMap((queue) => queue[round] ?? []).map((one, index) => ({ ...one, waitsForEarlier: index === 0 })),
  ).flat();
}

async function isUnmet(snapshot: Snapshot, diamond: Address, settings: readonly Setting[]): Promise<boolean> {
  const values = await readSettings(snapshot, diamond, settings);
  return settings.some((setting) => !isMet(setting, values));
}

/** The plan may come from a node that lagged. */
function stillUnmet(diamond: Address, settings: readonly Setting[]): (snapshot: Snapshot) => Promise<void> {
  return async (snapshot) => {
    if (await isUnmet(snapshot, diamond, settings)) return;
    throw new ResumableError(
      "refused",
      `${quoted(settings[0]!.label)} has been set since the plan was made, so its setter was not called.`,
    );
  };
}

function unchanged(
  diamond: Address,
  routes: Routes,
  overrides?: StateOverrides,
): (snapshot: Snapshot) => Promise<void> {
  return async (snapshot) => {
    const changes = diffRoutes(routes, routesOf((await readLoupe({ ...snapshot, overrides }, diamond))?.facets ?? []));
    if (changes.length === 0) return;
    throw refusalError(
      `The diamond's loupe changed after the plan was made (${count(changes.length, "selector")}), so the cut was not sent.`,
      "Run `diamond plan` to see what someone else has cut.",
    );
  };
}
