import type { CompiledContract } from "../../build/index";
import { catchesSelector } from "../../common/abi";
import type { Selector } from "../../common/hex";
import { matchingFunctions } from "../../manifest/find-function";
import { parseFunctionReference, type FunctionReference } from "../../manifest/index";
import { prevailingList, scopeOf, type Merged } from "../../manifest/merge";
import type { FacetEntry } from "../../manifest/schema";
import { isTemplate } from "../../manifest/variables";
import { contractAt, contractName, type Catalog } from "../../project/catalog";
import type { Project } from "../../project/project";
import { recordedRoutes } from "../../record/states";
import { RecordStore } from "../../record/store";
import type { ContractRecord } from "../../record/types";

/** A listed facet as it stands at the top level, or on one network. */
export interface Listed {
  key: string;
  network?: string;
  facet: Merged<FacetEntry>;
  contract?: CompiledContract;
  /** The build has no such contract any more. */
  isGone: boolean;
}

/** A function that a facet had, by the manifest or the record, and that its contract lacks now. */
export interface Loss {
  from: Listed;
  text: string;
  reference: FunctionReference;
  /** False for one that was excluded. */
  wasRouted: boolean;
}

/** What the diamond's records say, on all networks together. */
export interface Recorded {
  /** Each live function with the facet that serves it. Empty without a record. */
  routes: { selector: Selector; facet: ContractRecord }[];
  /** The names of the facets that the diamond has ever had. */
  everListed: Set<string>;
}

export function listedFacets(project: Project, catalog: Catalog): Listed[] {
  const { manifest, networks } = project.manifest();
  return [undefined, ...networks].flatMap((network) =>
    [...scopeOf(manifest, network).facets].map(([key, facet]): Listed => {
      const contract = contractAt(catalog, key);
      // A name that has become ambiguous is not gone. One whose file has moved is, and so is one that became a base.
      const isGone = contract
        ? !["contract", "library"].includes(contract.kind)
        : key.includes(":") || !catalog.has(key);
      return { key, network, facet, contract: isGone ? undefined : contract, isGone };
    }),
  );
}

export function readRecorded({ records }: Project, name: string): Recorded {
  const recorded: Recorded = { routes: [], everListed: new Set() };
  for (const network of records.list("")) {
    const store = new RecordStore(records, network);
    const record = records.list(network).includes(`${name}.json`) ? store.readDiamond(name) : undefined;
    if (!record) continue;
    for (const [selector, address] of recordedRoutes(record)) {
      const facet = store.readContract(address);
      if (facet) recorded.routes.push({ selector, facet });
    }
    for (const { address } of record.states.flatMap(({ cuts }) => cuts)) {
      const facet = store.readContract(address);
      if (facet) recorded.everListed.add(facet.name);
    }
  }
  return recorded;
}

/** The functions of a contract that a list's entries name. */
export function namedBy(entries: readonly string[] | string | undefined, { selectors }: CompiledContract): Selector[] {
  return entriesOf(entries).flatMap(({ reference }) => matchingFunctions(selectors, reference));
}

export function lossesOf(from: Listed, recorded: () => Recorded): Loss[] {
  const { key, facet, contract, isGone } = from;
  const { selectors = "*", exclude, address } = facet.entry;
  if (address !== undefined || (!contract && !isGone)) return [];
  const isLost = ({ reference }: Pick<Loss, "reference">): boolean =>
    !contract ||
    (matchingFunctions(contract.selectors, reference).length === 0 &&
      !(reference.kind === "selector" && catchesSelector(contract.abi, reference.selector)));
  const had = Array.isArray(selectors)
    ? selectors
    : recorded()
        .routes.filter((route) => route.facet.name === contractName(key) && !route.facet.core)
        .map(({ selector, facet: live }) => live.selectors[selector] ?? selector);
  const excluded = entriesOf(exclude).filter(isLost);
  const routed = entriesOf([...new Set(had)]).filter(isLost);
  const listPrevails = Array.isArray(selectors) && prevailingList(facet) === "selectors";
  const within = (list: typeof routed, one: (typeof routed)[number]): boolean =>
    list.some((other) => mayBeSame(one.reference, other.reference));
  return [
    ...routed.filter((one) => listPrevails || !within(excluded, one)).map((one) => ({ ...one, from, wasRouted: true })),
    ...excluded
      .filter((one) => !listPrevails || !within(routed, one))
      .map((one) => ({ ...one, from, wasRouted: false })),
  ];
}

function mayBeSame(a: FunctionReference, b: FunctionReference): boolean {
  if (a.kind !== "name" && b.kind !== "name") return a.selector === b.selector;
  const nameOf = (one: FunctionReference): string | undefined =>
    one.kind === "name" ? one.name : one.kind === "signature" ? one.signature.split("(")[0] : undefined;
  return nameOf(a) === nameOf(b);
}

/** An entry with a variable is left for the update of the lists, which refuses it with its position. */
function entriesOf(list: readonly string[] | string | undefined): Pick<Loss, "text" | "reference">[] {
  const texts = typeof list === "object" ? list.filter((text) => !isTemplate(text)) : [];
  return texts.map((text) => ({ text, reference: parseFunctionReference(text) }));
}
