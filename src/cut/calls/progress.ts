import type { Address } from "../../common/hex";
import { callsOfSteps } from "../../live/dialects/steps";
import { StepTrials } from "../../live/releases/step-trials";
import { closingOf, openingsOf } from "../../record/release";
import type { LiveContext } from "../context";
import { begunId, cutOf, hasCut, owedCalls, type CutContents, type Progress } from "./calls";

/** Where in the dialect's steps the cut that is wanted now stands. */
export async function readProgress(context: LiveContext, contents: CutContents, executor: Address): Promise<Progress> {
  const { inspector, live, planner } = context;
  const { steps, dialect } = contents;
  if (steps.length < 2) return { made: 0, wait: 0, owed: [] };
  const owed = await owedCalls(contents, closingOf(live.record));
  if (!hasCut(contents)) return { made: 0, wait: 0, owed };

  const { cutStep } = dialect;
  const overrides = planner.overrides(planner.deployments);
  const trials = new StepTrials({ inspector, diamond: live.address, steps, cutStep, executor, overrides });
  const cut = cutOf(contents);
  const calls = callsOfSteps(steps, cut);
  const claim = openingsOf(live.record).find(({ id }) => id === begunId(contents, calls));
  const places = Array.from({ length: cutStep }, (_, index) => index + 1);
  const waits = await Promise.all(places.map((made) => trials.waitAfter(made, cut, claim)));
  let made = waits.findLastIndex((wait) => wait !== undefined) + 1;
  if (made === 0 && owed.length === 0) return { made, wait: 0, owed };

  // A diamond that is still paused for an earlier cut takes this one as it is, and is unpaused once.
  const isStillOpen = async (index: number): Promise<boolean> =>
    index < cutStep && !steps[index]!.dependsOnCut && !steps[index + 1]!.wait && trials.hasLeftTrace(calls[index]!);
  if (made === 0) while (await isStillOpen(made)) made++;
  const isShared = made > 0 && !steps[0]!.dependsOnCut;
  return { made, wait: waits[made - 1] ?? 0, owed: isShared ? [] : owed };
}
