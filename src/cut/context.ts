import { FACTORY, FACTORY_CODE } from "../chain/create2";
import type { GasMeter } from "../chain/gas/meter";
import { readBalance, readGasPrice, readNonce, type StateOverrides } from "../chain/index";
import type { GasPrice } from "../chain/read/fees";
import { isLocalNode } from "../chain/read/snapshot";
import { inputError } from "../common/errors";
import { createFinding, type Finding } from "../common/findings";
import type { Address, Hex, Selector } from "../common/hex";
import { whileWaiting } from "../common/idle";
import { once } from "../common/once";
import { isTestAccount } from "../common/test-accounts";
import { dialectOfRoutes } from "../live/dialects/detect";
import type { CutDialect } from "../live/dialects/dialect";
import { Inspector } from "../live/inspector";
import { noDiamondAt, readLive, type Live } from "../live/live";
import { followReleases } from "../live/releases/follow";
import type { Placeholders } from "../manifest/index";
import { contractName, type Catalog } from "../project/catalog";
import type { ProjectOptions } from "../project/options";
import { openOtherProject } from "../project/other-checkout";
import type { ManifestSession } from "../project/session";
import { recordedRoutes } from "../record/states";
import type { DiamondRecord } from "../record/types";
import type { ReplayResult } from "../replay/index";
import type { DiamondContract } from "../rules/diamond-contract";
import { firstDialect } from "./assess/first-cut";
import type { DiamondCore } from "./cores/core";
import type { Deployment } from "./deployments/deployment";
import { planCore, saltedAddress } from "./deployments/new-diamond";
import { DeploymentPlanner, Placements, type Deployer } from "./deployments/planner";
import { readAheadForCore } from "./deployments/read-ahead";
import { possibleDeployers, Reuse } from "./deployments/reuse";

/** Stands for the deployer in a plan that is made without any account. */
const NOBODY: Address = "0x000000000000000000000000000000000000dEaD";

export interface ContextOptions {
  /** A built checkout that describes live facets which the record and this build do not. */
  against?: string;
  /** Plans as if no diamond of this name were recorded. The one that is deployed takes over the name. */
  ignoreRecord?: boolean;
  /** What the signer will have sent before this plan's first transaction, for other networks on the same chain. */
  ahead?: readonly Spent[];
}

/** What a run takes of its account. */
export interface Spent {
  /** The chain id and the signer. */
  account: string;
  transactions: number;
  /** In wei. */
  cost: bigint;
  deployments: readonly Deployment[];
}

/** The account that sends, and what it has to pay. */
export interface Funds {
  deployer: Deployer;
  /** The deployer's, in wei. */
  balance: bigint;
  gasPrice: GasPrice;
  meter: GasMeter;
}

/** What the plans of one run share. */
export interface SharedContext {
  inspector: Inspector;
  placements: Placements;
  /** By the routes, the init steps and the layout findings of the cut. */
  replays: Map<string, Promise<ReplayResult | undefined>>;
  funds: () => Promise<Funds>;
}

/** Everything that is read before a target is compared with the chain. */
export interface PlanContext extends Funds, Pick<SharedContext, "inspector" | "replays"> {
  name: string;
  session: ManifestSession;
  planner: DeploymentPlanner;
  /** Undefined where the diamond is yet to be deployed. */
  live?: Live;
  diamond: Address;
  /** The diamond as it is or, for a new one, as its constructor leaves it. */
  present: DiamondContract[];
  placeholders: Placeholders;
  findings: Finding[];
  /** What the diamond is made of, if it has to be deployed. */
  core: DiamondCore;
  /** What the constructor of a new diamond writes, where it is the project's own. */
  constructed?: StateOverrides;
  /** The code of a diamond that a factory is to create. */
  plannedCode?: Hex;
  dialect: CutDialect;
  /** The owner before the cut or, for a new diamond, its first owner. */
  owner?: Address;
}

export type LiveContext = PlanContext & { live: Live };

/** An inspector that knows the project's build and that of `--against`, which comes first as the one that is live. */
export async function createInspector(
  { snapshot, store, spec }: ManifestSession,
  catalog: Catalog | undefined,
  options: ProjectOptions & ContextOptions,
): Promise<Inspector> {
  const other = options.against === undefined ? undefined : openOtherProject(options.against, options);
  const catalogs = [await other?.catalog(), catalog].filter((one) => one !== undefined);
  return new Inspector(snapshot, store, catalogs, new Set(Object.keys(spec.facets).map(contractName)), spec.network);
}

