import { isDeepStrictEqual } from "node:util";
import type { CompiledContract } from "../../build/index";
import { catchesSelector, functionsOf, signatureOf } from "../../common/abi";
import { filterAsync } from "../../common/concurrency";
import { groupBy } from "../../common/group";
import { selectorOf, type Address, type Selector } from "../../common/hex";
import { count, listOf, quoted } from "../../common/words";
import { Reuse } from "../../cut/deployments/reuse";
import { takesArguments, type Inspector } from "../../live/inspector";
import type { Live } from "../../live/live";
import type { Argument } from "../../manifest/index";
import type { FacetEntry } from "../../manifest/schema";
import { contractAt, type Artifact, type Catalog } from "../../project/catalog";
import { specWithoutArgs } from "../../project/contract-spec";
import { isRoutable, manifestKey } from "../../project/likely-facets";
import { signatureIn, type ContractFacts, type DiamondContract } from "../../rules/diamond-contract";
import { withImplied } from "../../rules/implied";
import { isCoreFunction } from "../../rules/standards";
import type { Deployed } from "../../sources/deployed";
import { constructorTypes, manifestArguments } from "./constructor-args";

const IDENTIFIER = /^[A-Za-z_$][\w$]*$/;

export interface Drafting {
  inspector: Inspector;
  live: Live;
  /** The project's own build, which `plan` will compare with. */
  catalog: Catalog | undefined;
  deployed: ReadonlyMap<Address, Deployed>;
  senders: readonly Address[];
}

interface Draft {
  key: string;
  member: DiamondContract;
  /** What describes the live facet. */
  entry: FacetEntry;
  /** The build's contract that it is, or is another version of. */
  built?: CompiledContract;
  /** Why the facet is given by its address. */
  reason?: string;
}

interface DraftedFacets {
  /** For every network: the build's facets. */
  facets: Record<string, FacetEntry>;
  /** What the imported network overrides, so that its diamond stays as it is. */
  here: Record<string, FacetEntry>;
  /** The key in `facets` of each live facet that has one. */
  keys: Map<Address, string>;
  notes: string[];
}

/**
 * The facets of a manifest that asks for the diamond as it is. With a core of its own, the manifest
 * lists the cut, loupe and ownership facets too: `machinery` says whether all of them, or those that the build has.
 */
export async function draftFacets(drafting: Drafting, machinery?: "all" | "built"): Promise<DraftedFacets> {
  const { inspector, live, catalog } = drafting;
  const implied = new Set(withImplied([], live.members, false).flatMap(({ selectors }) => selectors));
  const needed = await filterAsync(live.members, async ({ kind, address, selectors }) => {
    if (selectors.some((selector) => !implied.has(selector))) return true;
    if (kind !== "facet" || !machinery) return false;
    return machinery === "all" || catalog!.match(await inspector.code(address)).length > 0;
  });
  const listed = await filterAsync(needed, async ({ address }) => (await inspector.code(address)) !== "0x");
  const reuse = new Reuse(inspector, live, drafting.senders);
  const drafts = await Promise.all(listed.map((member) => draftFacet(drafting, reuse, member)));

  const drafted: DraftedFacets = { facets: {}, here: {}, keys: new Map(), notes: [] };
  const { facets, here, keys, notes } = drafted;
  const pinned = new Map<string, string[]>();
  // Where two facets are of one contract, the one that the build can keep up to date takes its name.
  drafts.sort((a, b) => Number(!!a.reason) - Number(!!b.reason) || a.key.localeCompare(b.key, "en"));
  const ofBuild = entriesOfBuild(drafts);
  for (const draft of drafts) {
    const { address, selectors, facts } = draft.member;
    const isTaken = Object.hasOwn(facets, draft.key) || Object.hasOwn(here, draft.key);
    const key = isTaken ? `${draft.key}_${address.slice(2, 10)}` : draft.key;
    const reason = isTaken ? "another facet has the same name" : draft.reason;
    const asLive = reason ? { ...draft.entry, args: undefined, address } : draft.entry;
    // Without a build there is nothing else to list, and a core of the project's own cannot do without its facets.
    const general = ofBuild.get(draft) ?? (!catalog || selectors.every(isCoreFunction) ? asLive : undefined);
    if (general) facets[key] = general;
    if (general) keys.set(address, key);
    // A facet of this network alone keeps its arguments for the day that its `address` goes.
    const args = general || !facts ? undefined : argumentsFor(facts, draft.member);
    if (!isDeepStrictEqual(general, asLive)) here[key] = { ...asLive, args };
    if (reason) pinned.set(reason, [...(pinned.get(reason) ?? []), key]);
  }
  for (const [reason, keys] of pinned)
    notes.push(`Given by \`address\`${catalog ? " on this network" : ""}, because ${reason}: ${listOf(keys, 12)}.`);
  const rename = drafts.some(({ reason, built }) => reason && !built) ? " Its key has to be its contract's name." : "";
  if (pinned.size > 0) notes.push(`To upgrade such a facet, remove its \`address\` and run \`diamond sync\`.${rename}`);
  notes.push(...notesOnOtherNetworks(drafted, ofBuild));
  notes.push(...needed.flatMap((member) => deadRoutes(member, listed.includes(member))));
  return drafted;
}

