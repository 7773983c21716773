import type { SentTransaction } from "../../common/errors";
import { isRefused, refuses } from "../../common/findings";
import { RULES } from "../../common/rules";
import { formatEther, formatGwei } from "../../common/units";
import { count, listOf, withCommas } from "../../common/words";
import type { CutResult, GasEstimate, Plan, PlannedInit, PlannedSetting } from "../../cut/types";
import type { Change } from "../../rules/changes";
import { changeLabel, diffCaveat, diffLines, editsByFacet } from "../edits";
import { byCause, explainsStorage, findingLines, tally } from "../findings";
import { columns, countBy, indent, paragraphs, titled } from "../layout";
import { recordAdvice } from "../record-advice";
import { pendingLines } from "./pending";
import { releaseLines, stepRows, waitingSentence } from "./steps";
import { storageChangeLines } from "./storage";
import { accessLines, rehearsalLines, replayLines, trafficLines } from "./trials";

const MARKS = { add: "+", replace: "~", remove: "-" };
/** What `plan` prints, and `cut` before it asks. */
export function planText(plan: Plan): string {
  return paragraphs([headline(plan, plan.isNew ? "a new diamond" : undefined)], ...planBlocks(plan), verdict(plan));
}

/** A plan without its first and last lines. */
export function planBlocks(plan: Plan): (string[] | undefined)[] {
  return [
    plan.notes,
    ...contents(plan),
    accessLines(plan),
    replayLines(plan),
    plan.rehearsal && rehearsalLines(plan.rehearsal),
    trafficLines(plan),
    titled(`Steps of the cut (${plan.dialect ?? "erc2535"} dialect)`, stepRows(plan.steps)),
    plan.release && releaseLines(plan.release, plan.steps),
    pendingLines(plan.pending),
    ...findingBlocks(plan),
  ];
}

/** What `check` prints. `baseline` says what the build was compared with. */
export function checkText(plan: Plan, baseline: string | undefined): string {
  const compared = !plan.isNew && baseline !== undefined;
  const facets = new Set(plan.changes.map((change) => change.facet)).size;
  const scope = compared
    ? `Functions: ${changeSummary(plan.changes) || "no changes"}.`
    : `${count(plan.changes.length, "function")} in ${count(facets, "facet")}.`;
  const outcome = isRefused(plan.findings) ? `Refused: ${tally(plan.findings)}.` : `Passed${withWarnings(plan)}.`;
  return paragraphs(
    [`${plan.name}, checked against ${compared ? baseline : "itself"}`],
    plan.notes,
    ...(compared ? contents(plan) : []),
    accessLines(plan),
    replayLines(plan),
    ...findingBlocks(plan),
    [
      `${outcome} ${scope}`,
      ...(compared
        ? []
        : [
            "No earlier version was compared: pass --against with a git ref or a folder, or --network once it has a record.",
          ]),
    ],
  );
}

/** What `cut` prints once it is done. `outcome` says what a finished run has done. */
export function resultText(
  result: CutResult,
  outcome = [`${outcomeSentence(result)} ${totalSent(result.transactions)}.`],
): string {
  const { name, transactions, record, throwaway, waiting } = result;
  const unfinished = waiting && [waitingSentence(name, waiting), "Run the same command as that account to go on."];
  if (transactions.length === 0) return paragraphs(unfinished);

  const kept = throwaway
    ? "That was a throwaway chain: nothing is kept. Name a --network to deploy for real."
    : record && recordAdvice(result.chainId, record);
  return paragraphs(transactionLines(transactions), [
    ...(unfinished ? [`Sent ${totalSent(transactions)}.`, ...unfinished] : outcome),
    ...(kept ? [kept] : []),
  ]);
}

export function transactionLines(transactions: readonly SentTransaction[]): string[] {
  return indent(columns(transactions.map(({ label, hash }) => [label, hash])));
}

export function totalSent(transactions: readonly SentTransaction[]): string {
  const gas = transactions.reduce((sum, { gasUsed }) => sum + gasUsed, 0);
  return `${count(transactions.length, "transaction")}, ${count(gas, "gas", "gas")}`;
}

/** Such as "3 to add; 1 init step; a change of owner", followed by `more`. */
export function workSummary(
  { changes = [], init = [], settings, ownership }: Partial<Plan>,
  ...more: string[]
): string {
  const steps = init.length > 0 && count(init.length, "init step");
  const set = settings && count(settings.length, "setting");
  return [changeSummary(changes), steps, set, ownership && "a change of owner", ...more].filter(Boolean).join("; ");
}

function outcomeSentence({ name, address, isNew, settings, ownership, steps }: CutResult): string {
  if (settings && steps.every(({ kind }) => kind === "setting"))
    return `${name} at ${address} has the manifest's settings.`;
  if (!ownership || steps.some(({ kind }) => kind !== "ownership"))
    return `${name} is ${isNew ? "deployed" : "upgraded"} at ${address}, and its loupe shows the planned routes.`;
  return ownership.step === "offer"
    ? `${name} at ${address} is offered to ${ownership.to}, who has yet to accept it.`
    : `The owner of ${name} at ${address} is now ${ownership.to}.`;
}

