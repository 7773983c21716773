import { inputError } from "../../common/errors";
import { createFinding, type Finding } from "../../common/findings";
import type { Address } from "../../common/hex";
import { didYouMean } from "../../common/suggest";
import { listOf, quoted } from "../../common/words";
import type { Spec } from "../../manifest/index";
import { Catalog, contractName } from "../../project/catalog";
import type { Project } from "../../project/project";
import { checkOwnRecord } from "../../project/shared-name";
import { readFleetRecord } from "../../record/fleet";
import { RecordStore } from "../../record/store";
import type { DiamondRecord } from "../../record/types";
import { baselineOf, type Baseline } from "./baseline";

/** What a network's records hold of a manifest. */
export interface Recorded {
  /** One for each of its diamonds. */
  baselines: Baseline[];
  /** What could not be compared. */
  findings: Finding[];
}

export function readRecorded(
  project: Project,
  catalog: Catalog,
  spec: Spec,
  network: string,
  address?: Address,
): Recorded {
  const named = new RecordStore(project.records, network);
  // A run with --rpc-url alone keeps its record under the chain id.
  const stores = spec.network.chainId === undefined ? [named] : [named, named.ofNetwork(String(spec.network.chainId))];
  const store = stores.find((one) => one.diamonds().some(({ name }) => name === spec.name)) ?? named;
  const known = [...project.manifest().networks, ...project.records.list("")];
  if (!known.includes(network)) {
    throw inputError(
      `There is no network ${quoted(network)} in the manifest, and no record of it.${didYouMean(network, known)}`,
      "Use the name of a network in the manifest, or of a folder in .diamond/.",
    );
  }
  const { records, lacking } =
    address === undefined && isFleet(store, spec)
      ? fleetRecords(store, spec)
      : oneRecord(store, spec, network, address);
  const baselines = records.map((record) => baselineOf(store, record, spec));
  const [first] = baselines;
  const findings = [
    ...lacking.map((one) => unrecorded(one, network)),
    ...(first || lacking.length > 0 || project.records.startedEmpty ? [] : [nothingRecorded(store, spec, network)]),
    ...(first && !address ? checkOwnRecord(project, spec, first.record, first.members, catalog) : []),
  ];
  return { baselines, findings };
}

interface Found {
  records: DiamondRecord[];
  /** The manifest's diamonds that have none. */
  lacking: Address[];
}

function isFleet(store: RecordStore, spec: Spec): boolean {
  return (
    !spec.beacon &&
    (spec.network.diamonds ?? spec.network.factory ?? readFleetRecord({ store, spec }).factory) !== undefined
  );
}

function oneRecord(store: RecordStore, spec: Spec, network: string, address = spec.network.address): Found {
  const record = store.readDiamond(spec.name, address);
  if (record || !address) return { records: record ? [record] : [], lacking: [] };
  throw inputError(
    `There is no record of the diamond at ${address} to check against.`,
    `Run \`diamond import --network ${network}\` to record it.`,
  );
}

function fleetRecords(store: RecordStore, spec: Spec): Found {
  const { address, diamonds = [], factory = readFleetRecord({ store, spec }).factory } = spec.network;
  const listed = [...(address ? [address] : []), ...diamonds];
  const own = store.diamonds().flatMap((record) => (record.name === spec.name ? record.address : []));
  // A factory announces its diamonds on the chain, so offline every recorded one may be among them.
  const all = [...new Set([...listed, ...(factory ? own : [])])];
  return {
    records: all.flatMap((one) => store.readDiamond(spec.name, one) ?? []),
    lacking: all.filter((one) => !own.includes(one)),
  };
}

function unrecorded(address: Address, network: string): Finding {
  return createFinding("record-missing", address, {
    message: `The manifest lists the diamond ${address}, which has no record, so it was not compared.`,
    hint: `Run \`diamond import --network ${network} --address ${address}\` to record it.`,
  });
}

/** A network that is not deployed yet looks like one whose record is lost, unless a part of that record is left. */
function nothingRecorded(store: RecordStore, spec: Spec, network: string): Finding {
  const others = store.diamonds();
  const names = [...new Set(others.map(({ name }) => name))];
  const used = new Set(
    others.flatMap(({ address, states }) => [address, ...states.flatMap(({ cuts }) => cuts.map((cut) => cut.address))]),
  );
  const listed = Object.keys(spec.facets).map(contractName);
  const strays = store
    .allContracts()
    .filter(
      ({ address, name, core }) =>
        !used.has(address) &&
        (names.length === 0 ? !core || name === "Diamond" || name === "LeanDiamond" : listed.includes(name)),
    );
  const restore = `restore .diamond/ from version control, or run \`diamond import --network ${network} --address ADDRESS\``;
  if (strays.length > 0) {
    const message = `${store.displayName(`${spec.name}.json`)} is missing, although the files of its contracts are there, so nothing live was compared.`;
    return createFinding("record-missing", spec.name, { message, hint: `The record is incomplete: ${restore}.` });
  }
  const [message, hint] =
    names.length > 0
      ? [
          `${network} has a record of ${listOf(names)} and none of ${spec.name}, so nothing live was compared.`,
          "If the manifest's `name` changed, change it back, or run `diamond import --address` under the new name.",
        ]
      : [
          `${network} has no record of ${spec.name}, so nothing live was compared.`,
          `That is to be expected before the first deployment. If the diamond exists, ${restore}.`,
        ];
  return createFinding("record-missing", spec.name, { severity: "warning", message, hint });
}