/** What the top level of the manifest lacks, to deploy a diamond like this one. */
function notesOnOtherNetworks({ facets, here }: DraftedFacets, ofBuild: ReadonlyMap<Draft, FacetEntry>): string[] {
  const listed = new Set(Object.values(facets).flatMap(({ selectors = [] }) => selectors));
  const lacking = Object.entries(here).flatMap(([key, { selectors = [] }]) => {
    const lost = [selectors].flat().filter((one) => !listed.has(one));
    return lost.length > 0 && !Object.hasOwn(facets, key) ? key : lost.map(quoted);
  });
  const withoutArgs = [...ofBuild].flatMap(([{ key, built }, { args }]) =>
    !args && constructorTypes(built!.abi).length > 0 ? key : [],
  );
  return [
    ...(lacking.length > 0 ? [`A diamond on another network would lack ${listOf(lacking, 12)}.`] : []),
    ...(withoutArgs.length > 0
      ? [`Before the next deployment, give ${listOf(withoutArgs, 12)} the constructor's \`args\`.`]
      : []),
  ];
}

/**
 * Each of the build's contracts lists the functions that its live versions serve, and those that they did not have yet.
 * One that was there without a route stays excluded, and so does one of which that is not known.
 */
function entriesOfBuild(drafts: readonly Draft[]): Map<Draft, FacetEntry> {
  const versions = groupBy(drafts, ({ built }) => built);
  const claimed = new Set(
    drafts.flatMap(({ built, member }) => member.selectors.filter((selector) => built && selector in built.selectors)),
  );
  const entries = new Map<Draft, FacetEntry>();
  for (const [built, group] of versions) {
    if (!built) continue;
    const isNew = (selector: Selector): boolean =>
      group.every(({ member: { facts } }) => facts && !(selector in facts.selectors));
    const added = Object.keys(built.selectors).filter((one) => isNew(one) && !claimed.has(one) && !isCoreFunction(one));
    for (const selector of added) claimed.add(selector);
    const routed = [...group.flatMap(({ member }) => member.selectors), ...added];
    entries.set(group[0]!, { ...listsOf(built, routed), args: argumentsFor(built, group[0]!.member) });
  }
  return entries;
}

/** The live facet's, if they are known and the constructor still takes the same. */
function argumentsFor({ abi }: Pick<ContractFacts, "abi">, { facts }: DiamondContract): Argument[] | undefined {
  if (facts?.constructorArgs === undefined) return undefined;
  const isSame = isDeepStrictEqual(constructorTypes(abi), constructorTypes(facts.abi));
  const args = isSame ? manifestArguments(abi, facts.constructorArgs) : undefined;
  return args?.length ? args : undefined;
}

