import { encodeCall } from "../chain/abi/diamond-abi";
import { initStepSlot } from "../chain/abi/init-runner";
import { readLoupe, readStorage, takeSnapshot, type Loupe, type Snapshot } from "../chain/index";
import { readView } from "../chain/read/call";
import type { StateOverrides } from "../chain/types";
import { filterAsync } from "../common/concurrency";
import { OWNER_SELECTOR, type Routes } from "../common/erc2535";
import { inputError } from "../common/errors";
import { ZERO_WORD, type Address, type Hex, type Selector } from "../common/hex";
import type { Spec } from "../manifest/index";
import type { Session } from "../project/session";
import { isDeploying, isUnderway, newestBlockOf, openingsOf } from "../record/release";
import { recordedRoutes } from "../record/states";
import type { DiamondRecord } from "../record/types";
import type { DiamondContract } from "../rules/diamond-contract";
import { routesOf } from "../rules/routes";
import { STANDARDS } from "../rules/standards";
import { notADiamond, WrongContractError } from "./address-kind";
import { detectDialect } from "./dialects/detect";
import { hasCutFunction, type CutDialect } from "./dialects/dialect";
import type { Inspector } from "./inspector";
import { findUnnamedNominee, readOwners, type Owners } from "./owners";
import { tryRoutes, type RouteTrial } from "./route-trial";
import { readUnpaused } from "./unpaused";

/** A lag that a load balancer explains. A development chain that is further behind has been reset. */
const PLAUSIBLE_LAG = 2;
const LAG_PAUSES = [100, 300, 600];

/** A diamond as the chain has it. */
export interface Live extends Owners {
  address: Address;
  routes: Routes;
  members: DiamondContract[];
  routesFrom: Loupe["source"];
  /** Set where the routes come from events. */
  trial?: RouteTrial;
  dialect: CutDialect;
  /** While a release is underway: the storage on which the diamond answers its views again. */
  unpaused?: StateOverrides;

  /** The standard interfaces for which `supportsInterface` returns true. */
  declared: ReadonlySet<Selector>;
  /** Those of the asked and the recorded init steps that have run. */
  initRun: ReadonlySet<string>;
  record?: DiamondRecord;
}

/** The record of the session's diamond, if there is one. */
export function findRecord({ store, spec, address, snapshot }: Session): DiamondRecord | undefined {
  const record =
    (spec && store.readDiamond(spec.name, address)) ??
    (address ? store.diamonds().find((other) => other.address === address) : undefined);
  if (!record || record.chainId === snapshot.chainId) return record;
  throw inputError(
    `${store.displayName(`${record.name}.json`)} is a record of chain id ${record.chainId}, but ${snapshot.rpc.label} has chain id ${snapshot.chainId}.`,
    "Point the network at a node of that chain, or give this chain another network name.",
  );
}

/** The session at a block no older than the record, so that a lagging node does not look like drift. */
export async function catchUp<S extends Session>(session: S, record: DiamondRecord | undefined): Promise<S> {
  const minBlock = newestBlockOf(record);
  let { snapshot } = session;
  if (snapshot.block >= minBlock) return session;
  if (!session.isDevelopment) return { ...session, snapshot: await takeSnapshot(snapshot.rpc, { minBlock }) };
  for (const pause of [0, ...(minBlock - snapshot.block <= PLAUSIBLE_LAG ? LAG_PAUSES : [])]) {
    await new Promise((resolve) => setTimeout(resolve, pause));
    snapshot = await takeSnapshot(snapshot.rpc);
    if (snapshot.block >= minBlock) break;
  }
  return { ...session, snapshot };
}

interface LiveOptions {
  record?: DiamondRecord;
  initIds?: readonly string[];
  /** The manifest, for the way in which cuts are sent and for the owner. */
  spec?: Pick<Spec, "upgrade" | "network">;
  /** The account of this run, to which the diamond may have been offered. */
  signer?: Address;
}

/** Reads a diamond; undefined where the address has no code, and an error where it has other code. */
export async function readLive(
  inspector: Inspector,
  address: Address,
  options: LiveOptions = {},
): Promise<Live | undefined> {
  const live = await findLive(inspector, address, options);
  if (live || (await inspector.code(address)) === "0x") return live;
  throw await notADiamond(inspector.snapshot, address);
}

