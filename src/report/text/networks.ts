import type { NetworkPlan, NetworksPlan, NetworkState } from "../../actions/networks/plans";
import { errorsFirst } from "../../common/findings";
import { groupBy } from "../../common/group";
import { count, listOf } from "../../common/words";
import { tally } from "../findings";
import { withFindings } from "../json";
import { columns, countBy, indent, paragraphs } from "../layout";
import { workSummary } from "./plan";

export const NETWORK_HEADS = ["network", "chain", "state", "diamond", "changes"];

/** Worst first. */
const STATES: Record<NetworkState, string> = {
  failed: "not checked",
  refused: "refused",
  drifted: "drifted",
  pending: "behind",
  undeployed: "not deployed",
  current: "up to date",
};

/** What `plan --all-networks` prints. */
export function networksText(plans: NetworksPlan): string {
  const { name, networks, skipped } = plans;
  return paragraphs(
    [`${name} on ${count(networks.length, "network")}`],
    indent(columns([NETWORK_HEADS, ...networks.map(networkCells)])),
    networkProblems(plans).map(([network, text]) => `${network}: ${text}`),
    skipped.length > 0 && [skippedSentence(skipped)],
    [`${networksSummary(plans)}. \`diamond plan --network NAME\` shows one in full.`],
  );
}

/** Each network has the keys of a single plan, or `error`. `findings` has those of all networks. */
export function networksJson(plans: NetworksPlan): object {
  const findings = plans.networks.flatMap(
    ({ network, plan }) => plan?.findings.map((one) => ({ ...one, network })) ?? [],
  );
  const networks = plans.networks.map(({ plan, ...rest }) => ({ ...withFindings(plan ?? { findings: [] }), ...rest }));
  const hasFailure = plans.networks.some(({ error }) => error);
  return {
    ...withFindings({ ...plans, networks, findings }),
    ...(hasFailure && { error: { message: `${networksSummary(plans)}.` } }),
  };
}

export function networkCells({ network, state, plan }: NetworkPlan): [string, string, string, string, string] {
  if (!plan) return [network, "", STATES[state], "", ""];

  const address = plan.isNew ? "" : (plan.address ?? "");
  return [network, String(plan.chainId), STATES[state], address, workSummary(plan, tally(plan.findings))];
}

/** Each failure, error and warning in that order, with the networks that have it. */
export function networkProblems({ networks }: NetworksPlan): [networks: string, text: string][] {
  const failures = networks.flatMap(({ network, error }) =>
    error ? [{ network, text: [error.message, error.hint].filter(Boolean).join(" ") }] : [],
  );
  const all = networks.flatMap(({ network, plan }) => plan?.findings.map((one) => ({ ...one, network })) ?? []);
  const findings = errorsFirst(all).map((one) => ({ ...one, text: `${one.severity} ${one.rule}: ${one.message}` }));
  return [...groupBy([...failures, ...findings], ({ text }) => text)].map(([text, same]) => [
    [...new Set(same.map(({ network }) => network))].join(", "),
    text,
  ]);
}

/** "1 refused, 2 up to date". */
export function networksSummary({ networks }: NetworksPlan): string {
  return countBy(networks, ({ state }) => state, STATES).join(", ");
}

export function skippedSentence(chains: readonly string[]): string {
  return `Skipped, because no named network matches it: the record of chain ${listOf(chains, 12)}.`;
}