async function draftFacet(drafting: Drafting, reuse: Reuse, member: DiamondContract): Promise<Draft> {
  const { inspector, catalog, deployed } = drafting;
  const { address, facts, selectors } = member;
  const matches = catalog?.match(await inspector.code(address)) ?? [];
  const artifact = matches.find(({ contract }) => contract.name === facts?.name) ?? matches[0];
  const name = facts?.name ?? deployed.get(address)?.name ?? "";
  const built = artifact?.contract ?? (catalog && laterVersion(catalog, name, facts?.source));
  const plainKey = IDENTIFIER.test(name) && name !== "__proto__" ? name : `Facet_${address.slice(2, 10)}`;
  const draft = { key: built ? manifestKey(catalog!, built) : plainKey, member, built };
  const pin = (reason: string): Draft => {
    const entry = facts ? listsOf(facts, selectors) : unknownLists(member, deployed.get(address), catalog);
    return { ...draft, entry, reason };
  };
  if (!artifact || !facts) return pin(built ? "this build has other code" : "the code is not in this build");

  const constructorArgs = takesArguments(artifact) ? facts.constructorArgs : "0x";
  if (constructorArgs === undefined || !manifestArguments(artifact.contract.abi, constructorArgs))
    return pin("the constructor's arguments could not be recovered");
  if (!(await wouldKeep(reuse, artifact, constructorArgs, member)))
    return pin("this build would not deploy the same libraries or immutables");
  return {
    ...draft,
    entry: { ...listsOf(artifact.contract, selectors), args: argumentsFor(artifact.contract, member) },
  };
}

function laterVersion(catalog: Catalog, name: string, source: string | undefined): CompiledContract | undefined {
  const contract = contractAt(catalog, `${source}:${name}`) ?? contractAt(catalog, name);
  return contract && isRoutable(contract) ? contract : undefined;
}

async function wouldKeep(
  reuse: Reuse,
  artifact: Artifact,
  constructorArgs: string | undefined,
  { address, selectors }: DiamondContract,
): Promise<boolean> {
  return (await reuse.find({ ...specWithoutArgs(artifact, "facet"), constructorArgs }, selectors)) === address;
}

function listsOf(
  { abi, selectors: functions }: Pick<ContractFacts, "abi" | "selectors">,
  routed: readonly Selector[],
): FacetEntry {
  const caught = routed.filter((selector) => !(selector in functions) && catchesSelector(abi, selector));
  const signatures = (isRouted: boolean): string[] =>
    Object.entries(functions)
      .filter(([selector]) => routed.includes(selector) === isRouted)
      .map(([, signature]) => signature)
      .sort();
  return { selectors: [...signatures(true), ...caught.sort()], exclude: signatures(false) };
}

function unknownLists(
  member: DiamondContract,
  deployed: Deployed | undefined,
  catalog: Catalog | undefined,
): FacetEntry {
  const built = catalog?.build.contracts.flatMap(({ selectors }) => Object.entries(selectors)) ?? [];
  // A library's signatures can name storage types, which a manifest does not take.
  const named = new Map([...built.filter(([, signature]) => !/[ .]/.test(signature)), ...signaturesIn(deployed)]);
  const spelled = member.selectors.map((selector) => named.get(selector) ?? signatureIn(member, selector) ?? selector);
  return { selectors: spelled.sort() };
}

/** The functions of a deployment file's ABI. */
export function signaturesIn(deployed: Deployed | undefined): Map<Selector, string> {
  try {
    return new Map(
      functionsOf(deployed?.abi ?? []).map((entry) => [selectorOf(signatureOf(entry)), signatureOf(entry)]),
    );
  } catch {
    return new Map(); // the file holds something else under `abi`
  }
}

/** A manifest can only route functions that exist. */
function deadRoutes({ name, facts, selectors }: DiamondContract, hasCode: boolean): string[] {
  const dead = selectors.filter(
    (selector) => !hasCode || (facts && !(selector in facts.selectors) && !catchesSelector(facts.abi, selector)),
  );
  if (dead.length === 0) return [];
  const why = hasCode ? "has no such function" : "has no code";
  return [`The next cut removes ${count(dead.length, "route")} to ${name}, which ${why}: ${listOf(dead)}.`];
}
