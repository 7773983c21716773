import fs from "node:fs";
import { isDeepStrictEqual } from "node:util";
import { findProject } from "../../build/project";
import { parseAddress } from "../../common/address";
import { FACET_ADDRESS_SELECTOR } from "../../common/erc2535";
import { DiamondError, inputError } from "../../common/errors";
import { asWarnings, createFinding, findingsOfMany, isRefused, refuses, type Finding } from "../../common/findings";
import { groupBy } from "../../common/group";
import type { Address } from "../../common/hex";
import { RULES } from "../../common/rules";
import { count } from "../../common/words";
import { describeInit, waiverPolicy } from "../../cut/assess/describe";
import { checkFirstCut } from "../../cut/assess/first-cut";
import { checkMovedFunctions } from "../../cut/assess/moved-functions";
import { dispatcherOf, type Target } from "../../cut/target";
import type { Plan } from "../../cut/types";
import { dialectOfRoutes } from "../../live/dialects/detect";
import { usesPlaceholder, type FacetSpec, type Spec } from "../../manifest/index";
import { contractName, type Catalog } from "../../project/catalog";
import { findManifests } from "../../project/manifests";
import type { ProjectOptions, WaiverOptions } from "../../project/options";
import { openOtherProject, openProject, type Project } from "../../project/project";
import { replayCut } from "../../replay/index";
import { describeChanges } from "../../rules/changes";
import { cannotCut, checkTransition, unknownLayout } from "../../rules/checks";
import { checkInitSupported } from "../../rules/dialect-limits";
import { participantsOf, withDefault, type DiamondContract } from "../../rules/diamond-contract";
import { routesOf } from "../../rules/routes";
import { describeStorage } from "../../rules/storage-changes";
import { withAllCode } from "../../rules/transition";
import { applyWaivers, type WaiverPolicy } from "../../rules/waivers";
import { mapStorage, remember, type StorageRoot } from "../../storage/index";
import type { Baseline } from "./baseline";
import { missingArgumentNotes, unknownDiamonds } from "./missing-arguments";
import { bareCore } from "./new-diamond";
import { offlinePrograms } from "./offline-replay";
import { offlineTarget } from "./offline-target";
import { readRecorded, type Recorded } from "./recorded";

/** Checks the build without a chain: against itself, against another checkout, or against a network's records. */
export async function check(options: CheckOptions = {}): Promise<Plan> {
  const project = openProject(options);
  const { spec, baselines, displaced, findings } = await readBaselines(project, options);
  const policy = waiverPolicy(spec, options, "offline");
  // Most diamonds of a fleet are in the same state, and one of them stands for all.
  const groups = baselines.length === 0 ? [[]] : [...groupBy(baselines, (one) => stateOf(one, spec)).values()];
  const results: Plan[] = [];
  for (const [baseline] of groups) results.push(await compare(project, spec, baseline, policy));
  const addressesOf = (some: readonly Baseline[]): Address[] => some.flatMap(({ record }) => record?.address ?? []);
  const located = findingsOfMany(
    results.map((plan, index) => ({ addresses: addressesOf(groups[index]!), findings: plan.findings })),
  );
  for (const [baseline] of groupBy(displaced, (one) => stateOf(one, spec)).values()) {
    const { findings: ofRecord } = await compare(project, spec, baseline, policy);
    const isNew = ({ rule, at }: Finding): boolean =>
      !located.some((one) => refuses(one) && one.rule === rule && one.at === at);
    located.push(...ofRecord.filter(harmsData).filter(isNew));
  }
  const shown =
    results.find((plan) => isRefused(plan.findings)) ?? results.find((plan) => plan.changes.length > 0) ?? results[0]!;
  const compared = addressesOf(baselines);
  const many = compared.length > 1 && {
    compared,
    notes: [
      `${count(compared.length, "diamond")} were compared. The changes shown are those of ${shown.address}.`,
      ...(shown.notes ?? []),
    ],
  };
  return { ...shown, ...many, network: options.network, ...applyWaivers([...findings, ...located], policy) };
}

/** A record's unknown code is no fault here: the other checkout is given to describe it. */
function harmsData(finding: Finding): boolean {
  return refuses(finding) && RULES[finding.rule].topic === "storage" && finding.rule !== "storage-unknown";
}

