import { DiamondError } from "../../common/errors";
import type { Finding } from "../../common/findings";
import type { Address } from "../../common/hex";
import { readDrift } from "../../live/drift";
import { readInitRun } from "../../live/live";
import { stepsDone } from "../../manifest/index";
import { contractName } from "../../project/catalog";
import { describeChanges, type Change } from "../../rules/changes";
import { participantsOf } from "../../rules/diamond-contract";
import { EMPTY_HISTORY, mapStorage, type StorageRoot } from "../../storage/index";
import { offlineTarget } from "../check/offline-target";
import { readHistory, type History } from "./history";
import { viewOf, withInspection, type DiamondView, type Inspection, type InspectOptions } from "./loupe";

/** Stands for a part that could not be told, and says why. */
export interface Unknown {
  unknown: string;
}

/** All that can be told of a live diamond: what `loupe --html` shows. */
export interface DiamondDetails {
  view: DiamondView;
  /** Of the code that the record or the build knows. */
  storage: StorageRoot[];
  manifest: ManifestDifference | Unknown;
  /** What was cut since the record was written. */
  drift: Change[] | Unknown;
  history: History | Unknown;
  /** Why an explorer's source was not used. */
  findings?: Finding[];
}

/** What the manifest asks for and the diamond lacks. */
export interface ManifestDifference {
  changes: Change[];
  /** The ids of the steps that have not run. */
  init: string[];
  /** The manifest's owner, where it is another. */
  owner?: Address;
}

/**
 * Reads any diamond with its storage, its drift and its history. A part that cannot be told does not stop the others.
 *
 *     const { view, storage } = await portray({ network: "sepolia" });
 */
export function readDiamondDetails(options: InspectOptions = {}): Promise<DiamondDetails> {
  return withInspection(options, async (inspection) => {
    const { inspector, live, names } = inspection;
    // On the page a name says that the facet's storage is known, so a name that is only claimed is left out.
    const view = viewOf({ ...inspection, names: names && { ...names, claimed: new Map() } });
    const storage = mapStorage(participantsOf(live.members), live.record?.storage ?? EMPTY_HISTORY);
    const [drift, history] = await Promise.all([
      live.record ? readDrift(inspector, live) : { unknown: "There is no record of this diamond here." },
      orUnknown(readHistory(inspection)),
    ]);
    // Last, since it may compile, which replaces the build that names the live code.
    const manifest = await orUnknown(compareWithManifest(inspection));
    return { view, storage, drift, history, manifest, findings: names?.findings };
  });
}

async function compareWithManifest({ session, live }: Inspection): Promise<ManifestDifference | Unknown> {
  const { spec, project, store, snapshot } = session;
  if (!spec) return { unknown: "There is no manifest here." };
  const { address, members, record } = live;
  const listed = Object.keys(spec.facets).map(contractName);
  const isOurs = record
    ? record.name === spec.name
    : spec.network.address === address || members.some(({ name, facts }) => !facts?.core && listed.includes(name));
  if (!isOurs) return { unknown: `This diamond could not be identified as the manifest's ${spec.name}.` };

  const ids = spec.init.map((step) => step.id);
  const [catalog, marked] = await Promise.all([project.catalog(), readInitRun(snapshot, address, ids)]);
  const initRun = stepsDone(spec, { chainId: snapshot.chainId, address }, marked);
  const { owner } = spec.network;
  const placeholders = { diamond: address, deployer: record?.deployer, owner: owner ?? live.owner };
  const target = await offlineTarget(spec, catalog, { members, history: EMPTY_HISTORY, initRun, placeholders, store });
  return {
    changes: describeChanges(members, target.members),
    init: ids.filter((id) => !initRun.has(id)),
    owner: live.owner !== undefined && owner !== live.owner ? owner : undefined,
  };
}

async function orUnknown<T>(reading: Promise<T>): Promise<T | Unknown> {
  try {
    return await reading;
  } catch (error) {
    if (!(error instanceof DiamondError)) throw error;
    return { unknown: error.message };
  }
}
