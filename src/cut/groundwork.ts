import { readBalance, readGasPrice, readNonce } from "../chain/index";
import { inputError } from "../common/errors";
import type { Finding } from "../common/findings";
import type { Address } from "../common/hex";
import type { Placeholders } from "../manifest/index";
import type { Member } from "../plan/members";
import { contractName, type Catalog } from "./catalog";
import { FACTORY, FACTORY_CODE } from "./create2";
import { DeploymentPlanner, type Deployer } from "./deployments";
import { absorbProposals } from "./drift";
import { Inspector } from "./inspector";
import { catchUp, findRecord, noDiamondAt, readLive, type Live } from "./live";
import { planCore, saltedAddress } from "./new-diamond";
import type { PlanOptions } from "./options";
import { openOtherProject } from "./project";
import { Reuse } from "./reuse";
import type { ManifestSession } from "./session";

/** Stands for the deployer in a plan that is made without any account. */
const NOBODY: Address = "0x000000000000000000000000000000000000dEaD";

/** Everything that is read before a target is compared with the chain. */
export interface Groundwork {
  name: string;
  session: ManifestSession;
  inspector: Inspector;
  planner: DeploymentPlanner;
  deployer: Deployer;
  /** Undefined where the diamond is yet to be deployed. */
  live?: Live;
  diamond: Address;
  /** The diamond as it is or, for a new one, as its constructor leaves it. */
  present: Member[];
  placeholders: Placeholders;
  /** The deployer's, in wei. */
  balance: bigint;
  gasPrice: { expected: bigint; most: bigint };
  findings: Finding[];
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

/** Reads the diamond, or plans its creation where there is none. On an unchanged diamond this is one round trip. */
export async function layGroundwork(
  opened: ManifestSession,
  catalog: Catalog | undefined,
  options: PlanOptions,
): Promise<Groundwork> {
  const record = options.ignoreRecord ? undefined : findRecord(opened);
  const session = await catchUp(opened, record);
  const { spec, snapshot, sender } = session;
  const inspector = await createInspector(session, catalog, options);
  const account = sender?.address ?? NOBODY;
  const salted = spec.network.salt && saltedAddress(spec.network.salt, account);
  const address = session.address ?? record?.address ?? salted;
  const expectedOwner = spec.network.owner ?? record?.owner;

  const [found, nonce, balance, gasPrice, factory] = await Promise.all([
    address === undefined
      ? undefined
      : readLive(inspector, address, { record, initIds: spec.init.map((step) => step.id) }),
    readNonce(snapshot, account),
    readBalance(snapshot, account),
    readGasPrice(snapshot, session.sendOptions),
    inspector.code(FACTORY),
    inspector.code(account),
    // For the warning of a single key, which then takes no trip of its own.
    !session.isDevelopment && expectedOwner && inspector.account(expectedOwner),
  ]);
  if (!found && session.address) throw noDiamondAt(session.address, snapshot);
  const findings = !found && record ? [vanished(session, record.address)] : [];
  const live = found && (await absorbProposals(inspector, found));

  const deployer = { address: account, nonce, hasFactory: factory === FACTORY_CODE };
  const senders = [...new Set([record?.deployer, sender?.address, live?.owner])].filter((one) => one !== undefined);
  const planner = new DeploymentPlanner(inspector, new Reuse(inspector, live, senders), deployer);
  const present = live?.members ?? (await planCore(session, planner, account));
  const diamond = present[0]!.address;
  const placeholders = {
    diamond,
    deployer: live?.record?.deployer ?? account,
    owner: spec.network.owner ?? live?.owner ?? account,
  };
  return {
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
}

/** A development chain forgets everything when it restarts. Any other chain that lacks the diamond is the wrong one. */
function vanished({ isDevelopment, spec, store, snapshot }: ManifestSession, address: Address): Finding {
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