export async function openSharedContext(
  session: ManifestSession,
  catalog: Catalog | undefined,
  options: ProjectOptions & ContextOptions,
): Promise<SharedContext> {
  const { snapshot, sender, sendOptions } = session;
  const inspector = await createInspector(session, catalog, options);
  const address = sender?.address ?? NOBODY;
  const { ahead = [] } = options;
  const funds = once(async (): Promise<Funds> => {
    const [nonce, balance, gasPrice, factory] = await Promise.all([
      readNonce(snapshot, address),
      readBalance(snapshot, address),
      readGasPrice(snapshot, sendOptions),
      inspector.code(FACTORY),
      inspector.code(address),
    ]);
    return {
      deployer: {
        address,
        nonce: ahead.reduce((next, { transactions }) => next + transactions, nonce),
        hasFactory: factory === FACTORY_CODE,
      },
      balance: ahead.reduce((left, { cost }) => left - cost, balance),
      gasPrice,
      meter: inspector.gas,
    };
  });
  return {
    inspector,
    placements: new Placements(ahead.flatMap(({ deployments }) => deployments)),
    replays: new Map(),
    funds,
  };
}

/** A planner that keeps what `live` has, where there is a diamond. */
export async function plannerFor(
  session: ManifestSession,
  { inspector, placements, funds }: SharedContext,
  live?: Live,
  record = live?.record,
): Promise<DeploymentPlanner> {
  const reuse = new Reuse(inspector, live, possibleDeployers(session, live, record));
  return new DeploymentPlanner(inspector, reuse, (await funds()).deployer, placements);
}

/** Reads the diamond, or plans its core if there is none. On an unchanged diamond this takes one round trip. */
export async function readPlanContext(
  session: ManifestSession,
  shared: SharedContext,
  core: DiamondCore,
  record: DiamondRecord | undefined,
): Promise<PlanContext> {
  const { spec, snapshot, sender } = session;
  const { inspector, replays } = shared;
  const account = sender?.address ?? NOBODY;
  const { salt } = spec.network;
  const address = session.address ?? record?.address ?? (salt && (await saltedAddress(core, salt, account)));
  const initIds = spec.init.map((step) => step.id);
  const expectedOwner = spec.network.owner ?? record?.owner;
  const [found, funds] = await Promise.all([
    address === undefined
      ? undefined
      : whileWaiting(preparations(session, record), () =>
          readLive(inspector, address, { record, initIds, spec, signer: sender?.address }),
        ),
    shared.funds(),
    address === undefined && readAheadForCore(core, spec, inspector, account),
    // Read now, so that the checks of the keys need no round trip of their own.
    !session.isDevelopment && expectedOwner && inspector.account(expectedOwner),
    !session.isDevelopment && [account, expectedOwner ?? account].some(isTestAccount) && isLocalNode(snapshot.rpc),
  ]);
  if (!found && session.address) throw noDiamondAt(session.address, snapshot);
  const findings = !found && record ? [missingDiamond(session, record.address)] : [];
  const live = found && (await followReleases(inspector, found));

  const planner = await plannerFor(session, shared, live, record);
  const created = live ? undefined : await planCore(core, session, inspector, planner, account);
  findings.push(...(created?.findings ?? []));
  const present = (live ?? created!).members;
  const diamond = present[0]!.address;
  const owner = live ? live.owner : (created?.owner ?? account);
  const deployer = live?.record?.deployer ?? account;
  const placeholders = { diamond, deployer, owner: spec.network.owner ?? owner ?? account };
  const state = { live, diamond, present, owner, core, dialect: live?.dialect ?? firstDialect(spec, present) };
  const { constructed } = created ?? {};
  return {
    ...funds,
    ...state,
    constructed,
    name: spec.name,
    session,
    inspector,
    replays,
    planner,
    placeholders,
    findings,
  };
}

/** What the loupe's answer will call for, if the record is right. */
function* preparations({ store, spec }: ManifestSession, record: DiamondRecord | undefined): Generator<() => unknown> {
  const routes = record ? recordedRoutes(record) : new Map<Selector, Address>();
  for (const facet of new Set(routes.values())) yield () => store.readContract(facet);
  yield () => dialectOfRoutes(routes, spec.upgrade);
}

/** A development chain forgets everything when it restarts. Any other chain that lacks the diamond is the wrong one. */
function missingDiamond({ isDevelopment, spec, store, snapshot }: ManifestSession, address: Address): Finding {
  const file = store.displayName(`${spec.name}.json`);
  const message = `${file} records a diamond at ${address}, which has no code on ${snapshot.rpc.label}.`;
  if (!isDevelopment)
    throw inputError(message, "Check the node. If the chain was reset, delete the record to deploy again.", { file });
  return createFinding("record-stale", spec.name, {
    message,
    hint: "This chain seems to have been reset, so the diamond is deployed again.",
    file,
  });
}
