import { encodeCall, readView } from "../chain/diamond-abi";
import { readLoupe, readStorage, takeSnapshot, type Loupe, type Snapshot } from "../chain/index";
import { initStepSlot } from "../chain/init-runner";
import { filterAsync } from "../common/concurrency";
import type { Routes } from "../common/erc2535";
import { inputError } from "../common/errors";
import { ZERO_ADDRESS, ZERO_WORD, type Address, type Hex, type Selector } from "../common/hex";
import type { DiamondContract } from "../plan/diamond-contract";
import { routesOf } from "../plan/routes";
import { STANDARDS } from "../plan/standards";
import type { Session } from "../project/session";
import { recordedRoutes } from "../record/states";
import type { DiamondRecord } from "../record/types";
import { notADiamond, WrongContractError } from "./address-kind";
import { detectDialect } from "./dialects/detect";
import type { CutDialect } from "./dialects/dialect";
import type { Inspector } from "./inspector";
import { tryRoutes, type RouteTrial } from "./route-trial";

/** A lag that a load balancer explains. A development chain that is further behind has been reset. */
const PLAUSIBLE_LAG = 2;
const LAG_PAUSES = [100, 300, 600];

/** A diamond as the chain has it. */
export interface Live {
  address: Address;
  routes: Routes;
  members: DiamondContract[];
  routesFrom: Loupe["source"];
  /** Set where the routes come from events. */
  trial?: RouteTrial;
  dialect: CutDialect;
  /** Undefined for a diamond that has no `owner()`. */
  owner?: Address;
  /** Who may accept a two-step transfer. */
  pendingOwner?: Address;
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
  const minBlock = record?.states.at(-1)?.block ?? 0;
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
  { record, initIds = [] }: LiveOptions = {},
): Promise<Live | undefined> {
  const { snapshot } = inspector;
  const expected = record ? [...recordedRoutes(record).values(), ...(record.owner ? [record.owner] : [])] : [];
  const pendingIds = record?.pending.flatMap((cut) => cut.init.map((step) => step.id)) ?? [];
  const [loupe, owners, declared, initRun] = await Promise.all([
    readLoupe(snapshot, address),
    readOwners(snapshot, address),
    readDeclared(snapshot, address),
    readInitRun(snapshot, address, [...new Set([...initIds, ...pendingIds])]),
    ...[address, ...expected].map(inspector.code),
  ]);
  if (!loupe) return undefined;
  const routes = routesOf(loupe.facets);
  const [members, trial] = await Promise.all([
    inspector.membersOf(address, routes),
    loupe.source === "events" ? tryRoutes(snapshot, address, routes) : undefined,
    owners.owner && inspector.code(owners.owner),
  ]);
  const dialect = detectDialect(routes);
  return {
    address,
    routes,
    members,
    dialect,
    routesFrom: loupe.source,
    trial,
    ...owners,
    declared,
    initRun,
    record,
  };
}

export function noDiamondAt(address: Address, { chainId }: Snapshot): Error {
  return new WrongContractError(
    address,
    `${address} is not a diamond: it has no code on chain id ${chainId}.`,
    "Check the address and the network.",
  );
}

export async function readOwners(snapshot: Snapshot, diamond: Address): Promise<Pick<Live, "owner" | "pendingOwner">> {
  const read = (name: string): Promise<Address | undefined> => readView(snapshot, diamond, encodeCall(name), "address");
  const [owner, ...nominees] = await Promise.all([read("owner"), read("pendingOwner"), read("nomineeOwner")]);
  return { owner, pendingOwner: nominees.find((nominee) => nominee !== undefined && nominee !== ZERO_ADDRESS) };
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
