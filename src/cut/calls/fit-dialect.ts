import { call } from "../../chain/index";
import { filterAsync } from "../../common/concurrency";
import type { Routes } from "../../common/erc2535";
import { createFinding, type Finding } from "../../common/findings";
import type { Address } from "../../common/hex";
import { RULES } from "../../common/rules";
import { listOf, quoted } from "../../common/words";
import { dialectOfRoutes } from "../../live/dialects/detect";
import { cutsWholeFacets, hasCutFunction, type CutDialect } from "../../live/dialects/dialect";
import { EMPTY_CUT } from "../../live/dialects/probe";
import { callsOfSteps } from "../../live/dialects/steps";
import { mayBeCut } from "../../live/live";
import { cannotCut } from "../../rules/checks";
import { checkInitSupported, unsupported } from "../../rules/dialect-limits";
import { routesOf } from "../../rules/routes";
import type { LiveContext, PlanContext } from "../context";
import type { Target } from "../target";
import { cutOf, hasCut, type CutContents } from "./calls";
import { freezableOf } from "./freezable";
import { readProgress } from "./progress";
import { wholeFacetsOf } from "./whole-facets";

export interface Fitted {
  contents: CutContents;
  findings: Finding[];
}

/** Completes the cut with what the diamond's dialect needs to know, and says what that dialect cannot do. */
export async function fitToDialect(
  context: PlanContext,
  target: Target,
  draft: CutContents,
  accounts: { executor: Address; owner: Address },
): Promise<Fitted> {
  const live = context.live && { ...context, live: context.live };
  const steps = draft.steps.map((step) => (step.from === accounts.executor ? { ...step, from: undefined } : step));
  const [dialect, whole, flags] = await Promise.all([
    live ? withRemovalForm(live, draft, accounts.owner) : draft.dialect,
    wholeFacetsOf(context, target, draft),
    freezableOf(context, target, draft),
  ]);
  const contents = { ...draft, steps, dialect, facets: whole.facets, freezable: flags.freezable };
  const impossible = live ? checkCuttable(live, target, contents) : [];
  const findings =
    impossible.length > 0
      ? impossible
      : [
          ...checkInitSupported(context.name, dialect.parts.has("init"), target.init),
          ...whole.findings,
          ...flags.findings,
          ...(live ? checkStaysCuttable(live, target) : []),
        ];
  if (findings.some(({ rule }) => RULES[rule].blocksRehearsal))
    return { contents: { ...contents, facets: contents.facets ?? EMPTY_CUT.facets }, findings };
  const progress = live && (await readProgress(live, contents, accounts.executor));
  return { contents: { ...contents, progress }, findings };
}

/** The dialect in which the diamond takes its next cut, once it has these routes. */
export function dialectAfter(dialect: CutDialect, routes: Routes): CutDialect {
  return dialect.isDeclared || dialect.isUnlisted ? dialect : (dialectOfRoutes(routes) ?? dialect);
}

function checkCuttable({ name, live }: LiveContext, target: Target, contents: CutContents): Finding[] {
  const { dialect } = live;
  if (mayBeCut(live)) return [];
  if (!hasCut(contents) && target.init.length === 0) return [];
  return [cannotCut(name, dialect.isDeclared && dialect.steps[dialect.cutStep]!.text)];
}

/** Only `diamondCut` stays without being listed, so a manifest can drop the functions of any other dialect. */
function checkStaysCuttable({ name, live, session }: LiveContext, target: Target): Finding[] {
  const routes = routesOf(target.members);
  const next = dialectAfter(live.dialect, routes);
  if (session.spec.frozen) {
    if (target.isPartial || !hasCutFunction(next, routes)) return [];
    const why = next.isUnlisted ? "is not a route, so no cut can remove it" : "is not `diamondCut`";
    const hint = next.isUnlisted
      ? "Remove `frozen`, and renounce the right to cut instead."
      : "Exclude it from its facet too.";
    return [
      unsupported(
        name,
        `\`frozen\` is set, but this diamond's ${quoted(next.steps[next.cutStep]!.name)} ${why}.`,
        hint,
      ),
    ];
  }
  const lost = next.steps.filter(({ selector, to }) => !to && live.routes.has(selector) && !routes.has(selector));
  if (lost.length === 0) return [];
  const message = `This cut removes ${listOf(lost.map((step) => quoted(step.name)))}, without which the diamond cannot be cut again.`;
  const hint = 'List the facet that has it. To end upgrades on purpose, set `"frozen": true`.';
  return [createFinding("cut-locked", name, { message, hint })];
}

/** Only a trial call shows whether a removal has to name its facet. */
async function withRemovalForm({ session }: LiveContext, contents: CutContents, from: Address): Promise<CutDialect> {
  const { dialect, steps, changes } = contents;
  const removal = changes.find((change) => change.action === "remove");
  if (!removal || steps.length !== 1 || cutsWholeFacets(dialect)) return dialect;
  const accepts = async (one: CutDialect): Promise<boolean> => {
    const [trial] = callsOfSteps(steps, cutOf({ ...contents, dialect: one, changes: [removal], runner: undefined }));
    return (await call(session.snapshot, { ...trial!, from: trial!.from ?? from })).ok;
  };
  return (await filterAsync([dialect, { ...dialect, removalsNameFacet: true as const }], accepts))[0] ?? dialect;
}
