import { REFERENCE_CORE } from "../../cut/cores/reference";
import { coreFacet } from "../../cut/planning/new-diamond";
import type { Placeholders, Spec } from "../../manifest/index";
import type { DiamondContract } from "../../plan/diamond-contract";
import { facetsOf } from "../../plan/routes";
import type { Catalog } from "../../project/catalog";
import { coreSpec, memberOf } from "../../project/contract-spec";
import { recordedRoutes } from "../../record/states";
import { RecordStore } from "../../record/store";
import type { DiamondRecord } from "../../record/types";
import { EMPTY_HISTORY, type StorageHistory } from "../../storage/index";

/** A diamond as a record or another checkout describes it, without asking a chain. */
export interface Baseline {
  members: DiamondContract[];
  history: StorageHistory;
  initRun: ReadonlySet<string>;
  placeholders: Placeholders;
  store?: RecordStore;
  record?: DiamondRecord;
  defaultImplementation?: DiamondContract;
  /** The other checkout's build. */
  catalog?: Catalog;
}

/** A reference diamond with no facet of the user's. */
export function bareCore(): Baseline {
  const facets = REFERENCE_CORE.facets.map((name) => coreFacet(coreSpec(name, "facet"), name));
  const members = [memberOf(coreSpec("Diamond", "diamond"), "Diamond"), ...facets];
  return { members, history: EMPTY_HISTORY, initRun: new Set(), placeholders: {} };
}

export function baselineOf(store: RecordStore, record: DiamondRecord, spec: Spec): Baseline {
  const facets = facetsOf(recordedRoutes(record));
  if (!facets.some(({ address }) => address === record.address))
    facets.unshift({ address: record.address, selectors: [] });
  const memberAt = ({ address, selectors }: Pick<DiamondContract, "address" | "selectors">): DiamondContract => {
    const facts = store.readContract(address);
    const kind = address === record.address ? "diamond" : "facet";
    return { address, name: facts?.name ?? address, kind, selectors, facts };
  };
  const members = facets.map(memberAt);
  const fallback = record.defaultImplementation;
  const defaultImplementation = fallback === undefined ? undefined : memberAt({ address: fallback, selectors: [] });
  const { address: diamond, deployer, owner } = record;
  const placeholders = { diamond, deployer, owner: spec.network.owner ?? owner };
  return {
    members,
    history: record.storage,
    initRun: new Set(record.init),
    placeholders,
    store,
    record,
    defaultImplementation,
  };
}
