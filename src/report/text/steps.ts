import { listOf, quoted } from "../../common/words";
import type { LaterCalls, PlannedStep, UnfinishedRelease } from "../../cut/types";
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

export function laterSentence({ calls, from, senders = [], wait, readyAt }: LaterCalls): string {
  const when =
    readyAt !== undefined
      ? `, at ${timeText(readyAt)} or later by the chain's clock`
      : wait === undefined
        ? ""
        : `, ${durationText(wait)} later`;
  const turns: { sender: string; calls: string[] }[] = [];
  calls.forEach((call, index) => {
    const sender = senders[index] ?? from;
    if (turns.at(-1)?.sender !== sender) turns.push({ sender, calls: [] });
    turns.at(-1)!.calls.push(call);
  });
  const sentences = turns.map(({ sender, calls }, index) => {
    const own = listOf(calls, Infinity);
    return index === 0 ? `${sender} still has to ${own}${when}.` : `Then ${sender} has to ${own}.`;
  });
  return sentences.join(" ");
}

/** `planned` are the steps of this plan, which finishes the release if it has any of the dialect's. */
export function releaseLines({ made, left, restores }: UnfinishedRelease, planned: readonly PlannedStep[]): string[] {
  const what = restores === undefined ? "A cut" : `A rollback to state ${restores}`;
  const names = (steps: string[]): string => listOf(steps.map(quoted), steps.length);
  const state = `${what} is underway: ${names(made)} ${made.length > 1 ? "are" : "is"} made, and ${names(left)} ${left.length > 1 ? "are" : "is"} left.`;
  if (restores !== undefined && planned.some(({ kind }) => kind === "cut"))
    return [state, "`diamond rollback` finishes it. `diamond cut` goes to what the manifest says instead."];
  if (planned.some(({ kind }) => kind === "cut" || kind === "step")) return [state];
  return [
    state,
    restores === undefined
      ? "Finish it from the commit that it was begun at. Or undo its steps, and run `diamond cut --discard stale`."
      : "`diamond rollback` finishes it.",
  ];
}
