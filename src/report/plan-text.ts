import { hasErrors, type Finding } from "../common/findings";
import { formatEther, formatGwei } from "../common/units";
import { count, listOf } from "../common/words";
import type { CutResult, Plan, Rehearsal } from "../cut/types";
import type { Change } from "../plan/changes";
import { findingLines, tally } from "./findings";
import { columns, groupBy, indent, paragraphs } from "./layout";

const MARKS = { add: "+", replace: "~", remove: "-" };
const LONGEST_ANSWER = 200;

/** What `plan` prints, and `cut` before it asks. */
export function planText(plan: Plan): string {
  return paragraphs(
    [headline(plan, plan.isNew ? "a new diamond" : undefined)],
    ...contents(plan),
    plan.rehearsal && rehearsalLines(plan.rehearsal),
    ...findingBlocks(plan),
    verdict(plan),
  );
}

/** What `check` prints. `baseline` says what the build was compared with. */
export function checkText(plan: Plan, baseline: string | undefined): string {
  const compared = !plan.isNew && baseline !== undefined;
  const facets = new Set(plan.changes.map((change) => change.facet)).size;
  const scope = compared
    ? `${changeSummary(plan.changes) || "No route changes"}.`
    : `${count(plan.changes.length, "function")} in ${count(facets, "facet")}.`;
  const outcome = hasErrors(plan.findings) ? `Refused: ${tally(plan.findings)}.` : `Passed${withWarnings(plan)}.`;
  return paragraphs(
    [`${plan.name}, checked against ${compared ? baseline : "itself"}`],
    ...(compared ? contents(plan) : []),
    ...findingBlocks(plan),
    [
      `${outcome} ${scope}`,
      ...(compared ? [] : ["No earlier version was compared: pass --against DIR, or --network once it has a record."]),
    ],
  );
}

/** What `cut` prints once it is done. */
export function resultText({ name, address, isNew, transactions, record, throwaway }: CutResult): string {
  if (transactions.length === 0) return "";
  const gas = transactions.reduce((sum, { gasUsed }) => sum + gasUsed, 0).toLocaleString("en-US");
  const kept = throwaway
    ? "That was a throwaway chain: nothing is kept. Name a --network to deploy for real."
    : record && `Commit ${record} and the files beside it.`;
  return paragraphs(indent(columns(transactions.map(({ label, hash }) => [label, hash]))), [
    `${name} is ${isNew ? "deployed" : "upgraded"} at ${address}, and its loupe shows the planned routes. ${count(transactions.length, "transaction")}, ${gas} gas.`,
    ...(kept ? [kept] : []),
  ]);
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
  const byAction = groupBy(changes, (change) => change.action);
  return Object.keys(MARKS)
    .flatMap((action) => (byAction.has(action) ? [`${byAction.get(action)!.length} to ${action}`] : []))
    .join(", ");
}

export function changeLines(changes: readonly Change[]): string[] {
  return [...groupBy(changes, (change) => change.facet)].flatMap(([facet, ofFacet]) => [
    facet,
    ...ofFacet.map(({ action, signature, selector, previousFacet }) => {
      const moved = previousFacet === undefined || previousFacet === facet ? "" : `  (from ${previousFacet})`;
      return `  ${MARKS[action]} ${signature ?? selector}${moved}`;
    }),
  ]);
}

function contents({ changes, init, interfaces, ownership, drift }: Plan): (string[] | undefined)[] {
  const titled = (title: string, lines: string[]): string[] => (lines.length > 0 ? [title, ...indent(lines)] : []);
  const calls = init.map(({ id, contract, signature, args }) => [
    id,
    `${contract}.${args ? `${signature.split("(")[0]}(${args.join(", ")})` : signature}`,
  ]);
  const declared = [
    ...(interfaces?.added.length ? [`+ ${interfaces.added.join(", ")}`] : []),
    ...(interfaces?.removed.length ? [`- ${interfaces.removed.join(", ")}`] : []),
  ];
  return [
    titled("Cut outside this tool", changeLines(drift ?? [])),
    titled("Changes", changeLines(changes)),
    titled("Init steps", columns(calls)),
    titled("ERC-165", declared),
    ownership && titled("Ownership", [`${ownership.step}: ${ownership.from ?? "nobody"} → ${ownership.to}`]),
  ];
}

function rehearsalLines({ status, changed, compared, canCutAgain }: Rehearsal): string[] {
  // A finding says why it reverted, or could not run.
  if (status === "reverted" || status === "unavailable") return [];
  const shorten = (answer: string): string =>
    answer.length > LONGEST_ANSWER ? `${answer.slice(0, LONGEST_ANSWER)}… (--json has all of it)` : answer;
  const views =
    changed.length > 0
      ? `${changed.length} of ${count(compared, "view")} would answer differently:`
      : `No answer changes among ${count(compared, "view")}.`;
  return [
    "Rehearsal",
    ...indent([
      `${status === "partial" ? "What could be tried succeeds" : "The cut succeeds"}${canCutAgain ? ", and the diamond can still be cut afterwards" : ""}.`,
      ...(compared > 0 ? [views] : []),
      ...indent(
        columns(changed.map(({ signature, before, after }) => [signature, `${shorten(before)} → ${shorten(after)}`])),
      ),
    ]),
  ];
}

export function findingBlocks({ findings, waived }: Pick<Plan, "findings" | "waived">): string[][] {
  const waivable = findings.find((finding) => finding.severity === "error" && mayBeIntended(finding));
  const example = waivable && `{ "rule": "${waivable.rule}", "at": ${JSON.stringify(waivable.at)}, "reason": "…" }`;
  return [
    ...findings.map(findingLines),
    waived.map(({ rule, at, reason }) => `waived ${rule} at ${at}: ${reason}`),
    example ? [`If an error is intended, waive it under \`allow\`: ${example}`] : [],
  ];
}

/** The other errors have a better mend than a waiver. */
function mayBeIntended({ rule }: Finding): boolean {
  return /^(storage-.*|constructor-state|selfdestruct|selector-zero|facet-too-large|cut-locked)$/.test(rule);
}

function verdict(plan: Plan): string[] {
  const { findings, changes, init, steps, gas } = plan;
  if (hasErrors(findings)) return [`Refused: ${tally(findings)}. Nothing was sent.`];
  if (!gas) return [`Nothing to do: the diamond is as the manifest asks${withWarnings(plan)}.`];
  const deployed = steps.filter((step) => step.kind === "deploy").map((step) => step.label.replace("deploy ", ""));
  const work = [
    changeSummary(changes),
    init.length > 0 && count(init.length, "init step"),
    plan.ownership && "a change of owner",
  ].filter(Boolean);
  return [
    `Plan: ${work.join("; ") || "finish the deployment"}${withWarnings(plan)}.${deployed.length > 0 ? ` It deploys ${listOf(deployed, 8)}.` : ""}`,
    `${count(steps.length, "transaction")}, about ${gas.total.toLocaleString("en-US")} gas: ${formatEther(BigInt(gas.cost))} at ${formatGwei(BigInt(gas.price))}.`,
  ];
}

function withWarnings({ findings }: Plan): string {
  return findings.length > 0 ? `, with ${tally(findings)}` : "";
}
