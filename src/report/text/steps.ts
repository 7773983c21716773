import { listOf } from "../../common/words";
import type { LaterCalls, PlannedStep } from "../../cut/types";
import { durationText, timeText } from "./time";

/** The calls of a cut that takes more than one, or that has to wait. */
export function stepRows(steps: readonly PlannedStep[]): string[] {
  const calls = steps.filter(({ kind }) => kind !== "deploy");
  if (!calls.some(({ kind, wait, from }) => kind === "step" || (wait ?? from) !== undefined)) return [];
  return calls.flatMap(({ label, wait, from }, index) => [
    ...(wait === undefined ? [] : [`wait ${durationText(wait)}${index === 0 ? " more" : ""}`]),
    from === undefined ? label : `${label}, from ${from}`,
  ]);
}

export function waitingSentence(name: string, later: LaterCalls): string {
  return `The cut of ${name} is not finished. ${laterSentence(later)}`;
}

export function laterSentence({ calls, from, wait, readyAt }: LaterCalls): string {
  const when =
    readyAt !== undefined
      ? `, at ${timeText(readyAt)} or later by the chain's clock`
      : wait === undefined
        ? ""
        : `, ${durationText(wait)} later`;
  return `${from} still has to ${listOf(calls, calls.length)}${when}.`;
}
