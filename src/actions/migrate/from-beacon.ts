import { getAddress } from "ethers/address";
import { encodeCall } from "../../chain/abi/diamond-abi";
import type { Snapshot } from "../../chain/index";
import { tryReadLogs } from "../../chain/read/events";
import { readBeacon, readBeaconImplementation, readOwner } from "../../chain/read/proxy";
import { filterAsync } from "../../common/concurrency";
import { inputError } from "../../common/errors";
import { createFinding, type Finding } from "../../common/findings";
import { hashText, toWord, ZERO_ADDRESS, type Address } from "../../common/hex";
import { count } from "../../common/words";
import { checkQueuedSteps } from "../../cut/assess/beacon";
import type { OwnerCall } from "../../cut/calls/calls";
import type { SharedContext } from "../../cut/context";
import { DIRECT_CUT, type CutStrategy } from "../../cut/plan/strategy";
import { planTransition, type Planned } from "../../cut/plan/transition";
import { listedDiamonds } from "../../live/members";
import type { Catalog } from "../../project/catalog";
import type { ManifestSession } from "../../project/session";
import { updateFleetRecord } from "../../record/fleet";
import { withStorageOf } from "../../record/states";
import { readQueue, rehearseInInstances, runsCodeOf, unlikeTheFirst } from "../beacon/instances";
import { planSettledBeacon } from "../cut/plan";
import type { MigrateOptions } from "../options";
import { upgrader } from "./control";
import { checkLostState, checkOldCode, readOldCode, upgradedMeanwhile } from "./old-code";

const UPGRADE_WORK = { gas: 40_000 };

/** OpenZeppelin's UpgradeableBeacon. */
interface OldBeacon {
  address: Address;
  implementation: Address;
  /** The proxy by which the user named it. */
  proxy?: Address;
}

/** Plans the one upgrade that makes every proxy of an old beacon an instance of the manifest's beacon diamond. */
export async function planFromBeacon(
  session: ManifestSession,
  shared: SharedContext,
  catalog: Catalog,
  oldBeacon: OldBeacon,
  options: MigrateOptions,
): Promise<Planned> {
  const { spec, snapshot, store } = session;
  const { context, target } = await planSettledBeacon(session, catalog, options, shared);
  const [old, executor, dispatcher, queue, { proxies, unfound }] = await Promise.all([
    readOldCode(shared.inspector, oldBeacon.implementation),
    readOwner(snapshot, oldBeacon.address),
    readBeaconImplementation(snapshot, context.diamond),
    readQueue(snapshot, context.diamond),
    findProxies(snapshot, oldBeacon, listedDiamonds(session, options)),
  ]);
  if (executor === undefined || executor === ZERO_ADDRESS) {
    throw inputError(
      `Nobody can upgrade the beacon ${oldBeacon.address}: it has no owner.`,
      "Its proxies can never become diamonds.",
    );
  }
  const upgrade: OwnerCall = {
    kind: "cut",
    label: "migrate the beacon",
    to: oldBeacon.address,
    data: encodeCall("upgradeTo", ["address"], [dispatcher]),
    intent: { cuts: [], init: [] },
    work: UPGRADE_WORK,
    async guard(now) {
      if ((await readBeaconImplementation(now, oldBeacon.address)) !== oldBeacon.implementation)
        throw upgradedMeanwhile(oldBeacon.address);
    },
  };
  const instances = proxies.map((address) => ({ address, awaits: queue }));
  const strategy: CutStrategy = {
    ...DIRECT_CUT,
    before: [old],
    executor: upgrader(executor),
    hasWork: true,
    check: ({ members }) => ({
      findings: [
        ...checkOldCode(old, members, options.against),
        ...unfound,
        ...checkQueuedSteps(spec, queue, instances.length),
        stillOpen(oldBeacon.address, executor),
      ],
      instances,
      notes: [
        `One transaction of ${executor} makes every proxy of ${oldBeacon.address} an instance of this beacon. ${count(proxies.length, "proxy is", "proxies are")} known.`,
        "They keep their state, so they run none of the init steps with which the beacon was deployed.",
      ],
    }),
    async planCalls(input) {
      const unlike = await unlikeTheFirst(shared.inspector, proxies);
      const listed = listedDiamonds(session, options);
      const running = instances.map((one) => ({
        ...one,
        isHalted: false,
        isDoubtful: unlike.includes(one.address) && !listed.includes(one.address),
      }));
      return checkLostState(await rehearseInInstances(input, [upgrade], running, options), input.target.members);
    },
    recordStart() {
      // Used beside the facets and then retired, which is what keeps its data reserved.
      const record = withStorageOf(store.readDiamond(spec.name, context.diamond)!, [...target.members, old]);
      store.writeDiamond(withStorageOf(record, target.members));
      updateFleetRecord(session, (fleet) => ({ migrated: [...new Set([...fleet.migrated, ...proxies])] }));
    },
  };
  return planTransition(context, target, strategy, options);
}

function stillOpen(beacon: Address, owner: Address): Finding {
  return createFinding("upgrade-path-open", beacon, {
    message: `The old upgrade path stays open: ${owner}, who owns the old beacon, can still replace the code of all of its proxies without a cut.`,
    hint: `To close it permanently, call \`renounceOwnership()\` on ${beacon} after the migration.`,
  });
}

function notSearched({ rpc }: Snapshot, beacon: Address): Finding {
  return createFinding("members-missing", beacon, {
    severity: "warning",
    message: `${rpc.label} refuses to search the whole chain for the proxies of the beacon ${beacon}, so only one is known. Any others migrate too, but are neither rehearsed nor recorded, and run no init step.`,
    hint: "Name all of its proxies with --diamonds, or use a node that serves logs over any range.",
  });
}

/** A beacon keeps no list, but each proxy names it in an event. Anyone can emit that event, so each is tried. */
async function findProxies(
  snapshot: Snapshot,
  { address, implementation, proxy }: OldBeacon,
  listed: readonly Address[],
): Promise<{ proxies: Address[]; unfound: Finding[] }> {
  const topics = [hashText("BeaconUpgraded(address)"), toWord(BigInt(address))];
  const logs = await tryReadLogs(snapshot, { topics });
  const announced = (logs ?? []).map((log) => getAddress(log.address));
  const candidates = [...new Set([...(proxy ? [proxy] : []), ...listed, ...announced])];
  const proxies = await filterAsync(candidates, async (one) => {
    const isNamed = one === proxy || listed.includes(one);
    const [beacon, runs] = await Promise.all([
      readBeacon(snapshot, one),
      isNamed || runsCodeOf(snapshot, one, implementation),
    ]);
    return beacon === address && runs;
  });
  if (proxies.length > 0)
    return { proxies, unfound: logs || listed.length > 0 ? [] : [notSearched(snapshot, address)] };
  throw inputError(
    `No proxy of the beacon ${address} was found, so there is no state on which to rehearse.`,
    "Name its proxies with --diamonds.",
  );
}
