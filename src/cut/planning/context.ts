import { checkBeaconKind } from "../../actions/beacon/core";
import { FACTORY, FACTORY_CODE } from "../../chain/create2";
import { readBalance, readGasPrice, readNonce } from "../../chain/index";
import { inputError } from "../../common/errors";
import type { Finding } from "../../common/findings";
import type { Address } from "../../common/hex";
import { once } from "../../common/once";
import { absorbProposals } from "../../live/drift";
import { checkIsOne } from "../../live/fleet";
import { Inspector } from "../../live/inspector";
import { catchUp, findRecord, noDiamondAt, readLive, type Live } from "../../live/live";
import type { Placeholders } from "../../manifest/index";
import type { DiamondContract } from "../../plan/diamond-contract";
import { contractName, type Catalog } from "../../project/catalog";
import type { PlanOptions } from "../../project/options";
import { openOtherProject } from "../../project/project";
import type { ManifestSession } from "../../project/session";
import { DeploymentPlanner, Placements, type Deployer } from "./deployments";
import { planCore, saltedAddress } from "./new-diamond";
import { Reuse } from "./reuse";
import type { CutStrategy } from "./strategy";

/** Stands for the deployer in a plan that is made without any account. */
const NOBODY: Address = "0x000000000000000000000000000000000000dEaD";

/** The account that sends, and what it has to pay. */
export interface Funds {
  deployer: Deployer;
  /** The deployer's, in wei. */
  balance: bigint;
  gasPrice: { expected: bigint; most: bigint };
}

/** What the plans of one run share. */
export interface SharedContext {
  inspector: Inspector;
  placements: Placements;
  funds: () => Promise<Funds>;
}

/** Everything that is read before a target is compared with the chain. */
export interface PlanContext extends Funds {
  name: string;
  session: ManifestSession;
  inspector: Inspector;
  planner: DeploymentPlanner;
  /** Undefined where the diamond is yet to be deployed. */
  live?: Live;
  diamond: Address;
  /** The diamond as it is or, for a new one, as its constructor leaves it. */
  present: DiamondContract[];
  placeholders: Placeholders;
  findings: Finding[];
  strategy?: CutStrategy;
}

/** An inspector that knows the project's build and that of `--against`, which comes first as the one that is live. */
export async function createInspector(
  session: ManifestSession,
  catalog: Catalog | undefined,
  options: PlanOptions,
): Promise<Inspector> {
  const against =
    options.against === undefined ? undefined : await openOtherProject(options.against, options).catalog();
  const catalogs = [against, catalog].filter((one) => one !== undefined);
  return new Inspector(
    session.snapshot,
    session.store,
    catalogs,
    new Set(Object.keys(session.spec.facets).map(contractName)),
  );
}

export async function openSharedContext(
  session: ManifestSession,
  catalog: Catalog | undefined,
  options: PlanOptions,
): Promise<SharedContext> {
  const { snapshot, sender, sendOptions } = session;
  const inspector = await createInspector(session, catalog, options);
  const address = sender?.address ?? NOBODY;
  const funds = once(async (): Promise<Funds> => {
    const [nonce, balance, gasPrice, factory] = await Promise.all([
      readNonce(snapshot, address),
      readBalance(snapshot, address),
      readGasPrice(snapshot, sendOptions),
      inspector.code(FACTORY),
      inspector.code(address),
    ]);
    return { deployer: { address, nonce, hasFactory: factory === FACTORY_CODE }, balance, gasPrice };
  });
  return { inspector, placements: new Placements(), funds };
}

/** A planner that keeps what `live` has, where there is a diamond. */
export async function plannerFor(
  { sender }: ManifestSession,
  { inspector, placements, funds }: SharedContext,
  live?: Live,
  record = live?.record,
): Promise<DeploymentPlanner> {
  const senders = [...new Set([record?.deployer, sender?.address, live?.owner])].filter((one) => one !== undefined);
  return new DeploymentPlanner(inspector, new Reuse(inspector, live, senders), (await funds()).deployer, placements);
}

/** Reads the diamond, or plans its creation where there is none. On an unchanged diamond this is one round trip. */
export async function readPlanContext(
  opened: ManifestSession,
  catalog: Catalog | undefined,
  options: PlanOptions,
  given?: SharedContext,
): Promise<PlanContext> {
  if (!options.ignoreRecord) await checkIsOne(opened);
  const record = options.ignoreRecord ? undefined : findRecord(opened);
  const session = await catchUp(opened, record);
  const { spec, snapshot, sender } = session;
  const shared = given ?? (await openSharedContext(session, catalog, options));
  const { inspector } = shared;
  const account = sender?.address ?? NOBODY;
  const salted = spec.network.salt && saltedAddress(spec.network.salt, account, spec.beacon);
  const address = session.address ?? record?.address ?? salted;
  const expectedOwner = spec.network.owner ?? record?.owner;

  const [found, { deployer, balance, gasPrice }] = await Promise.all([
    address === undefined
      ? undefined
      : readLive(inspector, address, { record, initIds: spec.init.map((step) => step.id) }),
    shared.funds(),
    // For the warning of a single key, which then takes no trip of its own.
    !session.isDevelopment && expectedOwner && inspector.account(expectedOwner),
  ]);
  if (!found && session.address) throw noDiamondAt(session.address, snapshot);
  const findings = !found && record ? [missingDiamond(session, record.address)] : [];
  const live = found && (await absorbProposals(inspector, found));

  if (live) checkBeaconKind(spec, live.members);
  const planner = await plannerFor(session, shared, live, record);
  const present = live?.members ?? (await planCore(session, planner, account));
  const diamond = present[0]!.address;
  const placeholders = {
    diamond,
    deployer: live?.record?.deployer ?? account,
    owner: spec.network.owner ?? live?.owner ?? account,
  };
  const context = {
    name: spec.name,
    session,
    inspector,
    planner,
    deployer,
    live,
    diamond,
    present,
    placeholders,
    balance,
    gasPrice,
    findings,
  };
  if (!spec.beacon) return context;
  const { beaconStrategy } = require("../../actions/beacon/strategy") as typeof import("../../actions/beacon/strategy");
  return { ...context, strategy: await beaconStrategy(context, options) };
}

/** A development chain forgets everything when it restarts. Any other chain that lacks the diamond is the wrong one. */
function missingDiamond({ isDevelopment, spec, store, snapshot }: ManifestSession, address: Address): Finding {
  const file = store.displayName(`${spec.name}.json`);
  const message = `${file} records a diamond at ${address}, which has no code on ${snapshot.rpc.label}.`;
  if (!isDevelopment)
    throw inputError(message, "Check the node. If the chain was reset, delete the record to deploy anew.", { file });
  return {
    rule: "record-stale",
    severity: "warning",
    at: spec.name,
    message,
    hint: "This chain seems to have been reset, so the diamond is deployed anew.",
    file,
  };
}