/** No waiver is applied to the plan's findings yet. */
async function compare(
  project: Project,
  spec: Spec,
  baseline: Baseline | undefined,
  policy: WaiverPolicy,
): Promise<Plan> {
  const catalog = await project.catalog();
  const start = baseline ?? (await bareCore(spec, catalog));
  const { history, record, store, defaultImplementation } = start;
  const placeholders = { ...start.placeholders, diamonds: unknownDiamonds(project, spec) };
  const target = await offlineTarget(spec, catalog, { ...start, placeholders });
  const before = baseline?.members ?? [];
  const init = target.init.map((step) => step.member);
  const dispatcher = dispatcherOf(spec, target.members);
  const transition = { before, after: target.members, init, history, dispatcher, defaultImplementation };
  const findings = [...(start.findings ?? []), ...target.findings, ...checkTransition(transition)];
  findings.push(...(await checkMovedFunctions(project, before, target.members)));

  const programOf = offlinePrograms([baseline?.catalog ?? [], catalog].flat(), store);
  const layout = applyWaivers(findings, { ...policy, strict: false });
  const replayed = await replayCut({
    ...withAllCode(transition),
    init: target.init,
    layout,
    diamond: record?.address,
    programOf,
  });
  findings.push(...(replayed?.findings ?? []));

  const changes = describeChanges(before, target.members);
  const routes = routesOf(before);
  // A diamond that lists its loupe lists its cut function too, if it has one.
  const dialect = dialectOfRoutes(routes, spec.upgrade);
  const isFrozen = record && !dialect && routes.has(FACET_ADDRESS_SELECTOR);
  if (isFrozen && changes.length + init.length > 0) findings.push(cannotCut(spec.name));
  if (baseline && dialect) findings.push(...checkInitSupported(spec.name, dialect.parts.has("init"), target.init));
  if (!baseline) findings.push(...checkFirstCut(spec, start.members, target, findings));
  const { owner } = spec.network;
  return {
    name: spec.name,
    chainId: record?.chainId,
    address: record?.address,
    isNew: !baseline,
    notes: missingArgumentNotes(spec, catalog),
    changes,
    init: target.init.map(describeInit),
    storage: describeStorage(withAllCode(transition)),
    replay: replayed?.replay,
    findings,
    waived: [],
    steps: [],
    owner: record?.owner,
    ownership:
      record?.owner && owner && owner !== record.owner
        ? { from: record.owner, to: owner, step: "transfer" }
        : undefined,
  };
}

/** Equal for diamonds that the check cannot tell apart. */
function stateOf({ members, history, initRun, defaultImplementation, placeholders }: Baseline, spec: Spec): string {
  const routes = members.map(({ kind, address, selectors, facts }) => [
    kind === "diamond" ? facts?.identity : address,
    selectors,
  ]);
  const args = [
    ...Object.values(spec.facets).flatMap((facet) => facet.args),
    ...spec.init.flatMap((step) => (initRun.has(step.id) ? [] : [...step.args, ...step.constructorArgs])),
  ];
  const used = (["owner", "deployer", "diamond"] as const).map(
    (name) => usesPlaceholder(args, name) && placeholders[name],
  );
  return JSON.stringify([routes, history, [...initRun], defaultImplementation?.address, used]);
}

/** Every storage root of the diamond that the manifest asks for, and with a baseline those that it has retired. */
export async function mapDiamondStorage(
  options: CheckOptions = {},
): Promise<{ name: string; roots: StorageRoot[]; findings: Finding[] }> {
  const project = openProject(options);
  const { spec, baselines, findings } = await readBaselines(project, options);
  if (baselines.length > 1)
    project.progress(
      `${spec.name} has many diamonds on this network. This is ${baselines[0]!.record!.address}; name another with --address.`,
    );
  const catalog = await project.catalog();
  const baseline = baselines[0] ?? (await bareCore(spec, catalog));
  const target = await offlineTarget(spec, catalog, baseline);
  const members = withDefault(withInit(target), baseline.defaultImplementation);
  const unknown = members
    .filter(({ facts, selectors }) => !facts && selectors.length > 0)
    .map((member) => unknownLayout(member, "warning"));
  const gaps = asWarnings([...findings, ...unknown]);
  return { name: spec.name, roots: mapStorage(participantsOf(members), baseline.history), findings: gaps };
}

