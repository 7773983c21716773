import { call } from "../../chain/index";
import { filterAsync } from "../../common/concurrency";
import type { Finding } from "../../common/findings";
import type { Address } from "../../common/hex";
import { RULES } from "../../common/rules";
import { cutsWholeFacets, type CutDialect } from "../../live/dialects/dialect";
import { EMPTY_CUT } from "../../live/dialects/probe";
import { callsFor, stepsFor } from "../../live/dialects/steps";
import type { LiveContext, PlanContext } from "../context";
import type { Target } from "../target";
import { cutOf, hasCut, type CutContents } from "./calls";
import { freezableOf } from "./freezable";
import { readProgress } from "./progress";

export interface Fitted {
  contents: CutContents;
  findings: Finding[];
}

/** Completes the cut with what the dialect needs to know from the chain. A cut that `isBlocked` cannot be tried. */
export async function fitToDialect(
  context: PlanContext,
  target: Target,
  draft: CutContents,
  { executor, owner, isBlocked }: { executor: Address; owner: Address; isBlocked: boolean },
): Promise<Fitted> {
  const live = context.live && { ...context, live: context.live };
  const steps = draft.steps.map((step) => (step.from === executor ? { ...step, from: undefined } : step));
  const [dialect, { freezable, findings }] = await Promise.all([
    live ? withRemovalForm(live, draft, owner) : draft.dialect,
    freezableOf(context, target, draft),
  ]);
  const cannotRun = isBlocked || findings.some(({ rule }) => RULES[rule].blocksRehearsal);
  const spelled = { ...draft, dialect, freezable, facets: draft.facets ?? (cannotRun ? EMPTY_CUT.facets : undefined) };
  const contents = { ...spelled, steps: hasCut(spelled) ? await stepsFor(steps, cutOf(spelled)) : steps };
  if (cannotRun) return { contents, findings };
  const progress = live && (await readProgress(live, contents, executor));
  return { contents: { ...contents, progress }, findings };
}

/** Only a trial call shows whether a removal has to name its facet. */
async function withRemovalForm({ session }: LiveContext, contents: CutContents, from: Address): Promise<CutDialect> {
  const { dialect, steps, changes } = contents;
  const removal = changes.find((change) => change.action === "remove");
  if (!removal || steps.length !== 1 || cutsWholeFacets(dialect)) return dialect;
  const accepts = async (one: CutDialect): Promise<boolean> => {
    const [trial] = await callsFor(steps, cutOf({ ...contents, dialect: one, changes: [removal], runner: undefined }));
    return (await call(session.snapshot, { ...trial!, from: trial!.from ?? from })).ok;
  };
  return (await filterAsync([dialect, { ...dialect, removalsNameFacet: true as const }], accepts))[0] ?? dialect;
}
