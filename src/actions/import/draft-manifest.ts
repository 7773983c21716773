import { catchesSelector, functionsOf, signatureOf } from "../../common/abi";
import { filterAsync } from "../../common/concurrency";
import { selectorOf, type Address, type Selector } from "../../common/hex";
import { count, listOf } from "../../common/words";
import { Reuse } from "../../cut/deployments/reuse";
import { takesArguments, type Inspector } from "../../live/inspector";
import type { Live } from "../../live/live";
import type { FacetEntry } from "../../manifest/schema";
import type { Artifact, Catalog } from "../../project/catalog";
import { specWithoutArgs } from "../../project/contract-spec";
import { manifestKey } from "../../project/likely-facets";
import { signatureIn, type ContractFacts, type DiamondContract } from "../../rules/diamond-contract";
import { withImplied } from "../../rules/implied";
import type { Deployed } from "../../sources/deployed";
import { manifestArguments } from "./constructor-args";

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
  address: Address;
  entry: FacetEntry;
  /** Why the facet is given by its address. */
  reason?: string;
}

/**
 * The `facets` of a manifest that asks for the diamond as it is, and the key of each. With a core of its own, the manifest
 * lists the cut, loupe and ownership facets too: `machinery` says whether all of them, or those that the build has.
 */
export async function draftFacets(
  drafting: Drafting,
  machinery?: "all" | "built",
): Promise<{ facets: Record<string, FacetEntry>; keys: Map<Address, string>; notes: string[] }> {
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

  const facets: Record<string, FacetEntry> = {};
  const keys = new Map<Address, string>();
  const pinned = new Map<string, string[]>();
  // Where two facets are of one contract, the one that the build can keep up to date takes its name.
  for (const draft of drafts.sort(
    (a, b) => Number(!!a.reason) - Number(!!b.reason) || a.key.localeCompare(b.key, "en"),
  )) {
    const isTaken = Object.hasOwn(facets, draft.key);
    const key = isTaken ? `${draft.key}_${draft.address.slice(2, 10)}` : draft.key;
    const reason = isTaken ? "another facet has the same name" : draft.reason;
    facets[key] = reason ? { ...draft.entry, args: undefined, address: draft.address } : draft.entry;
    keys.set(draft.address, key);
    if (reason) pinned.set(reason, [...(pinned.get(reason) ?? []), key]);
  }
  const notes = [
    ...[...pinned].map(([reason, keys]) => `Given by \`address\`, because ${reason}: ${listOf(keys, 12)}.`),
    ...(pinned.size > 0 ? ["To upgrade such a facet, remove its `address`; its key has to name a contract."] : []),
    ...needed.flatMap((member) => deadRoutes(member, listed.includes(member))),
  ];
  return { facets, keys, notes };
}

async function draftFacet(drafting: Drafting, reuse: Reuse, member: DiamondContract): Promise<Draft> {
  const { inspector, catalog, deployed } = drafting;
  const { address, facts, selectors } = member;
  const matches = catalog?.match(await inspector.code(address)) ?? [];
  const artifact = matches.find(({ contract }) => contract.name === facts?.name) ?? matches[0];
  const pin = (reason: string): Draft => {
    const name = facts?.name ?? deployed.get(address)?.name ?? "";
    const key = IDENTIFIER.test(name) && name !== "__proto__" ? name : `Facet_${address.slice(2, 10)}`;
    const entry = facts ? listsOf(facts, selectors) : unknownLists(member, deployed.get(address), catalog);
    return { key, address, entry, reason };
  };
  if (!catalog || !artifact || !facts) return pin("the code is not in this build");

  const constructorArgs = takesArguments(artifact) ? facts.constructorArgs : "0x";
  const args = constructorArgs === undefined ? undefined : manifestArguments(artifact.contract.abi, constructorArgs);
  if (!args) return pin("the constructor's arguments could not be recovered");
  if (!(await wouldKeep(reuse, artifact, constructorArgs, member)))
    return pin("this build would not deploy the same libraries or immutables");
  const entry = { ...listsOf(artifact.contract, selectors), args };
  return { key: manifestKey(catalog, artifact.contract), address, entry };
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