export function headline(
  { name, network, chainId, address }: Pick<Plan, "name" | "network" | "chainId" | "address">,
  note?: string,
): string {
  const chain = network === undefined ? `chain ${chainId}` : `${network} (chain ${chainId})`;
  return `${name} on ${chain}${note ? `: ${note}` : ""}${address ? `${note ? "" : ","} at ${address}` : ""}`;
}

/** "3 to add, 1 to remove"; empty where nothing changes. */
export function changeSummary(changes: readonly Change[]): string {
  const words = { add: "to add", replace: "to replace", remove: "to remove" };
  const replaced = changes.filter(({ action }) => action === "replace");
  const isCompared = replaced.every(({ edited }) => edited !== undefined);
  const edits = isCompared ? ` (${replaced.filter(({ edited }) => edited).length || "none"} edited)` : "";
  return countBy(changes, ({ action }) => action, { ...words, replace: words.replace + edits }).join(", ");
}

export function changeLines(plan: Pick<Plan, "changes" | "replaced">): string[] {
  return editsByFacet(plan).flatMap(({ facet, listed, why, remarks }) => [
    why ? `${facet}  (${why})` : facet,
    ...listed.map((change) => `  ${MARKS[change.action]} ${changeLabel(change)}`),
    ...remarks.map((remark) => `  … ${remark}`),
  ]);
}

export function contents(plan: Plan): (string[] | undefined)[] {
  const { storage, isNew, findings, init, settings = [], interfaces, ownership, drift } = plan;

  const calls = init.map((step) => [step.id, initCall(step)]);
  const declared = [
    ...(interfaces?.added.length ? [`+ ${interfaces.added.join(", ")}`] : []),
    ...(interfaces?.removed.length ? [`- ${interfaces.removed.join(", ")}`] : []),
  ];
  return [
    titled("Cut outside this tool", changeLines({ changes: drift ?? [] })),
    titled("Changes (+ add, ~ replace, - remove)", changeLines(plan)),
    plan.diff && ["Source diff", ...diffLines(plan.diff), ...indent([diffCaveat(plan) ?? []].flat())],
    titled("Storage", isNew || explainsStorage(findings) ? [] : storageChangeLines(storage ?? [])),
    titled("Init steps", columns(calls)),
    titled("Settings", columns(settings.map(settingRow))),
    titled("Interfaces that supportsInterface declares", declared),
    ownership && titled("Ownership", [`${ownership.step}: ${ownership.from ?? "nobody"} → ${ownership.to}`]),
  ];
}

export function initCall({ contract, signature, args }: PlannedInit): string {
  return `${contract}.${args ? `${signature.split("(")[0]}(${args.join(", ")})` : signature}`;
}

function settingRow(setting: PlannedSetting): string[] {
  const { before, after, from } = setting;
  const change = before === undefined ? after : `${before} → ${after}`;
  return [getterCall(setting), `${change}  (by ${setting.set.split("(")[0]}${from ? `, from ${from}` : ""})`];
}

export function getterCall({ get, keys }: PlannedSetting): string {
  return `${get.split("(")[0]}(${keys.join(", ")})`;
}

export function costSentence(transactions: number, { total, cost, price, dataFee }: GasEstimate): string {
  const forData = dataFee === undefined ? "" : `, of which ${formatEther(BigInt(dataFee))} is the rollup's data fee`;
  return `${count(transactions, "transaction")}, about ${withCommas(total)} gas: ${formatEther(BigInt(cost))} at ${formatGwei(BigInt(price))}${forData}.`;
}

export function findingBlocks({ findings, waived }: Pick<Plan, "findings" | "waived">): string[][] {
  const shown = byCause(findings);
  const errors = shown.filter(refuses);
  const waivable = errors.find(
    ({ rule, strict }) => RULES[rule].waiver === "suggested" || (strict && RULES[rule].waiver !== "never"),
  );
  const pages = [...new Set(errors.map(({ rule }) => RULES[rule].docs))];
  const example = waivable && `{ "rule": "${waivable.rule}", "at": ${JSON.stringify(waivable.at)}, "reason": "…" }`;
  return [
    ...shown.map(findingLines),
    byCause(waived).map(({ rule, at, reason }) => `waived ${rule} at ${at}: ${reason}`),
    example
      ? [`If ${waivable.strict ? "a warning" : "an error"} is intended, waive it under \`allow\`: ${example}`]
      : [],
    pages.map((page) => `See diamond-facet-manager/docs/${page}`),
  ];
}

function verdict(plan: Plan): string[] {
  const { findings, steps, gas } = plan;
  if (isRefused(findings)) return [`Refused: ${tally(findings)}. Nothing was sent.`];
  if (!gas && plan.release) return ["The manifest asks for nothing, but that release is not finished."];
  if (!gas) return [`Nothing to do: the diamond matches the manifest${withWarnings(plan)}.`];
  const deployed = steps.flatMap(({ contract }) => contract ?? []);
  const work = workSummary(
    plan,
    ...steps.flatMap(({ kind, label }) =>
      kind === "init" || (kind === "step" && plan.changes.length === 0) ? label : [],
    ),
  );
  return [
    `Plan${withWarnings(plan)}: ${work || "finish the deployment"}.${deployed.length > 0 ? ` It deploys ${listOf(deployed, 8)}.` : ""}`,
    costSentence(steps.length, gas),
  ];
}

function withWarnings({ findings }: Plan): string {
  return findings.length > 0 ? `, with ${tally(findings)}` : "";
}
