import { inputError } from "../../common/errors";
import type { Address } from "../../common/hex";
import { didYouMean } from "../../common/suggest";
import { REFERENCE_CORE } from "../../cut/cores/reference";
import { coreFacet } from "../../cut/planning/new-diamond";
import type { Placeholders, Spec } from "../../manifest/index";
import type { DiamondContract } from "../../plan/diamond-contract";
import { facetsOf } from "../../plan/routes";
import type { Catalog } from "../../project/catalog";
import { coreSpec, memberOf } from "../../project/contract-spec";
import type { Project } from "../../project/project";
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
  /** The other checkout's build. */
  catalog?: Catalog;
}

/** A reference diamond with no facet of the user's. */
export function bareCore(): Baseline {
  const facets = REFERENCE_CORE.facets.map((name) => coreFacet(coreSpec(name, "facet"), name));
  const members = [memberOf(coreSpec("Diamond", "diamond"), "Diamond"), ...facets];
  return { members, history: EMPTY_HISTORY, initRun: new Set(), placeholders: {} };
}

/** The diamond that a network's record describes; undefined where the network has none yet. */
export function recordedBaseline(
  project: Project,
  spec: Spec,
  network: string,
  address?: Address,
): Baseline | undefined {
  const store = new RecordStore(project.records, network);
  const record = store.readDiamond(spec.name, address ?? spec.network.address);
  if (record) return baselineOf(store, record, spec);

  // A run with --rpc-url alone keeps its record under the chain id.
  const byChainId = spec.network.chainId === undefined ? undefined : store.ofNetwork(String(spec.network.chainId));
  const unnamed = byChainId?.readDiamond(spec.name, address ?? spec.network.address);
  if (byChainId && unnamed) return baselineOf(byChainId, unnamed, spec);

  const known = [...project.manifest().networks, ...project.records.list("")];
  if (!known.includes(network)) {
    throw inputError(
      `There is no network \`${network}\` in the manifest, and no record of it.${didYouMean(network, known)}`,
      "Use the name of a network in the manifest, or of a folder in .diamond/.",
    );
  }
  if (address ?? spec.network.address) {
    throw inputError(
      `There is no record of the diamond at ${address ?? spec.network.address} to check against.`,
      `Run \`diamond import --network ${network}\`, and commit .diamond/.`,
    );
  }
  return undefined;
}

function baselineOf(store: RecordStore, record: DiamondRecord, spec: Spec): Baseline {
  const facets = facetsOf(recordedRoutes(record));
  if (!facets.some(({ address }) => address === record.address))
    facets.unshift({ address: record.address, selectors: [] });
  const members = facets.map(({ address, selectors }): DiamondContract => {
    const facts = store.readContract(address);
    const kind = address === record.address ? "diamond" : "facet";
    return { address, name: facts?.name ?? address, kind, selectors, facts };
  });
  const { address: diamond, deployer, owner } = record;
  const placeholders = { diamond, deployer, owner: spec.network.owner ?? owner };
  return { members, history: record.storage, initRun: new Set(record.init), placeholders, store, record };
}
