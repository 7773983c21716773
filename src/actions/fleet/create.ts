import { parseAddress } from "../../common/address";
import { mapInGroups } from "../../common/concurrency";
import { inputError } from "../../common/errors";
import { ZERO_ADDRESS, type Hex } from "../../common/hex";
import { didYouMean } from "../../common/suggest";
import { quoted } from "../../common/words";
import { openSharedContext, plannerFor } from "../../cut/context";
import { withLockedSession, withPlanningSession } from "../../cut/sending/resume";
import { rememberCreations } from "../../live/creations";
import { readSalt, type Argument, type Spec } from "../../manifest/index";
import { refuseSecretArguments, secretsOf } from "../../manifest/secrets";
import type { Catalog } from "../../project/catalog";
import { otherCoreError } from "../../project/other-core";
import type { ManifestSession } from "../../project/session";
import { recordCreations, type Creation } from "../../record/fleet";
import { readQueue } from "../beacon/instances";
import { coreOf } from "../cut/context";
import { planSettledBeacon } from "../cut/plan";
import { planDiamond, planInstance, type CreationContext, type SettledBeacon } from "./creation";
import { placeFactory, predict } from "./factory";
import { assemble, entryOf, executeFleet, withoutProgress, type Entry, type Fleet } from "./run";
import type { FleetMember, FleetPlan, FleetResult, FleetRunOptions } from "./types";

export interface CreateOptions extends FleetRunOptions {
  /**
   * One for each diamond: 32 bytes of hex, or any other text, which is hashed. With none, only the factory is deployed.
   */
  salts?: string[];
  /** Of each new diamond. By default the network's `owner`, else the factory's. */
  owner?: string;
  /** Arguments in place of the manifest's, by the id of an init step. */
  args?: Record<string, Argument[]>;
}

/**
 * Creates and initializes one diamond for each salt, deploying the factory if there is none. With a beacon's manifest
 * they are its instances. A salt whose diamond exists is left as it is.
 */
export function createDiamonds(options: CreateOptions = {}): Promise<FleetResult> {
  return withLockedSession({ throwaway: true, ...options }, async ({ session, catalog, journal }) =>
    executeFleet(await planCreations(session, catalog, options), journal, options),
  );
}

/** Where `createDiamonds` would put each diamond and what it would send, without sending anything. */
export function predictDiamonds(options: CreateOptions = {}): Promise<FleetPlan> {
  return withPlanningSession(
    options,
    async (session, catalog) => (await planCreations(session, catalog, options)).plan,
  );
}

async function planCreations(opened: ManifestSession, catalog: Catalog, options: CreateOptions): Promise<Fleet> {
  if (options.address !== undefined && !opened.spec.beacon)
    throw inputError(
      "A new diamond's address follows from its salt, so --address can only name a beacon.",
      "Remove the flag. To name a factory, pass --factory.",
    );
  const kind = coreOf(opened).factory;
  if (!kind)
    throw otherCoreError(
      opened.spec,
      "The factory creates diamonds on the reference core or the lean one",
      "Remove `core`, or deploy each diamond with `diamond cut --new`.",
    );
  const salts = readSalts(options.salts ?? []);
  const shared = await openSharedContext(opened, catalog, options);
  const beacon = opened.spec.beacon ? await readSettledBeacon(opened, catalog, options, shared) : undefined;
  const session = withoutProgress({ ...opened, spec: withArguments(opened.spec, options.args ?? {}) });
  const { project, spec, secrets } = session;
  refuseSecretArguments(spec, [...secrets, ...secretsOf(project.environment, project.manifest().manifest)]);
  const planner = await plannerFor(session, shared);
  const factory = await placeFactory(session, shared, planner, kind, options);
  const owner =
    options.owner === undefined
      ? (session.spec.network.owner ?? factory.owner)
      : parseAddress(options.owner, "--owner");
  const creation = { session, catalog, shared, planner, factory, owner, options };

  const entries = await mapInGroups([...salts], async ([hash, salt]) => {
    const entry = await planOne(creation, hash, beacon);
    return { ...entry, member: { ...entry.member, salt } };
  });
  const onlyFactory = entries.every(({ planned }) => !planned);
  const recordFactory = onlyFactory ? factory.recordStart : undefined;
  const fleet = await assemble(opened, shared, entries, { factory: factory.address }, recordFactory);

  const withStatus = (...statuses: FleetMember["status"][]): Creation[] =>
    [...salts.keys()].flatMap((salt, index) => {
      const { address, status } = entries[index]!.member;
      const origin = { factory: factory.address, salt, beacon: beacon?.address ?? ZERO_ADDRESS };
      return statuses.includes(status) ? { address, ...origin } : [];
    });
  rememberCreations(opened, factory.address, withStatus("exists"));
  const recordStart = (): void => {
    recordFactory?.();
    if (fleet.accepted.length > 0) recordCreations(opened, withStatus("exists", "new"));
  };
  return { ...fleet, recordStart };
}

async function planOne(creation: CreationContext, salt: Hex, beacon: SettledBeacon | undefined): Promise<Entry> {
  const address = await predict(creation.session, creation.factory, salt, beacon?.address ?? ZERO_ADDRESS);
  if ((await creation.shared.inspector.code(address)) !== "0x")
    return { member: { address, status: "exists", findings: [] } };
  const planned = await (beacon ? planInstance(creation, salt, address, beacon) : planDiamond(creation, salt, address));
  const entry = entryOf(planned);
  const [call] = entry.member.status === "new" ? planned.calls : [];
  return {
    ...entry,
    member: { ...entry.member, owner: creation.owner, creation: call && { to: call.to, data: call.data } },
  };
}

async function readSettledBeacon(...args: Parameters<typeof planSettledBeacon>): Promise<SettledBeacon> {
  const { context, target } = await planSettledBeacon(...args);
  const queue = await readQueue(context.session.snapshot, context.diamond);
  return { address: context.diamond, members: target.members, queued: queue.length };
}

/** Each salt as it was given, by its 32 bytes. */
function readSalts(given: readonly string[]): Map<Hex, string> {
  const salts = new Map<Hex, string>();
  for (const salt of given) {
    if (salt.trim() === "")
      throw inputError("A salt is empty.", "If you passed a shell variable, check that it is set.");
    const hash = readSalt(salt) as Hex;
    if (salts.has(hash))
      throw inputError(`The salt ${quoted(salt)} is given twice.`, "Give each diamond its own salt.");
    salts.set(hash, salt);
  }
  return salts;
}

function withArguments(spec: Spec, args: NonNullable<CreateOptions["args"]>): Spec {
  const ids = spec.init.map(({ id }) => id);
  const stray = Object.keys(args).find((id) => !ids.includes(id));
  if (stray !== undefined) {
    throw inputError(
      `--args names ${quoted(stray)}, which is not an init step.${didYouMean(stray, ids)}`,
      "Use the `id` of a step in the manifest.",
    );
  }
  const given = new Map(Object.entries(args));
  const isGiven = ([section, index, key]: readonly (string | number)[]): boolean =>
    section === "init" && key === "args" && given.has(ids[Number(index)]!);
  return {
    ...spec,
    init: spec.init.map((step) => ({ ...step, args: given.get(step.id) ?? step.args })),
    // A mistake in them is not the manifest's.
    locate: (path) => (isGiven(path) ? {} : spec.locate(path)),
  };
}
