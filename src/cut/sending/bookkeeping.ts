import type { Address } from "../../common/hex";
import { RULES } from "../../common/rules";
import { recordDispatch } from "../../live/dispatch";
import { adopt } from "../../live/drift";
import { draftRecord, type Inspector } from "../../live/inspector";
import { withReleaseEnded } from "../../record/release";
import { newRecord, withStorageOf } from "../../record/states";
import type { Planned } from "../plan/transition";

/** Reads all that `recordStart` will ask of the chain. The inspector keeps the answers. */
export async function readForRecord(planned: Planned): Promise<void> {
  const { context, target, dispatch } = planned;
  const { inspector, planner, live } = context;
  const deployed = new Set(planner.deployments.map(({ address }) => address));
  const contracts = [...(live?.members ?? []), ...planner.found, dispatch?.defaultImplementation ?? []].flat();
  const addresses = [...contracts.map(({ address }) => address), ...takenAsTheyAre(planned)];
  // A record may remain at the address of a new contract, from a development chain that was reset.
  const replaced = target.members.filter(({ address }) => deployed.has(address));
  await Promise.all([
    ...addresses.map((address) => readWithLibraries(inspector, address)),
    ...replaced.map(({ address }) => inspector.recorded(address)),
  ]);
}

async function readWithLibraries(inspector: Inspector, address: Address): Promise<void> {
  const found = await inspector.identify(address);
  if (!found || found.recorded?.code || found.recorded?.core) return;
  await Promise.all(Object.values(found.libraries).map((library) => readWithLibraries(inspector, library)));
}

/** The contracts of the plan that it neither deploys nor has found at their CREATE2 addresses. */
function takenAsTheyAre({ context: { planner }, target }: Planned): Address[] {
  const placed = [...planner.deployments, ...planner.found];
  const isNew = new Set(placed.map(({ address }) => address));
  return [
    ...[...target.members, ...target.init.map((step) => step.member)].map(({ address }) => address),
    ...placed.flatMap(({ libraries }) => Object.values(libraries)),
  ].filter((address) => !isNew.has(address));
}

/**
 * Writes what is true before anything is sent: the diamond as it is, and the contracts that the plan takes as they are.
 * A run that is killed afterwards then lacks only what the journal holds.
 */
export async function recordStart(planned: Planned): Promise<void> {
  const { plan, context, strategy } = planned;
  const { inspector, planner, live, name, diamond } = context;
  const { store } = inspector;
  if (live) {
    const manifest = plan.steps.length > 0 ? context.session.project.manifestFile : undefined;
    const record = await adopt(inspector, live, name, { manifest });
    if (planned.dispatch) await recordDispatch(inspector, record, live.members, planned.dispatch);
  }
  // A development chain that was reset repeats its addresses and hashes, so its old record would pass for the new
  // one's.
  else if (plan.isNew && store.readDiamond(name, diamond))
    store.writeDiamond(newRecord(name, inspector.snapshot.chainId, diamond));
  strategy.recordStart?.(plan.steps.length > 0);

  for (const { spec, address, libraries } of planner.found) {
    if (await inspector.recorded(address)) continue;
    const facts = spec.artifact.facts(spec.constructorArgs);
    await inspector.write(draftRecord(store, address, { facts, libraries, artifact: spec.artifact }));
  }
  await Promise.all(takenAsTheyAre(planned).map((address) => inspector.record(address)));
  await recordNewNames(planned);
}

/**
 * A facet's source can change without its code: a field or the contract is renamed. The record then takes the new
 * description, so that a waived rename is not reported forever. A run that changes nothing else leaves it alone, as
 * every comment would otherwise move its line numbers.
 */
async function recordNewNames({ plan, context, target }: Planned): Promise<void> {
  const { inspector, live, name, diamond } = context;
  const { store } = inspector;
  const wasNamed = new Map(live?.members.map((member) => [member.address, member.name]));
  const kept = target.members.filter((member) => wasNamed.has(member.address));
  const isRenamed = kept.some((member) => member.facts && member.facts.name !== wasNamed.get(member.address));
  const waivesStorage = plan.waived.some(({ rule }) => RULES[rule].topic === "storage");
  if (plan.steps.length === 0 && !isRenamed && !waivesStorage) return;

  for (const { address, facts } of target.members) {
    const recorded = await inspector.recorded(address);
    if (!recorded || !facts || facts.identity !== recorded.identity) continue;
    const { name, source, abi, selectors, analysis } = facts;
    store.writeContract({ ...recorded, name, source, abi, selectors, analysis });
  }
  const record = store.readDiamond(name, diamond);
  if (record && plan.steps.length === 0) store.writeDiamond(withStorageOf(record, target.members));
}

/** For a plan that has no call left. */
export function recordEnd({ context: { inspector, name, diamond } }: Planned): void {
  const record = inspector.store.readDiamond(name, diamond);
  if (record?.releases) inspector.store.writeDiamond(withReleaseEnded(record));
}
