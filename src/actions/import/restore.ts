import fs from "node:fs";
import { inputError } from "../../common/errors";
import { asWarnings, type Finding } from "../../common/findings";
import type { Address, Hex } from "../../common/hex";
import { possibleDeployers } from "../../cut/deployments/reuse";
import { readCreation } from "../../live/deployment";
import { readDispatch, recordDispatch } from "../../live/dispatch";
import { adopt, readDrift } from "../../live/drift";
import { Inspector } from "../../live/inspector";
import { catchUp, findRecord, noDiamondAt, readInitRun, readLive, type Live } from "../../live/live";
import { pastStatesOf, rebuildStorageHistory } from "../../live/past-storage";
import { followReleases } from "../../live/releases/follow";
import { checkRoutesConfirmed } from "../../live/route-trial";
import { readTimeline, type PastCut, type Timeline } from "../../live/timeline";
import type { ManifestSession } from "../../project/session";
import { findOwningManifest } from "../../project/shared-name";
import { newRecord } from "../../record/states";
import type { DiamondRecord } from "../../record/types";
import type { Change } from "../../rules/changes";
import { unknownDefault } from "../../rules/checks";
import { withPastStates } from "./states";
import { surveyContracts, type Sources, type Survey } from "./survey";

export interface Restored {
  session: ManifestSession;
  inspector: Inspector;
  /** With the record as it was written. */
  live: Live & { record: DiamondRecord };
  /** The accounts that a plan takes for possible deployers of the facets. */
  senders: Address[];
  /** The record before this run; undefined on a first import. */
  earlier?: DiamondRecord;
  /** What had been cut outside this tool since the record was written. */
  drift: Change[];
  findings: Finding[];
  /** For a new manifest: the cuts with their init calls, the diamond's `Dispatch.routers`, and its creation's data. */
  cuts: PastCut[];
  routers: Address[];
  creation?: Hex;
  fromExplorers: Survey["fromExplorers"];
}

/** Writes the diamond at `address` into the record: its routes, its earlier states, and all that it has stored. */
export async function restoreRecord(
  opened: ManifestSession,
  address: Address,
  sources: Sources,
  { wasMerged = false } = {},
): Promise<Restored> {
  checkNameIsFree(opened, address);
  const stored = findRecord({ ...opened, address });
  const session = await catchUp(opened, stored);
  const { snapshot, store, spec, project } = session;
  const first = new Inspector(snapshot, store, sources.catalogs, sources.preferred);
  const found = await readLive(first, address, { record: stored, spec, initIds: spec.init.map((step) => step.id) });
  if (!found) throw noDiamondAt(address, snapshot);

  project.progress("reading the diamond's earlier cuts");
  const timeline = await readTimeline(snapshot, found, session.isDevelopment ? undefined : stored?.createdAt);
  const isStale = stored && session.isDevelopment && isOfAnotherChain(stored, timeline);
  if (isStale) project.progress("This chain was reset after the record was written, so a new record is started.");
  const live = await followReleases(first, isStale ? { ...found, record: undefined } : found);
  const known = live.record;

  const ids = timeline.cuts.flatMap(({ calls }) => calls.flatMap(({ id }) => id ?? []));
  const [creation, alsoRun] = await Promise.all([
    readCreation(snapshot, address, timeline.cuts[0]),
    readInitRun(snapshot, address, ids),
  ]);
  const record = {
    ...withPastStates(known ?? newRecord(spec.name, snapshot.chainId, address), timeline.cuts),
    deployer: known?.deployer ?? creation?.deployer,
    createdAt: known?.createdAt ?? creation?.block,
  };
  const cuts = timeline.cuts.map((cut, index) =>
    index === 0 && creation ? { ...cut, calls: [...cut.calls, ...creation.calls] } : cut,
  );
  const senders = possibleDeployers({ ...session, sender: undefined }, live, record);
  const survey = await surveyContracts(session, first, sources, live, pastStatesOf(cuts, record), senders);

  const { inspector, present: members } = survey;
  const hasNews = wasMerged || record.states.length !== known?.states.length || (await knowsMore(survey));
  const storage = hasNews ? rebuildStorageHistory(record.storage, survey.pastStates) : record.storage;
  const current = { ...live, members, initRun: new Set([...alsoRun, ...live.initRun]) };
  const drift = await readDrift(inspector, current);
  const base = record.states.length > 0 ? { ...record, storage } : undefined;
  const manifest = project.manifestFile ?? known?.manifest;
  const adopted = await adopt(inspector, { ...current, record: base }, spec.name, { main: true, manifest });
  const dispatch = await readDispatch(inspector, current);
  const written = await recordDispatch(inspector, adopted, members, dispatch);
  await recordContracts(survey);
  // It had a file of its own while the name stood for another diamond.
  const ownFile = store.pathOf(`${spec.name}.${address}.json`);
  if (ownFile) fs.rmSync(ownFile, { force: true });

  const findings = [
    ...asWarnings(checkRoutesConfirmed(current)),
    ...survey.findings,
    ...unknownDefault(dispatch.defaultImplementation, "warning"),
    ...timeline.findings,
  ];
  const past = { earlier: known, cuts, routers: dispatch.routers, creation: creation?.data };
  return {
    session,
    inspector,
    live: { ...current, record: written },
    senders,
    drift,
    findings,
    ...past,
    fromExplorers: survey.fromExplorers,
  };
}

/** Importing another diamond under a name would take that name from the manifest that has it. */
function checkNameIsFree({ project, spec, store }: ManifestSession, address: Address): void {
  const main = store.readDiamond(spec.name);
  const other = main?.manifest !== undefined && main.address !== address && findOwningManifest(project, spec, main, []);
  if (!other) return;
  throw inputError(
    `${other} has the name ${spec.name} already, for the diamond ${main.address}.`,
    "Give this diamond another `name`.",
  );
}

/** A development chain that restarts gives a new diamond the address of the old one. */
function isOfAnotherChain({ states }: DiamondRecord, { cuts, isComplete }: Timeline): boolean {
  const last = states.findLast(({ transactions }) => transactions.length > 0)?.transactions.at(-1);
  return isComplete && last !== undefined && !cuts.some(({ transaction }) => transaction === last);
}

/** Whether anything was learnt of a contract that the record does not hold yet. */
async function knowsMore({ inspector, pastStates, recovered }: Survey): Promise<boolean> {
  const found = await Promise.all(pastStates.flat().map(({ address }) => inspector.identify(address)));
  return recovered.size > 0 || found.some((contract) => contract && !contract.recorded);
}

async function recordContracts({ inspector, pastStates, recovered }: Survey): Promise<void> {
  const { store } = inspector;
  const addresses = new Set(pastStates.flat().map(({ address }) => address));
  for (const address of addresses) await inspector.record(address);
  for (const [address, constructorArgs] of recovered) {
    store.writeContract({ ...store.readContract(address)!, constructorArgs });
  }
}
