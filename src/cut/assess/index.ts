import type { WholeFacets } from "../../common/erc2535";
import type { Finding } from "../../common/findings";
import { RULES } from "../../common/rules";
import type { Spec } from "../../manifest/index";
import { checkTransition } from "../../rules/checks";
import { checkFirstMint, checkReadyFacetSteps } from "../../rules/ready-facets";
import { routesOf } from "../../rules/routes";
import { describeStorage } from "../../rules/storage-changes";
import { withAllCode, type Transition } from "../../rules/transition";
import { EMPTY_HISTORY } from "../../storage/index";
import { describeEdits, type Edits } from "../edits/index";
import { probesOf } from "../rehearsal/views";
import type { InitStep } from "../target";
import type { Plan } from "../types";
import { BEACON_ROUTES, checkBeacon } from "./beacon";
import { checkBuildChange } from "./build-change";
import { describeInit } from "./describe";
import { checkDialect } from "./dialect";
import { checkFirstCut } from "./first-cut";
import { checkMovedFunctions } from "./moved-functions";
import { planOwnership, type OwnershipPlan } from "./ownership";
import type { CutSubject } from "./subject";

/** What can be said of a cut without a chain. */
export interface Assessment {
  /** Before any waiver. */
  findings: Finding[];
  transition: Transition;
  /** For a dialect that cuts whole facets. */
  facets?: WholeFacets;
  /** False if the diamond's dialect cannot express the cut. */
  fitsDialect: boolean;
  summary: Pick<Plan, "name" | "isNew" | "changes" | "replaced" | "diff" | "init" | "storage" | "ownership">;
  /** What the replay needs to know of the source. */
  source: Omit<Edits, "summary">;
}

/** The one list of the checks that need no chain. `check` is this and the replay; a plan adds what the chain shows. */
export async function assessCut(subject: CutSubject): Promise<Assessment> {
  const { project, spec, target, predecessors, beacon } = subject;
  const transition = transitionOf(subject);
  const { before, after } = transition;
  const contracts = subject.catalogs.at(-1)?.build.contracts ?? [];
  const dialect = await checkDialect(subject);
  const ownership = ownershipOf(subject);
  // For its errors: a mistake in the manifest's probes is reported even where nothing is rehearsed.
  probesOf(before, after, subject);
  const findings = [
    ...dialect.findings,
    ...(subject.isConstructed ? checkFirstCut(subject) : []),
    ...target.findings,
    ...checkTransition(transition),
    // A migration has a finding of its own for the functions that it drops, and its storage is initialized already.
    ...(target.isPartial || predecessors ? [] : await checkMovedFunctions(project, before, after)),
    ...(predecessors ? [] : checkReadyFacetSteps(transition, contracts)),
    ...target.init
      .filter((step) => mintsSupply(step, spec))
      .flatMap(({ member }) => checkFirstMint(member, after, contracts)),
    ...(await checkBuildChange(subject)),
    ...(beacon ? checkBeacon(spec, target, beacon) : []),
    ...ownership.findings,
  ];
  const { summary: edits, ...source } = await describeEdits(transition, subject);
  const summary = {
    name: spec.name,
    isNew: before.length === 0,
    ...edits,
    init: target.init.map(describeInit),
    storage: describeStorage(withAllCode(transition)),
    ownership: ownership.change,
  };
  const fitsDialect = !dialect.findings.some(({ rule }) => RULES[rule].blocksRehearsal);
  return { findings, transition, facets: dialect.facets, fitsDialect, summary, source };
}

/** What it takes to give the diamond the target's owner. */
export function ownershipOf({ spec, live, present, target, owners, acting, beacon }: CutSubject): OwnershipPlan {
  if (!owners) return { findings: [] };
  const routes = beacon ? BEACON_ROUTES : routesOf(target.members);
  return planOwnership(spec.name, { ...owners, routes: live && routesOf(present) }, target.owner, routes, acting);
}

/** It goes by the manifest, because offline the call is not encoded if another argument is unknown. */
function mintsSupply({ id, entry }: InitStep, { init }: Spec): boolean {
  return entry.name === "initERC20" && Number(init.find((step) => step.id === id)?.args[3]) !== 0;
}

function transitionOf({ core, live, present, predecessors, target }: CutSubject): Transition {
  return {
    before: predecessors ?? (live ? present : []),
    after: target.members,
    init: target.init.map((step) => step.member),
    history: live?.history ?? EMPTY_HISTORY,
    dispatcher: core.dispatcher?.() ?? target.members.find(({ kind }) => kind === "diamond")?.facts,
    defaultImplementation: live?.defaultImplementation,
  };
}
