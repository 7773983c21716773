import { FACET_ADDRESS_SELECTOR } from "../../common/erc2535";
import { firstDialect } from "../../cut/assess/first-cut";
import { assessCut } from "../../cut/assess/index";
import type { CutSubject } from "../../cut/assess/subject";
import { checkBeaconKind } from "../../cut/cores/beacon";
import { chooseCore } from "../../cut/cores/choose";
import type { Plan } from "../../cut/types";
import { dialectOfRoutes, standardDialect } from "../../live/dialects/detect";
import { hasCutFunction, type CutDialect } from "../../live/dialects/dialect";
import type { Spec } from "../../manifest/types";
import type { Project } from "../../project/project";
import { readFleetRecord } from "../../record/fleet";
import { isDeploying } from "../../record/release";
import { replayCut, withReplayed } from "../../replay/index";
import { routesOf } from "../../rules/routes";
import { withAllCode } from "../../rules/transition";
import { applyWaivers, type WaiverPolicy } from "../../rules/waivers";
import { recordedAddresses, withRecordedCompilations } from "../../sources/same-sources";
import type { Baseline } from "./baseline";
import { missingArgumentNotes, unknownDiamonds } from "./missing-arguments";
import { bareCore } from "./new-diamond";
import { offlineExports, offlinePrograms } from "./offline-replay";
import { offlineTarget } from "./offline-target";

/** The plan for one baseline, or for a new diamond. No waiver is applied to its findings yet. */
export async function compareWith(
  project: Project,
  spec: Spec,
  baseline: Baseline | undefined,
  policy: WaiverPolicy,
  diff = false,
): Promise<Plan> {
  const current = await project.catalog();
  const addresses = recordedAddresses(baseline?.record);
  const catalog = baseline?.store
    ? await withRecordedCompilations(project, current, baseline.store, addresses)
    : current;
  const start = baseline ?? (await bareCore(spec, catalog));
  const { record, store } = start;
  if (record) checkBeaconKind(spec, start.members);
  const chainId = record?.chainId ?? spec.network.chainId ?? start.chainId;
  const placeholders = { ...start.placeholders, diamonds: unknownDiamonds(project, spec) };
  const target = await offlineTarget(spec, catalog, { ...start, placeholders });
  const catalogs = [baseline?.catalog ?? [], catalog].flat();
  const programOf = offlinePrograms(catalogs, store);
  const assessment = await assessCut({
    project,
    spec,
    target,
    placeholders,
    store: record && store,
    catalogs,
    diff,
    offline: true,
    core: chooseCore(spec, () => Promise.resolve(catalog), { offline: true }),
    exportsOf: (facet) => offlineExports(programOf, facet, chainId),
    ...(baseline ? asLive(spec, baseline) : asNew(spec, start)),
  });
  const findings = [...(start.findings ?? []), ...assessment.findings];
  const replayed = await replayCut({
    ...withAllCode(assessment.transition),
    init: target.init,
    settings: target.setters,
    ...assessment.source,
    layout: applyWaivers(findings, { ...policy, strict: false }),
    diamond: record?.address,
    chainId,
    programOf,
  });
  const { name, ...summary } = assessment.summary;
  const notes = [...missingArgumentNotes(spec, catalog), ...(target.notes ?? [])];
  return {
    name,
    chainId: record?.chainId,
    address: record?.address,
    ...summary,
    notes: notes.length > 0 ? notes : undefined,
    replay: replayed?.replay,
    access: replayed?.access,
    findings: await withReplayed(findings, replayed),
    waived: [],
    steps: [],
    owner: record?.owner,
  };
}

type DiamondState = Pick<CutSubject, "present" | "live" | "isConstructed" | "dialect" | "owners" | "beacon">;

function asNew(spec: Spec, { members, isConstructed = false }: Baseline): DiamondState {
  const beacon = spec.beacon ? { queuesSteps: false, instances: 0 } : undefined;
  return { present: members, isConstructed, dialect: firstDialect(spec, members), beacon };
}

function asLive(spec: Spec, baseline: Baseline): DiamondState {
  const { members, history, defaultImplementation, record, owner, isDeployed } = baseline;
  const dialect = recordedDialect(spec, baseline);
  // The other checkout's diamond may not exist yet, and then it takes whatever it is first deployed with.
  const canBeCut = !isDeployed || hasCutFunction(dialect, routesOf(members));
  return {
    present: members,
    live: { history, canBeCut, defaultImplementation },
    isConstructed: false,
    dialect,
    owners: (record ?? owner) === undefined ? undefined : { owner },
    beacon: spec.beacon ? { queuesSteps: !isDeploying(record), instances: countInstances(spec, baseline) } : undefined,
  };
}

/** Where no route leads to the cut function, a plan asks the chain. This goes by what the diamond's code can have. */
function recordedDialect({ upgrade }: Spec, { members, record }: Baseline): CutDialect {
  const routes = routesOf(members);
  const { core: isShipped, selectors: own = {} } = members[0]!.facts ?? {};
  // The functions that the manifest's dialect needs come with the first cut.
  const declared = isShipped && isDeploying(record) ? undefined : upgrade;
  const functions = new Map([...Object.keys(own).map((selector) => [selector, ""] as const), ...routes]);
  const known = dialectOfRoutes(routes, declared) ?? dialectOfRoutes(functions);
  const dialect = known ?? standardDialect();
  // A diamond that lists its loupe lists its cut function too, unless that is in its own code.
  const mayHideIt = !isShipped && (dialect.selector in own || !routes.has(FACET_ADDRESS_SELECTOR));
  const isUnlisted = dialect.steps[dialect.cutStep]!.to || (!routes.has(dialect.selector) && mayHideIt);
  return isUnlisted ? { ...dialect, isUnlisted: true } : dialect;
}

function countInstances(spec: Spec, { store }: Baseline): number {
  const { created = [], migrated = [] } = store ? readFleetRecord({ store, spec }) : {};
  return new Set([...created.map(({ address }) => address), ...migrated, ...(spec.network.diamonds ?? [])]).size;
}
