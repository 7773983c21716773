import { count, listOf, quoted } from "../../common/words";
import type { Plan, Rehearsal } from "../../cut/types";
import { ACCESS_TITLE, accessRows } from "../access";
import { viewRows } from "../changed-views";
import { columns, indent } from "../layout";
import { trafficGaps, trafficLead, trafficRows } from "../traffic";

/** None where the cut reverted or could not be tried, since a finding says why. */
export function rehearsalSentences({ status, changed, compared, liveKeys, canCutAgain }: Rehearsal): string[] {
  if (status === "reverted" || status === "unavailable") return [];
  const views =
    changed.length > 0
      ? `${changed.length} of ${count(compared, "view")} would return a different value:`
      : `No return value changes among ${count(compared, "view")}.`;
  return [
    `${status === "partial" ? "The part that could be rehearsed succeeds" : "The cut succeeds"}${canCutAgain ? ", and the diamond can still be cut afterwards" : ""}.`,
    ...(liveKeys ? [liveKeysSentence(liveKeys)] : []),
    ...(compared > 0 ? [views] : []),
  ];
}

function liveKeysSentence({ calls, logs }: NonNullable<Rehearsal["liveKeys"]>): string {
  const made = `The changed facets' views with arguments were compared in ${count(calls, "call")}`;
  if (logs) return `${made}, with keys from ${count(logs, "recent log")} and the owner's address.`;
  return `${made}, with only the owner's address, because ${logs === 0 ? "the diamond has no recent logs" : "the node serves no logs"}.`;
}

/** Undefined if the cut replaces no function. */
export function replaySentences({ replay }: Pick<Plan, "replay">): string[] | undefined {
  if (!replay) return undefined;
  const { exercised } = replay;
  const notExercised = replay.notExercised.filter(({ reason }) => reason !== "unedited");
  const unedited = replay.notExercised.length - notExercised.length;
  if (exercised.length + notExercised.length === 0) return ["No replaced function was edited, so none had to be run."];
  const signatures = (functions: readonly { signature: string }[]): string =>
    listOf(
      functions.map(({ signature }) => quoted(signature)),
      MOST_NAMED,
    );
  const differing = exercised.filter(({ differs }) => differs);
  return [
    `The old and the new code of ${exercised.length} of ${count(exercised.length + replay.notExercised.length, "replaced function")} ran on sample data.`,
    ...(differing.length > 0 ? [`They behave differently in ${signatures(differing)}.`] : []),
    ...(notExercised.length > 0 ? [`Only the storage layout was checked for ${signatures(notExercised)}.`] : []),
    ...(unedited > 0 ? [`${count(unedited, "function")} had no edit to compare.`] : []),
  ];
}

export function replayLines(plan: Plan): string[] | undefined {
  const sentences = replaySentences(plan);
  return sentences && ["Replay", ...indent(sentences)];
}

export function trafficLines({ traffic }: Pick<Plan, "traffic">): string[] | undefined {
  if (!traffic) return undefined;
  const rows = trafficRows(traffic).map(
    ({ signature, transactions, differences, example }) =>
      `${signature} ${differences}  (${transactions > 1 ? `${count(transactions, "transaction")}, such as ` : ""}${example})`,
  );
  return ["Traffic", ...indent([...trafficLead(traffic), ...indent(rows), ...trafficGaps(traffic)])];
}

export function accessLines(plan: Plan): string[] | undefined {
  const rows = accessRows(plan).map(({ who, functions }) => [who.replaceAll("`", ""), listOf(functions, MOST_LISTED)]);
  return rows.length > 0 ? [ACCESS_TITLE, ...indent(columns(rows))] : undefined;
}

export function rehearsalLines(rehearsal: Rehearsal): string[] {
  const sentences = rehearsalSentences(rehearsal);
  const shorten = (result: string): string =>
    result.length > LONGEST_RESULT ? `${result.slice(0, LONGEST_RESULT)}… (--json has all of it)` : result;
  const results = viewRows(rehearsal.changed).map(({ views, field, before = "none", after = "none" }) => [
    views,
    `${field ? `${field}: ` : ""}${shorten(before)} → ${shorten(after)}`,
  ]);
  return sentences.length > 0 ? ["Rehearsal", ...indent([...sentences, ...indent(columns(results))])] : [];
}

const LONGEST_RESULT = 200;

const MOST_NAMED = 5;
const MOST_LISTED = 30;
