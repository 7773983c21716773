import type { History, HistoryCut, HistoryInit } from "../../actions/inspect/history";
import type { RollbackPlan, RollbackResult } from "../../actions/rollback";
import { isRefused } from "../../common/findings";
import { count } from "../../common/words";
import { findingLines } from "../findings";
import { columns, indent, paragraphs } from "../layout";
import { changeLines, headline, planText, resultText } from "./plan";
import type { ReviewAdvice } from "./proposal";

const WHAT_STAYS = [
  "A rollback changes routes only: init steps are not undone, and stored data stays as it is.",
  "The manifest is not changed. If it describes another state, `diamond cut` would undo this.",
];

export function historyText(history: History): string {
  const { name, cuts, state, findings, block } = history;
  const present =
    name === undefined
      ? "There is no record of it here; `diamond import` writes one."
      : state === null
        ? "The diamond has drifted from its record; `diamond import` records that."
        : `The diamond is in state ${state}.`;
  return paragraphs(
    [headline({ ...history, name: name ?? "A diamond" })],
    ...cuts.map(cutLines),
    ...findings.map(findingLines),
    [`${count(cuts.length, "cut")} up to block ${block}. ${present}`],
  );
}

function cutLines(cut: HistoryCut): string[] {
  const { block, time, transaction, sender, via, changes, init, outside, state, restores } = cut;
  const title = [
    `Block ${block}`,
    time?.replace("T", " ").replace("Z", " UTC"),
    state !== null && `state ${state}`,
    restores !== null && `a rollback to state ${restores}`,
    outside && "made outside this tool",
  ];
  const facts = [
    ["transaction", transaction ?? "not known"],
    ...(sender === null ? [] : [["sender", via === null ? sender : `${sender}, through ${via}`]]),
    ...init.map((call) => ["init", initLabel(call)]),
  ];
  return [title.filter(Boolean).join(", "), ...indent([...columns(facts), ...changeLines({ changes })])];
}

export function initLabel({ id, contract, selector, signature, args }: HistoryInit): string {
  const called = signature && args ? `${signature.split("(")[0]}(${args.join(", ")})` : (signature ?? selector);
  return [id, [contract, called].filter(Boolean).join(".")].filter(Boolean).join(": ");
}

/** What `rollback` prints before it asks. */
export function rollbackPlanText(plan: RollbackPlan): string {
  const { rollback, findings, steps } = plan;
  if (steps.length > 0 || isRefused(findings))
    return `${paragraphs([`Rollback to state ${rollback.to}`, ...indent(WHAT_STAYS)])}\n\n${planText(plan)}`;
  return paragraphs([headline(plan)], [`Nothing to do: the diamond has the routes of state ${rollback.to}.`]);
}

/**
 * `review` holds a proposal against the manifest, so a rollback passes only beside the sources that it goes back to.
 */
export function rollbackReviewAdvice(to: number): ReviewAdvice {
  return (command) => [
    `Signers check it with ${command}, which refuses it unless their checkout has:`,
    ...indent([
      `the sources and the manifest of state ${to},`,
      "today's .diamond/,",
      "and the current `owner`, if the manifest names one.",
    ]),
  ];
}

/** What `rollback` prints once it is done. */
export function rollbackResultText(result: RollbackResult): string {
  const { name, address, rollback } = result;
  return resultText(result, [
    `${name} at ${address} is back at the routes of state ${rollback.to}. Its init steps are not undone.`,
    "`diamond plan` shows whether the manifest describes that state. If not, revert or fix the sources before the next cut.",
  ]);
}