interface Baselines extends Recorded {
  spec: Spec;
  /** The recorded diamonds whose place another checkout takes. It may be ahead of them, so their data still counts. */
  displaced: Baseline[];
}

async function readBaselines(project: Project, options: CheckOptions): Promise<Baselines> {
  const { network, against } = options;
  const spec = project.spec(network, { offline: true });
  const catalog = await project.catalog();
  const address = options.address === undefined ? undefined : parseAddress(options.address, "--address");
  if (address && network === undefined)
    throw inputError(
      "--address names a recorded diamond, so it requires --network.",
      "Add that flag. To compare with the chain, run `diamond plan`.",
    );
  const recorded =
    network === undefined ? { baselines: [], findings: [] } : readRecorded(project, catalog, spec, network, address);
  if (against === undefined) return { ...recorded, spec, displaced: [] };
  const { baseline, findings } = await checkoutBaseline(project, against, spec, recorded.baselines[0], options);
  // The other checkout stands for a diamond that has no record yet.
  const ofRecords = recorded.findings.filter(refuses);
  return { spec, baselines: [baseline], displaced: recorded.baselines, findings: [...ofRecords, ...findings] };
}

/**
 * The diamond that another checkout's manifest asks for or, where it has none, this manifest's facets as built there.
 */
async function checkoutBaseline(
  project: Project,
  folder: string,
  spec: Spec,
  recorded: Baseline | undefined,
  options: CheckOptions,
): Promise<{ baseline: Baseline; findings: Finding[] }> {
  const other = openOtherProject(folder, options);
  const [own, others] = [project, other].map(({ root }) => realPath(findProject(root).buildInfo));
  const isSameManifest =
    !other.hasManifest || isDeepStrictEqual(other.manifest().manifest, project.manifest().manifest);
  if (own === others && isSameManifest) {
    throw inputError(
      `${folder} has this project's own build, so the build would be compared with itself.`,
      "Name a second checkout of the version that is live, such as one from `git worktree add`.",
    );
  }
  try {
    const catalog = await other.catalog();
    // A manifest that is new since then must not be compared with another diamond's, with which it shares facets.
    const isSibling =
      other.hasManifest &&
      other.manifestFile !== project.manifestFile &&
      other.manifest().manifest.name !== spec.name &&
      Object.keys(spec.facets).some((key) => catalog.has(key)) &&
      findManifests(project.root).some(({ name }) => name === other.manifest().manifest.name);
    const otherSpec =
      other.hasManifest && !isSibling ? other.spec(options.network, { offline: true }) : sameFacets(spec, catalog);
    const bare = await bareCore(otherSpec, catalog);
    const start = { ...bare, findings: [], store: recorded?.store, history: (recorded ?? bare).history };
    const target = await offlineTarget(otherSpec, catalog, start);
    const history = remember(start.history, participantsOf(withInit(target)));
    const initRun = new Set(otherSpec.init.map((step) => step.id));
    const baseline = { ...start, members: target.members, history, initRun, catalog };
    return { baseline, findings: checkSameDiamond(spec, otherSpec, folder) };
  } catch (error) {
    if (!(error instanceof DiamondError)) throw error;
    throw new DiamondError(error.kind, `In ${folder}: ${error.message}`, error);
  }
}

function checkSameDiamond(spec: Spec, other: Spec, folder: string): Finding[] {
  const listed = Object.keys(spec.facets).map(contractName);
  if (other.name === spec.name || Object.keys(other.facets).some((key) => listed.includes(contractName(key))))
    return [];
  const message = `The manifest in ${folder} describes ${other.name}, which shares no facet with ${spec.name}, so no earlier version of ${spec.name} was compared.`;
  const hint = `That is to be expected of a new diamond. Otherwise, name a checkout that has the manifest of ${spec.name}.`;
  return [createFinding("record-missing", spec.name, { severity: "warning", message, hint })];
}

function realPath(file: string): string {
  return fs.existsSync(file) ? fs.realpathSync(file) : file;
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
  const core = spec.core && catalog.has(spec.core.contract) ? spec.core : undefined;
  return { ...spec, core, facets: Object.fromEntries(facets), init: [] };
}

function withInit({ members, init }: Target): DiamondContract[] {
  return [...members, ...init.map((step) => step.member)];
}

export interface CheckOptions extends ProjectOptions, WaiverOptions {
  /** Another built checkout, or a git ref. */
  against?: string;
  address?: string;
}
