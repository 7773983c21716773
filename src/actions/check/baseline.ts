import { inputError } from "../../common/errors";
import type { Finding } from "../../common/findings";
import type { Address, Selector } from "../../common/hex";
import { didYouMean } from "../../common/suggest";
import { describeInit } from "../../cut/planning/describe";
import { CORE_FACETS } from "../../cut/planning/new-diamond";
import { recordAgrees } from "../../cut/planning/reuse";
import { memberOf } from "../../cut/planning/target";
import type { PlannedInit } from "../../cut/types";
import type { Placeholders, Spec } from "../../manifest/index";
import { checkCodeSize } from "../../plan/code-size";
import type { DiamondContract } from "../../plan/diamond-contract";
import { withImplied } from "../../plan/implied";
import { facetsOf } from "../../plan/routes";
import { selectFunctions, type Surface } from "../../plan/selection";
import { contractName, coreArtifact, type Catalog } from "../../project/catalog";
import {
  allLibraries,
  findDeployable,
  ManifestReader,
  specWithoutArgs,
  type ContractSpec,
} from "../../project/contract-spec";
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
}

export interface OfflineTarget {
  members: DiamondContract[];
  init: { member: DiamondContract; description: PlannedInit }[];
  findings: Finding[];
}

/** A reference diamond with no facet of the user's. */
export function bareCore(): Baseline {
  const facets = CORE_FACETS.map((name) => {
    const artifact = coreArtifact(name);
    return memberOf(specWithoutArgs(artifact, "facet"), name, Object.keys(artifact.contract.selectors));
  });
  const members = [memberOf(specWithoutArgs(coreArtifact("Diamond"), "diamond"), "Diamond"), ...facets];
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
      "Name a folder of .diamond/.",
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
    return {
      address,
      name: facts?.name ?? address,
      kind: address === record.address ? "diamond" : "facet",
      selectors,
      facts,
    };
  });
  const placeholders = {
    diamond: record.address,
    deployer: record.deployer,
    owner: spec.network.owner ?? record.owner,
  };
  return { members, history: record.storage, initRun: new Set(record.init), placeholders, store, record };
}

/** The diamond that the manifest asks for. A facet that the baseline has unchanged keeps its address there. */
export function offlineTarget(spec: Spec, catalog: Catalog, baseline: Baseline): OfflineTarget {
  const reader = new ManifestReader(spec, catalog, baseline.placeholders, true);
  const keys = Object.keys(spec.facets);
  const built = new Map(keys.filter((key) => !spec.facets[key]!.address).map((key) => [key, reader.facet(key)]));
  const facets = new Map(
    keys.map((key) => [
      key,
      built.has(key) ? memberOf(built.get(key)!, "") : givenByAddress(spec, key, catalog, baseline),
    ]),
  );
  const surfaceOf = ({ name, facts }: DiamondContract): Surface => ({
    name,
    source: facts?.source,
    functions: facts?.selectors,
    abi: facts?.abi,
  });
  const { selections, findings } = selectFunctions(
    spec,
    new Map([...facets].map(([key, member]) => [key, surfaceOf(member)])),
  );
  const listed = [...facets].map(([key, member]) => {
    const selectors = [...selections.get(key)!.keys()];
    const wanted = built.get(key);
    return { ...member, selectors, address: wanted ? addressFor(wanted, selectors, baseline) : member.address };
  });

  const steps = spec.init.filter((step) => !baseline.initRun.has(step.id)).map((step) => reader.step(step));
  const init = steps.map((step) => {
    const contract = "facet" in step.target ? facets.get(step.target.facet)! : memberOf(step.target, step.id);
    const member: DiamondContract = { ...contract, kind: "init", selectors: [step.selector] };
    return { member, description: describeInit({ ...step, contract: member.name }) };
  });

  const deployed = [...built.values(), ...steps.flatMap(({ target }) => ("facet" in target ? [] : [target]))];
  const artifacts = new Set(deployed.flatMap(({ artifact }) => [artifact, ...allLibraries(artifact).values()]));
  findings.push(...[...artifacts].flatMap(({ contract }) => checkCodeSize(contract)));
  const isLive = new Set(baseline.members.map(({ address }) => address));
  const assumed = listed.filter(({ address, facts }, index) => {
    return !built.has(keys[index]!) && facts && !isLive.has(address) && !baseline.store?.readContract(address);
  });
  findings.push(...assumed.map(assumedCode));
  return { members: withImplied(listed, baseline.members, spec.frozen), init, findings };
}

/** Offline, the contract of that name in the build stands for the code at the address, unless the record knows better. */
function givenByAddress(spec: Spec, key: string, catalog: Catalog, { store }: Baseline): DiamondContract {
  const address = spec.facets[key]!.address!;
  const inBuild = (): DiamondContract["facts"] =>
    catalog.has(key) ? findDeployable(catalog, key, spec.locate(["facets", key])).facts() : undefined;
  return {
    address,
    name: contractName(key),
    kind: "facet",
    selectors: [],
    facts: store?.readContract(address) ?? inBuild(),
  };
}

function assumedCode({ name, address }: DiamondContract): Finding {
  return {
    rule: "address-unchecked",
    severity: "warning",
    at: name,
    aliases: [address],
    message: `${name} is given by address. This check took the code at ${address} to be this build's ${name}, which only the chain can confirm.`,
    hint: "Run `diamond plan`.",
  };
}

function addressFor(wanted: ContractSpec, selectors: readonly Selector[], { members, store }: Baseline): Address {
  const identity = wanted.artifact.identity();
  const same = members.filter(({ address, facts }) => {
    return (
      facts?.identity === identity && recordAgrees(store?.readContract(address) ?? { ...facts, libraries: {} }, wanted)
    );
  });
  const serving = same.find((member) => member.selectors.some((selector) => selectors.includes(selector)));
  return (serving ?? same[0])?.address ?? `${wanted.artifact.contract.id}@${identity}(${wanted.constructorArgs ?? ""})`;
}
