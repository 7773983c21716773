import { hasBuild, readBuild } from "../build/index";
import type { Loupe } from "../chain/index";
import { DiamondError, inputError } from "../common/errors";
import type { Address, Selector } from "../common/hex";
import { signatureIn, type Member } from "../plan/members";
import { STANDARDS } from "../plan/standards";
import { Catalog, contractName } from "./catalog";
import { absorbProposals } from "./drift";
import { Inspector } from "./inspector";
import { catchUp, findRecord, noDiamondAt, readLive, type Live } from "./live";
import type { NetworkOptions } from "./options";
import { openProject, type Project } from "./project";
import { withUnfinishedRun } from "./resume";
import { withSession, type Session } from "./session";

export interface DiamondView {
  address: Address;
  /** As the record names it. */
  name?: string;
  network?: string;
  chainId: number;
  block: number;
  /** Null for a diamond without `owner()`. */
  owner: Address | null;
  pendingOwner?: Address;
  /** `facets()`, the other loupe functions, or `DiamondCut` events. */
  routesFrom: Loupe["source"];
  /** The standards for which `supportsInterface` answers true. */
  interfaces: string[];
  facets: FacetView[];
}

export interface FacetView {
  address: Address;
  /** Null where neither the record nor the build knows the code. */
  name: string | null;
  /** Whether these are the diamond's own functions, which no cut can change. */
  immutable: boolean;
  selectors: { selector: Selector; signature: string | null }[];
}

/** A live diamond, with all that the project knows of it. */
export interface Inspection {
  session: Session;
  inspector: Inspector;
  catalog?: Catalog;
  live: Live;
}

/**
 * Reads any ERC-2535 diamond, with or without a project.
 *
 *     const { facets, owner } = await loupe({ rpcUrl, address });
 */
export function loupe(options: NetworkOptions = {}): Promise<DiamondView> {
  return withInspection(options, (inspection) => Promise.resolve(viewOf(inspection)));
}

/** For the commands that only look at a diamond: they need no manifest, and compile nothing. */
export function withInspection<T>(options: NetworkOptions, use: (inspection: Inspection) => Promise<T>): Promise<T> {
  const project = openProject(options);
  return withSession(project, { ...options, namesOnly: true }, async (opened) => {
    const current = await withUnfinishedRun(opened);
    const record = findRecord(current);
    const session = await catchUp(current, record);
    const address = session.address ?? record?.address;
    if (!address) throw noDiamondNamed(session);

    const catalog = buildForNames(project);
    const preferred = new Set(Object.keys(session.spec?.facets ?? {}).map(contractName));
    const inspector = new Inspector(session.snapshot, session.store, catalog ? [catalog] : [], preferred);
    const live = await readLive(inspector, address, { record });
    if (!live) throw noDiamondAt(address, session.snapshot);
    return use({ session, inspector, catalog, live: await absorbProposals(inspector, live) });
  });
}

export function noDiamondNamed({ spec, store }: Session): Error {
  const message = spec ? `There is no record of ${spec.name} in ${store.displayName("")}.` : "No diamond is named.";
  return inputError(message, "Pass --address.");
}

export function viewOf({ session, catalog, live }: Inspection): DiamondView {
  const built = new Map(catalog?.build.contracts.flatMap((contract) => Object.entries(contract.selectors)));
  const facetView = (member: Member): FacetView => ({
    address: member.address,
    name: member.facts?.name ?? null,
    immutable: member.kind === "diamond",
    selectors: member.selectors.map((selector) => ({
      selector,
      signature: signatureIn(member, selector) ?? built.get(selector) ?? null,
    })),
  });
  return {
    address: live.address,
    name: live.record?.name,
    network: session.network,
    chainId: session.snapshot.chainId,
    block: session.snapshot.block,
    owner: live.owner ?? null,
    pendingOwner: live.pendingOwner,
    routesFrom: live.routesFrom,
    interfaces: STANDARDS.filter(({ id }) => live.declared.has(id)).map(({ name }) => name),
    facets: live.members.filter((member) => member.selectors.length > 0).map(facetView),
  };
}

/** A stale build still names code correctly, since it is matched by bytecode. */
function buildForNames(project: Project): Catalog | undefined {
  try {
    return hasBuild(project.root) ? new Catalog(readBuild(project.root)) : undefined;
  } catch (error) {
    if (!(error instanceof DiamondError)) throw error;
    project.progress(`The build gives no names here: ${error.message}`);
    return undefined;
  }
}
