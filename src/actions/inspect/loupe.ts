import { hasBuild, readBuild } from "../../build/index";
import type { Loupe } from "../../chain/index";
import { readOwner, readProxy } from "../../chain/read/proxy";
import { againIfPruned } from "../../chain/rpc/pruned";
import { DiamondError, inputError } from "../../common/errors";
import { asWarnings, type Finding } from "../../common/findings";
import type { Address, Selector } from "../../common/hex";
import { withUnfinishedRun } from "../../cut/sending/resume";
import { identifyDiamond, identifyOther, type Identity } from "../../live/address-kind";
import { readDispatch } from "../../live/dispatch";
import { Inspector } from "../../live/inspector";
import { catchUp, findLive, findRecord, noDiamondAt, readLive, type Live } from "../../live/live";
import { isAmbiguous } from "../../live/members";
import { followReleases } from "../../live/releases/follow";
import { checkRoutesConfirmed } from "../../live/route-trial";
import type { Spec } from "../../manifest/index";
import { Catalog, contractName } from "../../project/catalog";
import type { NetworkOptions } from "../../project/options";
import { openProject, type Project } from "../../project/project";
import { withSession, type Session } from "../../project/session";
import type { DiamondRecord } from "../../record/types";
import { signatureIn, type DiamondContract } from "../../rules/diamond-contract";
import { STANDARDS } from "../../rules/standards";
import type { ExplorerName } from "../../sources/code-source";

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
  /** The standards for which `supportsInterface` returns true. */
  interfaces: string[];
  facets: FacetView[];
}

/** Any address. One that is not a diamond has no facets, no interfaces and no `routesFrom`. */
export interface AddressView extends Omit<DiamondView, "routesFrom">, Identity {
  routesFrom?: DiamondView["routesFrom"];
  /** The contract that gets the calls which have no route. */
  defaultImplementation?: Address;
  /** Warnings that the routes could not be confirmed. */
  findings?: Finding[];
  /** What the record or the build calls the code that runs there, if it is not a diamond. */
  contract?: string;
}

export interface FacetView {
  address: Address;
  /** Null where neither the record, the build nor an explorer knows the code. */
  name: string | null;
  /** Set if the name is an explorer's. It is `confirmed` if the explorer's source compiled to the code on the chain. */
  nameFrom?: { explorer: ExplorerName; confirmed: boolean };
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
  names?: ExplorerNames;
}

/** What explorers added to the project's knowledge. */
export interface ExplorerNames {
  /** The contracts whose source compiled to the code on the chain. */
  confirmed: Map<Address, ExplorerName>;
  /** What an explorer says of code that was not reproduced. */
  claimed: Map<Address, { explorer: ExplorerName; name: string; signatures: Map<Selector, string> }>;
  findings: Finding[];
}

/** Looks outside the project for the facets that it does not know. The inspector that it returns knows those it found. */
export type FacetNamer = (inspection: Inspection) => Promise<{ inspector: Inspector; names: ExplorerNames }>;

export interface InspectOptions extends NetworkOptions {
  nameFacets?: FacetNamer;
}

/** An address that is about to be read. */
interface Site extends Omit<Inspection, "live" | "names"> {
  address: Address;
  record?: DiamondRecord;
}

/** Says what any address is, with or without a project, and reads it if it is an ERC-2535 diamond. */
export function loupe(options: InspectOptions = {}): Promise<AddressView> {
  return withSite(options, async (site) => {
    const { session, inspector, address, record } = site;
    const [live, proxy] = await Promise.all([
      findLive(inspector, address, { record, spec: specOf(site) }),
      readProxy(session.snapshot, address),
    ]);
    if (!live) return viewOfOther(site);
    const named = await withNames({ ...site, live: await followReleases(inspector, live) }, options);
    const view = viewOf(named);
    const defaultImplementation = (await readDispatch(inspector, live)).defaultImplementation?.address;
    const findings = [...asWarnings(checkRoutesConfirmed(live)), ...(named.names?.findings ?? [])];
    return { ...identifyDiamond(live.members, proxy), ...view, defaultImplementation, findings };
  });
}

