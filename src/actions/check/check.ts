import { parseAddress } from "../../common/address";
import { FACET_ADDRESS_SELECTOR } from "../../common/erc2535";
import { DiamondError, inputError } from "../../common/errors";
import { createFinding, type Finding } from "../../common/findings";
import { listOf } from "../../common/words";
import { describeInit, waiverPolicy } from "../../cut/planning/describe";
import type { Target } from "../../cut/planning/target";
import type { Plan } from "../../cut/types";
import { detectDialect } from "../../live/dialects/detect";
import type { FacetSpec, Spec } from "../../manifest/index";
import { describeChanges } from "../../plan/changes";
import { cannotCut, checkTransition } from "../../plan/checks";
import { participantsOf, type DiamondContract } from "../../plan/diamond-contract";
import { routesOf } from "../../plan/routes";
import { describeStorage } from "../../plan/storage-changes";
import { applyWaivers } from "../../plan/waivers";
import type { Catalog } from "../../project/catalog";
import type { ProjectOptions, WaiverOptions } from "../../project/options";
import { openOtherProject, openProject, type Project } from "../../project/project";
import { RecordStore } from "../../record/store";
import { replayCut } from "../../replay/index";
import { mapStorage, remember, type StorageRoot } from "../../storage/index";
import { bareCore, recordedBaseline, type Baseline } from "./baseline";
import { offlinePrograms } from "./offline-replay";
import { offlineTarget } from "./offline-target";

/** Checks the build without a chain: against itself, against another checkout, or against a network's record. */
export async function check(options: CheckOptions = {}): Promise<Plan> {
  const project = openProject(options);
  const { spec, baseline, target } = await describeOffline(project, options);
  const before = baseline?.members ?? [];
  const init = target.init.map((step) => step.member);
  const transition = { before, after: target.members, init, history: (baseline ?? bareCore()).history };
  const findings = [...target.findings, ...checkTransition(transition)];
  const catalogs = [baseline?.catalog ?? [], await project.catalog()].flat();
  const programOf = offlinePrograms(catalogs, baseline?.store);
  const diamond = baseline?.record?.address;
  const policy = waiverPolicy(spec, options, "offline");
  const layout = applyWaivers(findings, policy);
  const replayed = await replayCut({ ...transition, init: target.init, layout, diamond, programOf });
  findings.push(...(replayed?.findings ?? []));
  const changes = describeChanges(before, target.members);
  const routes = routesOf(before);
  // A diamond that lists its loupe lists its cut function too, if it has one.
  const isFrozen =
    baseline?.record && !routes.has(detectDialect(routes).selector) && routes.has(FACET_ADDRESS_SELECTOR);
  if (isFrozen && changes.length + init.length > 0) findings.push(cannotCut(spec.name));
  if (!baseline && options.network !== undefined) findings.push(...otherRecords(project, spec, options.network));
  const { record } = baseline ?? {};
  const owner = spec.network.owner;
  return {
    name: spec.name,
    network: options.network,
    chainId: record?.chainId,
    address: record?.address,
    isNew: !baseline,
    changes,
    init: target.init.map(describeInit),
    storage: describeStorage(transition),
    replay: replayed?.replay,
    ...applyWaivers(findings, policy),
    steps: [],
    owner: record?.owner,
    ownership:
      record?.owner && owner && owner !== record.owner
        ? { from: record.owner, to: owner, step: "transfer" }
        : undefined,
  };
}

/** Every storage root of the diamond that the manifest asks for, and with a baseline those that it has retired. */
export async function mapDiamondStorage(options: CheckOptions = {}): Promise<{ name: string; roots: StorageRoot[] }> {
  const project = openProject(options);
  const { spec, baseline, target } = await describeOffline(project, options);
  const { history } = baseline ?? bareCore();
  return { name: spec.name, roots: mapStorage(participantsOf(withInit(target)), history) };
}

async function describeOffline(
  project: Project,
  options: CheckOptions,
): Promise<{ spec: Spec; baseline?: Baseline; target: Target }> {
  const { network, against } = options;
  const spec = project.spec(network, { offline: true });
  const catalog = await project.catalog();
  const address = options.address === undefined ? undefined : parseAddress(options.address, "--address");
  const recorded = network === undefined ? undefined : recordedBaseline(project, spec, network, address);
  const baseline = against === undefined ? recorded : await checkoutBaseline(against, spec, recorded, options);
  return { spec, baseline, target: await offlineTarget(spec, catalog, baseline ?? bareCore()) };
}

/** The diamond that another checkout's manifest asks for or, where it has none, this manifest's facets as built there. */
async function checkoutBaseline(
  folder: string,
  spec: Spec,
  recorded: Baseline | undefined,
  options: CheckOptions,
): Promise<Baseline> {
  const other = openOtherProject(folder, options);
  const start = { ...bareCore(), store: recorded?.store, history: (recorded ?? bareCore()).history };
  try {
    const catalog = await other.catalog();
    const otherSpec = other.hasManifest ? other.spec(options.network, { offline: true }) : sameFacets(spec, catalog);
    const target = await offlineTarget(otherSpec, catalog, start);
    const history = remember(start.history, participantsOf(withInit(target)));
    const initRun = new Set(otherSpec.init.map((step) => step.id));
    return { ...start, members: target.members, history, initRun, catalog };
  } catch (error) {
    if (!(error instanceof DiamondError)) throw error;
    throw new DiamondError(error.kind, `In ${folder}: ${error.message}`, error);
  }
}

/** A manifest whose `name` has changed would otherwise pass for one that is not deployed yet. */
function otherRecords(project: Project, spec: Spec, network: string): Finding[] {
  const names = [...new Set(new RecordStore(project.records, network).diamonds().map(({ name }) => name))];
  if (names.length === 0) return [];
  const message = `${network} has a record of ${listOf(names)} and none of ${spec.name}, so nothing live was compared.`;
  const hint =
    "If the manifest's `name` changed, change it back, or run `diamond import --address` under the new name.";
  return [createFinding("record-missing", spec.name, { message, hint })];
}

function sameFacets(spec: Spec, catalog: Catalog): Spec {
  const facets = Object.entries(spec.facets)
    .filter(([key]) => catalog.has(key))
    .map(([key, facet]): [string, FacetSpec] => [key, { ...facet, selectors: "*", exclude: [] }]);
  if (facets.length === 0) {
    throw inputError(
      "it has no manifest, and its build has none of this manifest's facets.",
      "Run `diamond init` there, to say which contracts were its facets.",
    );
  }
  return { ...spec, facets: Object.fromEntries(facets), init: [] };
}

function withInit({ members, init }: Target): DiamondContract[] {
  return [...members, ...init.map((step) => step.member)];
}

export interface CheckOptions extends ProjectOptions, WaiverOptions {
  /** Another built checkout. */
  against?: string;
  address?: string;
}
