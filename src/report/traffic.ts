import { groupBy } from "../common/group";
import { count, escapeControls, listOf, quoted, withCommas } from "../common/words";
import type { Difference, NotRun, Traffic } from "../traffic/types";
import { clipped } from "./layout";

const MOST_DIFFERENCES = 4;
const MOST_NAMED = 8;
const LONGEST_VALUE = 140;

const WHY_NOT_RUN: Record<NotRun["reason"], string> = {
  failed: "had reverted on the chain",
  "not-repeated": "had another outcome on the chain than under the live code here",
  "state-missing": "needed old state, which this node does not have",
  "same-block": "may have depended on other transactions of the same block",
  "release-failed": "met a state on which this release cannot be made",
  "new-contract": "needed a contract that a new facet's constructor creates",
  budget: "did not fit into the budget of requests and time",
  node: "could not be read from this node",
};

const VERBS: Record<Difference["kind"], string> = {
  result: "returns",
  write: "writes",
  event: "emits",
  call: "calls",
  state: "needs",
};

export interface TrafficRow {
  signature: string;
  transactions: number;
  /** What differs in the example. */
  differences: string;
  example: string;
}

/** One row for each function. A revert has its finding instead. */
export function trafficRows({ differs }: Traffic): TrafficRow[] {
  const listed = differs.filter(({ reverts }) => reverts === undefined);
  return [...groupBy(listed, ({ signature }) => signature)].map(([signature, same]) => {
    const { hash, differences } = same.reduce((a, b) => (b.differences.length > a.differences.length ? b : a));
    const rest = differences.length - MOST_DIFFERENCES;
    const shown = [
      ...differences.slice(0, MOST_DIFFERENCES).map(describeDifference),
      ...(rest > 0 ? [`${rest} more`] : []),
    ];
    return { signature, transactions: same.length, differences: escapeControls(shown.join("; ")), example: hash };
  });
}

function describeDifference({ kind, name, before, after }: Difference): string {
  const [was, is] = [before, after].map((value) => value && clipped(value, LONGEST_VALUE));
  const subject = [VERBS[kind], name].filter(Boolean).join(" ");
  if (kind === "state") return `${subject}, which has since been ${is === "deployed" ? is : `set to ${is}`}`;
  if (was === undefined) return `now ${subject} ${is}`;
  return is === undefined ? `no longer ${subject} ${was}` : `${subject} ${was} → ${is}`;
}

/** What was run, which comes before the rows. */
export function trafficLead(traffic: Traffic): string[] {
  const { ran, differs, notRun, searched, onTodaysState } = traffic;
  const where = searchedFor(searched);
  if (ran + notRun.length === 0) return [`No transaction was found to run. ${where}`];
  if (ran === 0) return [`No recent transaction could be run. ${where}`];
  const distinct = (some: Traffic["differs"]): number => new Set(some.map(({ hash }) => hash)).size;
  const reverting = distinct(differs.filter(({ reverts }) => reverts !== undefined));
  const other = distinct(differs) - reverting;
  const outcomes = [
    reverting > 0 && `${withCommas(reverting)} would revert`,
    other > 0 && `${withCommas(other)} would do something else`,
  ];
  const outcome = outcomes.filter(Boolean).join(", and ") || "None would change";
  return [
    ...(searched.events === 0 ? [where] : []),
    ...(onTodaysState
      ? [`This node lacks the state that ${count(onTodaysState, "transaction")} met, so today's was used.`]
      : []),
    `${count(ran, "recent transaction")} ran under the live code and after this release. ${outcome}${other > 0 ? ":" : "."}`,
  ];
}

function searchedFor({ events, calls }: Traffic["searched"]): string {
  const ofCalls = `the calls of the last ${count(calls, "block")}`;
  if (events === 0) return `This node serves no logs, so only ${ofCalls} were searched.`;
  return `The search covered the diamond's events of the last ${count(events, "block")}, and ${ofCalls}.`;
}

/** What was not run or reached. */
export function trafficGaps({ notRun, unreached }: Traffic): string[] {
  const skipped = [...groupBy(notRun, ({ reason }) => reason)].map(([reason, same]) => {
    const { detail } = same[0]!;
    return `${count(same.length, "transaction")} ${WHY_NOT_RUN[reason]}${detail ? ` (${escapeControls(detail)})` : ""}, and ${same.length > 1 ? "were" : "was"} left out.`;
  });
  const names = listOf(unreached.map(quoted), MOST_NAMED);
  return [
    ...skipped,
    ...(unreached.length > 0 ? [`Neither the traffic nor the replay reached the edited ${names}.`] : []),
  ];
}