/** For the commands that only look at a diamond: they need no manifest, and compile nothing. */
export function withInspection<T>(options: InspectOptions, use: (inspection: Inspection) => Promise<T>): Promise<T> {
  return withSite(options, async ({ address, record, ...site }) => {
    const live = await readLive(site.inspector, address, { record, spec: specOf({ ...site, address, record }) });
    if (!live) throw noDiamondAt(address, site.session.snapshot);
    return use(await withNames({ ...site, live: await followReleases(site.inspector, live) }, options));
  });
}

/** A manifest's `upgrade` says nothing of other diamonds that are looked at from its folder. */
function specOf({ session: { spec }, address, record }: Site): Spec | undefined {
  return spec && (record?.name === spec.name || spec.network.address === address) ? spec : undefined;
}

async function withNames(inspection: Inspection, { nameFacets }: InspectOptions): Promise<Inspection> {
  const { live } = inspection;
  if (!nameFacets || live.members.every(({ facts, selectors }) => facts || selectors.length === 0)) return inspection;
  const { inspector, names } = await nameFacets(inspection);
  const members = await Promise.all(
    live.members.map((member) => (member.facts ? Promise.resolve(member) : inspector.member(member, member.kind))),
  );
  return { ...inspection, inspector, names, live: { ...live, members } };
}

function withSite<T>(options: InspectOptions, use: (site: Site) => Promise<T>): Promise<T> {
  const run = (): Promise<T> => atOneBlock(options, use);
  return options.nameFacets ? againIfPruned(run, options.onProgress) : run();
}

function atOneBlock<T>(options: NetworkOptions, use: (site: Site) => Promise<T>): Promise<T> {
  const project = openProject(options);
  return withSession(project, { ...options, namesOnly: true }, async (opened) => {
    const current = await withUnfinishedRun(opened);
    const record = findRecord(current);
    const session = await catchUp(current, record);
    const address = session.address ?? record?.address;
    if (!address) throw noDiamondNamed(session);
    const { spec } = session;
    if (spec && (await isAmbiguous({ ...session, spec })))
      project.progress(
        `${spec.name} has many diamonds on this network. This is ${address}; name another with --address.`,
      );

    const catalog = buildForNames(project);
    const preferred = new Set(Object.keys(spec?.facets ?? {}).map(contractName));
    const inspector = new Inspector(session.snapshot, session.store, catalog ? [catalog] : [], preferred);
    return use({ session, inspector, catalog, address, record });
  });
}

async function viewOfOther({ session, inspector, address }: Site): Promise<AddressView> {
  const { snapshot, network } = session;
  const [identity, owner] = await Promise.all([identifyOther(snapshot, address), readOwner(snapshot, address)]);
  const contract = (await inspector.identify(identity.implementation ?? address))?.facts.name;
  const { chainId, block } = snapshot;
  return { ...identity, address, network, chainId, block, contract, owner: owner ?? null, interfaces: [], facets: [] };
}

export function noDiamondNamed({ spec, store }: Session): Error {
  const message = spec ? `There is no record of ${spec.name} in ${store.displayName("")}.` : "No diamond was given.";
  return inputError(message, "Pass --address.");
}

export function viewOf({ session, catalog, live, names }: Inspection): DiamondView {
  const built = new Map(catalog?.build.contracts.flatMap((contract) => Object.entries(contract.selectors)));
  const facetView = (member: DiamondContract): FacetView => {
    const claim = names?.claimed.get(member.address);
    const explorer = claim?.explorer ?? names?.confirmed.get(member.address);
    return {
      address: member.address,
      name: member.facts?.name ?? claim?.name ?? null,
      ...(explorer && { nameFrom: { explorer, confirmed: !claim } }),
      immutable: member.kind === "diamond",
      selectors: member.selectors.map((selector) => ({
        selector,
        signature: signatureIn(member, selector) ?? built.get(selector) ?? claim?.signatures.get(selector) ?? null,
      })),
    };
  };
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
    return hasBuild(project.root) ? new Catalog(readBuild(project.root, project.buildContext())) : undefined;
  } catch (error) {
    if (!(error instanceof DiamondError)) throw error;
    project.progress(`The build cannot be used for names: ${error.message}`);
    return undefined;
  }
}
