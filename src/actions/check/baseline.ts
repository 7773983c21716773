import type { Finding } from "../../common/findings";
import type { Address } from "../../common/hex";
import { stepsDone, type Placeholders, type Spec } from "../../manifest/index";
import type { Catalog } from "../../project/catalog";
import { recordedRoutes } from "../../record/states";
import { RecordStore } from "../../record/store";
import type { DiamondRecord } from "../../record/types";
import type { DiamondContract } from "../../rules/diamond-contract";
import { facetsOf } from "../../rules/routes";
import type { StorageHistory } from "../../storage/index";

/** A diamond as a record or another checkout describes it, without asking a chain. */
export interface Baseline {
  members: DiamondContract[];
  history: StorageHistory;
  initRun: ReadonlySet<string>;
  placeholders: Placeholders;
  store?: RecordStore;
  record?: DiamondRecord;
  owner?: Address;
  chainId?: number;
  /** A record shows that the diamond exists, on this network or on another. */
  isDeployed?: boolean;
  defaultImplementation?: DiamondContract;
  /** The other checkout's build. */
  catalog?: Catalog;
  /** Of a new diamond: what is wrong with its core, or could not be checked. */
  findings?: Finding[];
  /** Of a new diamond: its routes are what its own constructor was seen to make. */
  isConstructed?: boolean;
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
    initRun: stepsDone(spec, record, record.init),
    placeholders,
    store,
    record,
    owner,
    isDeployed: true,
    defaultImplementation,
  };
}
