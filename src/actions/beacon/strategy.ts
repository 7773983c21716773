import { createFinding, isSameFinding, type Finding } from "../../common/findings";
import type { Address } from "../../common/hex";
import { count } from "../../common/words";
import { planCalls, type CallPlanInput, type RehearsedCalls } from "../../cut/calls/call-plan";
import type { PlanContext } from "../../cut/context";
import { DIRECT_CUT, type CutStrategy } from "../../cut/plan/strategy";
import type { Target } from "../../cut/target";
import { findMembers, type FleetOptions } from "../../live/members";
import { isDeploying } from "../../record/release";
import type { ProposalOptions } from "../options";
import { readPosition, readQueue, rehearseInInstances, unlikeTheFirst, type Instance } from "./instances";

/** A beacon is cut like a diamond. Its facets and init steps, though, run in its instances. */
export async function beaconStrategy(
  { session, inspector, diamond: beacon, live }: PlanContext,
  options: FleetOptions & ProposalOptions,
): Promise<CutStrategy> {
  const { snapshot } = session;
  const [queue, members] = await Promise.all([
    live ? readQueue(snapshot, beacon) : [],
    live && findMembers(session, inspector, options, beacon),
  ]);
  const { named = [], migrated = [], findings: unfound = [] } = members ?? {};
  const candidates = [...new Set([...named, ...migrated])];
  const [positions, unlike] = await Promise.all([
    Promise.all(candidates.map((address) => readPosition(snapshot, beacon, address))),
    unlikeTheFirst(inspector, migrated),
  ]);
  const known = candidates.flatMap((address, index) =>
    positions[index] === undefined ? [] : { address, awaits: queue.slice(positions[index]) },
  );
  // A proxy that is recorded as migrated may still wait for the proposal that migrates it.
  const notInstances = named.filter((address) => positions[candidates.indexOf(address)] === undefined);

  const queuesSteps = live !== undefined && !isDeploying(live.record);
  const queuedBy = ({ init }: Target): string[] => (queuesSteps ? init.map(({ id }) => id) : []);
  const instancesAfter = (target: Target): Instance[] =>
    known.map(({ address, awaits }) => ({
      address,
      awaits: [...awaits, ...queuedBy(target)],
      isHalted: awaits.length > 0,
      isDoubtful: unlike.includes(address) && !named.includes(address),
    }));
  return {
    ...DIRECT_CUT,
    beacon: { queuesSteps, instances: known.length },
    runner: beacon,
    recordStart: known.length > 0 ? members?.record : undefined,
    hasWork: known.some(({ awaits }) => awaits.length > 0),
    check: (target) => ({
      findings: [
        // An instance that nobody knows of would refuse every call from the moment that a step is queued.
        ...unfound.map((finding): Finding =>
          queuedBy(target).length > 0 ? { ...finding, severity: "error" } : finding,
        ),
        ...notInstances.map((address) => notAnInstance(address, beacon)),
      ],
      instances: instancesAfter(target).map(({ address, awaits }) => ({ address, awaits })),
      notes: [
        live
          ? describeInstances(known)
          : "This is a beacon: it holds the routes, and no state. `diamond create` makes its instances, and runs the init steps in each.",
      ],
    }),
    planCalls: (input) => planBeaconCalls(input, instancesAfter(input.target), options),
  };
}

async function planBeaconCalls(
  input: CallPlanInput,
  instances: readonly Instance[],
  options: ProposalOptions,
): Promise<RehearsedCalls> {
  // The facets' views cannot be called on the beacon itself.
  const own = await planCalls({ ...input, views: [] });
  if (instances.length === 0 || own.rehearsal.status === "reverted") return own;
  const tried = await rehearseInInstances(input, own.calls, instances, options);
  const isNew = (finding: Finding): boolean => !own.findings.some((other) => isSameFinding(other, finding));
  const findings = [...own.findings, ...tried.findings.filter(isNew)];
  return { ...tried, findings, rehearsal: { ...tried.rehearsal, canCutAgain: own.rehearsal.canCutAgain } };
}

function describeInstances(known: readonly Pick<Instance, "awaits">[]): string {
  if (known.length === 0)
    return "A cut of this beacon changes all of its instances. No instance is known, so no view functions can be compared.";
  const halted = known.filter(({ awaits }) => awaits.length > 0).length;
  const waiting =
    halted > 0
      ? ` ${count(halted, "awaits an init step, and refuses", "await an init step, and refuse")} calls until then.`
      : "";
  return `A cut of this beacon changes all of its instances, of which ${count(known.length, "is", "are")} known.${waiting}`;
}

function notAnInstance(address: Address, beacon: Address): Finding {
  return createFinding("instance-unknown", address, {
    message: `${address} is not an instance of the beacon ${beacon}, so no cut of this beacon changes it.`,
    hint: "Remove it from `diamonds`.",
  });
}