/**
 * Reads a diamond; undefined where the address holds none. With a record that is up to date this is one round trip,
 * because the code that the record expects is asked for together with the loupe.
 */
export async function findLive(
  inspector: Inspector,
  address: Address,
  { record, initIds = [], spec, signer }: LiveOptions = {},
): Promise<Live | undefined> {
  const { snapshot } = inspector;
  const expected = record ? [...recordedRoutes(record).values(), ...(record.owner ? [record.owner] : [])] : [];
  const pendingIds = [...(record?.pending ?? []), ...openingsOf(record)].flatMap(({ init }) =>
    init.map(({ id }) => id),
  );
  const unpaused = mayBePaused(record) ? await readUnpaused(inspector, record, spec?.upgrade) : undefined;
  const answering = { ...snapshot, overrides: unpaused };
  const [loupe, usual, declared, initRun] = await Promise.all([
    readLoupe(answering, address),
    readOwners(snapshot, address),
    readDeclared(answering, address),
    readInitRun(snapshot, address, [...new Set([...initIds, ...pendingIds])]),
    ...[address, ...expected].map(inspector.code),
  ]);
  if (!loupe) return undefined;
  const routes = routesOf(loupe.facets);
  const nominees = [spec?.network.owner, signer, ...(record?.pending.map((cut) => cut.owner) ?? [])];

  const [members, trial, dialect, nominee] = await Promise.all([
    inspector.membersOf(address, routes),
    loupe.source === "events" ? tryRoutes(snapshot, address, routes) : undefined,
    inspector.identify(address).then(async (known) => {
      const diamond = { address, routes, code: await inspector.code(address), isShipped: known?.facts.core === true };
      // The functions that the manifest's dialect needs come with the first cut.
      return detectDialect(snapshot, diamond, diamond.isShipped && isDeploying(record) ? undefined : spec?.upgrade);
    }),
    usual.pendingOwner ??
      findUnnamedNominee(
        snapshot,
        address,
        routes,
        nominees.filter((one) => one !== undefined),
      ),
    usual.owner && inspector.code(usual.owner),
  ]);
  const named = dialect.sender === OWNER_SELECTOR ? usual : await readOwners(snapshot, address, dialect.sender);
  // A diamond that this tool has paused for a cut may answer no view at all.
  const afterwards = unpaused && !named.owner ? await readOwners(answering, address, dialect.sender) : {};
  const recorded =
    isUnderway(record) || (mayBePaused(record) && trial?.astray?.length !== 0 && trial) ? record!.owner : undefined;
  const owners = {
    owner: named.owner ?? afterwards.owner ?? recorded,
    pendingOwner: nominee ?? afterwards.pendingOwner,
  };
  return {
    address,
    routes,
    members,
    dialect,
    unpaused,
    routesFrom: loupe.source,
    trial,
    ...owners,
    declared,
    initRun,
    record,
  };
}

/** A proposal of `pause()` may have been executed since the record was written. */
function mayBePaused(record: DiamondRecord | undefined): record is DiamondRecord {
  return record !== undefined && (isUnderway(record) || record.pending.length > 0);
}

export function noDiamondAt(address: Address, { chainId }: Snapshot): Error {
  return new WrongContractError(
    address,
    `${address} is not a diamond: it has no code on chain id ${chainId}.`,
    "Check the address and the network.",
  );
}

/** Without a loupe, the events may not mention a cut function that the diamond has in its own code. */
export function mayBeCut({ dialect, routes, routesFrom }: Live): boolean {
  return hasCutFunction(dialect, routes) || routesFrom === "events";
}

async function readDeclared(snapshot: Snapshot, diamond: Address): Promise<Set<Selector>> {
  const ids = STANDARDS.map((standard) => standard.id);
  const query = (id: Selector): Hex => encodeCall("supportsInterface", ["bytes4"], [id]);
  return new Set(await filterAsync(ids, (id) => readView(snapshot, diamond, query(id), "bool")));
}

export async function readInitRun(snapshot: Snapshot, diamond: Address, ids: readonly string[]): Promise<Set<string>> {
  const hasRun = async (id: string): Promise<boolean> =>
    (await readStorage(snapshot, diamond, initStepSlot(id))) !== ZERO_WORD;
  return new Set(await filterAsync(ids, hasRun));
}
