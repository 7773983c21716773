import { hasErrors } from "../common/findings";
import { count } from "../common/words";
import type { History, HistoryCut, HistoryInit } from "../cut/history";
import type { RollbackPlan, RollbackResult } from "../cut/rollback";
import { findingLines } from "./findings";
import { columns, indent, paragraphs } from "./layout";
import { changeLines, headline, planText } from "./plan-text";

const WHAT_STAYS = [
  "A rollback changes routes only: init steps are not undone, and stored data stays as it is.",
  "The manifest is not changed. While it differs from the diamond, `diamond cut` would cut forward again.",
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
  return [title.filter(Boolean).join(", "), ...indent([...columns(facts), ...changeLines(changes)])];
}

export function initLabel({ id, contract, selector, signature, args }: HistoryInit): string {
  const called = signature && args ? `${signature.split("(")[0]}(${args.join(", ")})` : (signature ?? selector);
  return [id, [contract, called].filter(Boolean).join(".")].filter(Boolean).join(": ");
}

/** What `rollback` prints before it asks. */
export function rollbackPlanText(plan: RollbackPlan): string {
  const { rollback, findings, steps } = plan;
  if (steps.length > 0 || hasErrors(findings))
    return `${paragraphs([`Rollback to state ${rollback.to}`, ...indent(WHAT_STAYS)])}\n\n${planText(plan)}`;
  return paragraphs([headline(plan)], [`Nothing to do: the diamond has the routes of state ${rollback.to}.`]);
}

/** What `rollback` prints once it is done. */
export function rollbackResultText({ name, address, rollback, transactions, record }: RollbackResult): string {
  if (transactions.length === 0) return "";
  return paragraphs(indent(columns(transactions.map(({ label, hash }) => [label, hash]))), [
    `${name} at ${address} is back at the routes of state ${rollback.to}. Its init steps are not undone.`,
    "The manifest now differs, unless it describes that state: revert or mend the sources before the next `diamond cut`.",
    ...(record ? [`Commit ${record}.`] : []),
  ]);
}
