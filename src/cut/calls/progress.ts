import { findLargest } from "../../chain/gas-limits";
import type { Address } from "../../common/hex";
import { EMPTY_CUT, PROBE_CUT, PROBE_STATE } from "../../live/dialects/probe";
import { callsOfSteps, readReadyAt, viewsAt, type StepCall } from "../../live/dialects/steps";
import { readTimestamp } from "../../live/mined";
import type { LiveContext } from "../context";
import { simulatorFor } from "../rehearsal/measure";
import { begunId, cutOf, hasCut, type CutContents, type Progress } from "./calls";

/** In seconds: how closely the end of a wait is searched for, where nothing states it. */
const PRECISION = 30n;

/** Whether the calls all succeed; undefined if the node cannot tell. */
type Trial = (calls: readonly StepCall[]) => Promise<boolean | undefined>;

/**
 * How many of a cut's steps are made already: by an earlier run, a Safe or another tool. The record only claims that.
 * The chain shows it where the later steps work now, and would not work without the earlier ones.
 */
export async function readProgress(context: LiveContext, contents: CutContents, executor: Address): Promise<Progress> {
  const { inspector } = context;
  if (contents.steps.length < 2) return { made: 0, wait: 0, owed: 0 };
  const simulate = await simulatorFor(inspector, executor, (await inspector.gas.usualLimits()).call);
  const overrides = { ...context.planner.overrides(context.planner.deployments), ...PROBE_STATE };
  const works: Trial = async (calls) => {
    const result = await simulate(calls, [], overrides);
    return result && !result.refusal ? result.called.every(({ ok }) => ok) : undefined;
  };
  const owed = await readOwed(context, contents, works);
  if (owed > 0 || !hasCut(contents)) return { made: 0, wait: 0, owed };

  const places = Array.from({ length: contents.dialect.cutStep }, (_, index) => index + 1);
  const waits = await Promise.all(places.map((made) => waitAfter(context, contents, made, works)));
  const last = waits.findLastIndex((wait) => wait !== undefined);
  return { made: last + 1, wait: waits[last] ?? 0, owed: 0 };
}

/** A last step that reverts has been made by someone else. It is forgotten, so that it never undoes a later pause. */
async function readOwed(
  { live, inspector }: LiveContext,
  { steps, dialect }: CutContents,
  works: Trial,
): Promise<number> {
  const claimed = Math.min(live.record?.stepsLeft ?? 0, steps.length - 1 - dialect.cutStep);
  let owed = claimed;
  while (owed > 0 && (await works(callsOfSteps([steps.at(-owed)!], EMPTY_CUT))) === false) owed--;
  if (live.record && owed !== (live.record.stepsLeft ?? 0)) {
    live.record = { ...live.record, stepsLeft: owed || undefined };
    inspector.store.writeDiamond(live.record);
  }
  return owed;
}

/** The seconds until the next step, if the first `made` have been made. */
async function waitAfter(
  { live, session: { snapshot } }: LiveContext,
  contents: CutContents,
  made: number,
  works: Trial,
): Promise<number | undefined> {
  const { steps } = contents;
  const cut = cutOf(contents);
  const next = steps[made]!;
  const stated = await readReadyAt(viewsAt(snapshot, live.address), next, cut);
  if (stated !== undefined) return stated === 0 ? undefined : Math.max(0, stated - snapshot.timestamp);

  const [calls, probe] = [callsOfSteps(steps, cut), callsOfSteps(steps, PROBE_CUT)];
  const rest = (wait: number): StepCall[] => [{ ...calls[made]!, wait: wait || undefined }, ...calls.slice(made + 1)];
  const [restWorks, allWork, worksAgain, needsNoStart, worksNow] = await Promise.all([
    works(rest(next.wait)),
    works(calls),
    works([...rest(next.wait), ...probe]),
    works([...rest(next.wait), ...probe.slice(made)]),
    next.wait === 0 || works(rest(0)),
  ]);
  const claim = live.record?.pending.find(({ id }) => id === begunId(contents, calls))?.made;
  // If the cut fails either way, the claim stands, and the rehearsal gives the real reason.
  if (claim?.steps === made && (restWorks !== false || allWork === false)) {
    const since = next.wait > 0 ? await readTimestamp(snapshot, claim.block) : 0;
    return Math.max(0, (since ?? snapshot.timestamp) + next.wait - snapshot.timestamp);
  }
  if (!restWorks || !worksAgain || needsNoStart !== false) return undefined;
  if (worksNow) return 0;
  const isEarly = async (wait: bigint): Promise<boolean> => !(await works(rest(Number(wait))));
  return Math.min(next.wait, Number((await findLargest(0n, BigInt(next.wait), isEarly, () => PRECISION)) + PRECISION));
}
