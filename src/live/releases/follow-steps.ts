import {
  closingOf,
  openingsOf,
  recordedCutter,
  withOpening,
  withReleaseEnded,
  withStepsLeft,
} from "../../record/release";
import type { DiamondRecord, PendingCut } from "../../record/types";
import { cutsIn, stepsAmong } from "../dialects/dialect";
import { EMPTY_CUT, PROBE_CUT } from "../dialects/probe";
import { callsFor, tryBindSteps, viewsAt } from "../dialects/steps";
import type { Inspector } from "../inspector";
import type { Live } from "../live";
import { readOperation } from "../timelock";
import { StepTrials, type TrialSetting } from "./step-trials";

interface Watch extends TrialSetting {
  live: Live;
  trials: StepTrials;
}

/** The record with those steps before and after a cut that another account has made. */
export async function withStepsSeen(inspector: Inspector, live: Live, known: DiamondRecord): Promise<DiamondRecord> {
  const { address: diamond, dialect } = live;
  const { cutStep } = dialect;
  const indexesOf = ({ calls }: PendingCut): number[] => stepsAmong(dialect, calls);
  const proposals = known.pending.filter((one) => indexesOf(one).length > 0 && !indexesOf(one).includes(cutStep));
  if (dialect.steps.length === 1 || (proposals.length === 0 && !closingOf(known)?.left)) return known;
  const steps = await tryBindSteps(dialect, diamond, viewsAt(inspector.snapshot, diamond));
  if (!steps) return known;
  const setting = {
    inspector,
    diamond,
    steps,
    cutStep,
    executor: live.owner ?? recordedCutter(known) ?? known.owner ?? diamond,
  };
  const watch = { ...setting, live, trials: new StepTrials(setting) };

  let record = known;
  const first = proposals.filter((proposal) => indexesOf(proposal)[0]! < cutStep);
  for (const proposal of first) record = await withFirstSteps(watch, record, proposal);
  const last = proposals.filter((proposal) => !first.includes(proposal));
  return withLastSteps(watch, record, last);
}

async function withFirstSteps(watch: Watch, record: DiamondRecord, proposal: PendingCut): Promise<DiamondRecord> {
  const { inspector, live, trials } = watch;
  const { snapshot } = inspector;
  const { cuts, init, restores, calls, block, release = { id: proposal.id } } = proposal;
  const made = stepsAmong(live.dialect, calls).at(-1)! + 1;
  const without = { ...record, pending: record.pending.filter((other) => other !== proposal) };
  if (openingsOf(record).some((one) => one.id === release.id && one.made >= made)) return without;

  const [cut = PROBE_CUT] = cutsIn(release.call ? [release.call] : calls, live.dialect);
  const wait = await trials.waitAfter(made, cut);
  const step = { ...calls.findLast((one) => stepsAmong(live.dialect, [one]).length > 0)!, from: proposal.from };
  const isMade =
    wait !== undefined ||
    (await isDoneByTimelock(watch, proposal)) ||
    (await trials.hasLeftTrace({ ...step, from: step.from ?? watch.steps[made - 1]!.from }, block && block + 1));
  if (!isMade) return record;
  // A wait that the diamond does not enforce runs from now, which is never too early.
  const readyAt = wait === undefined ? undefined : snapshot.timestamp + wait;
  return withOpening(without, { ...release, cuts, init, restores, made, block: snapshot.block, readyAt });
}

async function withLastSteps(watch: Watch, known: DiamondRecord, proposals: PendingCut[]): Promise<DiamondRecord> {
  const { live, steps, cutStep, trials } = watch;
  const leftAt = ({ calls }: PendingCut): number[] => stepsAmong(live.dialect, calls).map((at) => steps.length - at);
  // Releases up to 888dbb4 forgot a step once it was in a proposal. Theirs do not say who sends them.
  const forgotten = proposals.flatMap((proposal) => (proposal.from ? [] : leftAt(proposal)));
  const closing = closingOf(known);
  const claimed = Math.min(Math.max(closing?.left ?? 0, ...forgotten), steps.length - 1 - cutStep);
  const [cut = EMPTY_CUT] = cutsIn(closing?.call ? [closing.call] : [], live.dialect);

  let left = claimed;
  for (const call of claimed > 0 ? await callsFor(steps.slice(-claimed), cut) : []) {
    const holders = proposals.filter((proposal) => leftAt(proposal).includes(left));
    const isExecuted = (await Promise.all(holders.map((one) => isDoneByTimelock(watch, one)))).includes(true);
    if (!isExecuted && !(await trials.isLastStepMade(call, closing?.block))) break;
    left--;
  }
  const made = proposals.filter((proposal) => leftAt(proposal).every((place) => place > left));
  const pending = known.pending.filter((proposal) => !made.includes(proposal));
  const record = { ...withStepsLeft(known, left), pending };
  // Whoever executes the last proposal is not told to run anything again, so no later run is a part of this release.
  const isOver = left === 0 && claimed > 0 && made.length > 0 && !closing?.isFirst;
  return isOver ? withReleaseEnded(record) : record;
}

async function isDoneByTimelock({ inspector }: Watch, { timelock }: PendingCut): Promise<boolean> {
  if (!timelock) return false;
  return (await readOperation(inspector.snapshot, timelock.address, timelock.operation)).state === "done";
}
