import { summarize } from "../../actions/fleet/summary";
import type { NetworkRollout, Rollout, RolloutState } from "../../actions/networks/types";
import { count, listOf } from "../../common/words";
import type { Plan } from "../../cut/types";
import { tally } from "../findings";
import { withFindings } from "../json";
import { columns, countBy, indent, paragraphs } from "../layout";
import { fleetResultText, fleetText } from "./fleet";
import { planText, resultText, transactionLines, workSummary } from "./plan";
import { proposalText } from "./proposal";

const STATES: Record<RolloutState, string> = {
  cut: "cut",
  current: "up to date",
  proposed: "pending as a proposal",
  waiting: "pending until a later step",
  refused: "refused",
  failed: "failed",
  planned: "not started",
};

/** What `cut --all-networks` shows before it asks: each plan in full, then what will happen where. */
export function rolloutPlanText({ name, networks }: Rollout): string {
  const plans = networks.flatMap(({ plan }) => (!plan ? [] : "diamonds" in plan ? fleetText(plan) : planText(plan)));
  if (networks.some(({ state }) => state !== "planned")) return plans.join("\n\n");
  const rows = networks.map((one) => {
    const plan = asOne(one)!;
    return [one.network, String(plan.chainId), intentOf(one), workSummary(plan, tally(plan.findings))];
  });
  const table = indent(columns([["network", "chain", "action", "changes"], ...rows]));
  return [...plans, paragraphs([`The plan for ${name} on ${count(networks.length, "network")}, in order`], table)].join(
    "\n\n",
  );
}

/** What happened on each network that was reached, before the table. `show` gives a file's path for the reader. */
export function rolloutDetails({ networks }: Rollout, show: (file: string) => string): string[] {
  return networks.flatMap(({ network, state, result, error, transactions }) => {
    const text = error
      ? paragraphs(transactionLines(transactions), errorLines(error))
      : result &&
        ("diamonds" in result
          ? fleetResultText(result, show)
          : state === "refused"
            ? planText(result)
            : result.proposal
              ? proposalText(result, show)
              : resultText(result));
    return text && state !== "current" ? `${paragraphs([`On ${network}:`])}\n${text}` : [];
  });
}

/** The table with which the command ends. */
export function rolloutTable(rollout: Rollout): string {
  const { name, networks, skipped } = rollout;
  const rows = networks.map((one) => {
    const plan = asOne(one);
    const exists = plan && (!plan.isNew || (one.result && one.state !== "refused"));
    const many = one.plan && "diamonds" in one.plan && count(one.plan.diamonds.length, "diamond");
    const diamond = many || (exists && plan.address) || "";
    const sent = `${one.transactions.length}${wasInterrupted(one) ? " or more" : ""}`;
    return [one.network, String(plan?.chainId ?? ""), STATES[one.state], diamond, sent];
  });
  return paragraphs(
    [`${name} on ${count(networks.length, "network")}`],
    indent(columns([["network", "chain", "state", "diamond", "sent"], ...rows])),
    skipped.length > 0 && [`Skipped, because the manifest does not list it: the record of ${listOf(skipped, 12)}.`],
    [verdict(rollout)],
  );
}

/** Each network has the keys of a single `cut`. `findings` and `transactions` have those of all networks. */
export function rolloutJson(rollout: Rollout, extra: ReadonlyMap<string, object>): object {
  const all = <T extends object>(of: (one: NetworkRollout) => readonly T[] | undefined): (T & { network: string })[] =>
    rollout.networks.flatMap((one) => (of(one) ?? []).map((item) => ({ ...item, network: one.network })));
  const networks = rollout.networks.map(({ network, state, plan, result = plan, transactions, error }) => ({
    ...withFindings(result ?? { findings: [] }),
    ...(result && "diamonds" in result && { diamonds: result.diamonds.map(withFindings) }),
    ...{ network, state, transactions, ...(error && { error }), ...extra.get(network) },
  }));
  const findings = all(({ plan, result = plan }) => result?.findings);
  return {
    ...withFindings({ ...rollout, networks, findings, transactions: all((one) => one.transactions) }),
    ...(rollout.networks.some(({ error }) => error) && { error: { message: verdict(rollout) } }),
  };
}

function verdict({ networks }: Rollout): string {
  const summary = `${countBy(networks, ({ state }) => state, STATES).join(", ")}.`;
  const having = (...states: RolloutState[]): string[] =>
    networks.filter(({ state }) => states.includes(state)).map(({ network }) => network);
  const [stopped, pending] = [having("failed", "refused"), having("proposed", "waiting")];
  if (stopped.length > 0) {
    const isUntouched = networks.every((one) => one.transactions.length === 0 && !wasInterrupted(one));
    const next = isUntouched ? "." : ": it resumes, and sends nothing twice.";
    return `${summary} Fix the cause on ${listOf(stopped, 12)}, then run the same command again${next}`;
  }
  if (pending.length === 0) return summary;
  return `${summary} Run the same command again once what is pending on ${listOf(pending, 12)} is executed or due.`;
}

/** A run that the node breaks off may have sent transactions that it did not see mined. */
function wasInterrupted({ plan, error }: NetworkRollout): boolean {
  return plan !== undefined && error?.kind === "environment";
}

function intentOf({ sends, proposes, plan }: NetworkRollout): string {
  if (proposes) return sends ? "send, then propose to the owner" : "propose to the owner";
  return sends ? "send" : plan!.steps.length > 0 ? "wait" : "nothing to send";
}

function asOne({ plan }: NetworkRollout): Plan | undefined {
  return plan && "diamonds" in plan ? summarize(plan) : plan;
}

function errorLines({ message, hint }: NonNullable<NetworkRollout["error"]>): string[] {
  const [first = "", ...rest] = message.split(/\r?\n/);
  return [`error: ${first}`, ...indent([...rest, ...(hint ? [hint] : [])])];
}
