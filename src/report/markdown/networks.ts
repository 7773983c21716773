import type { NetworksPlan, NetworkState } from "../../actions/networks/plans";
import { count } from "../../common/words";
import { NETWORK_HEADS, networkCells, networkProblems, networksSummary, skippedSentence } from "../text/networks";
import { comment, fixed, listing } from "./comment";
import { bullets, code, prose, table } from "./text";

const ICONS: Record<NetworkState, string> = {
  failed: "❌",
  refused: "❌",
  drifted: "⚠️",
  pending: "🟠",
  undeployed: "🟠",
  current: "✅",
};

/** What `plan --all-networks --format markdown` prints. */
export function networksMarkdown(plans: NetworksPlan): string {
  const { name, networks, skipped } = plans;
  const [, icon] = Object.entries(ICONS).find(([worst]) => networks.some(({ state }) => state === worst))!;
  const rows = networks.map((one) => {
    const [network, chain, state, address, work] = networkCells(one);
    return [code(network), chain, `${ICONS[one.state]} ${state}`, address && code(address), work];
  });
  const problems = networkProblems(plans).map(([network, text]) => `${code(network)}: ${prose(text)}`);
  return comment([
    fixed(`## ${icon} ${networksSummary(plans)}: ${code(name)}`),
    {
      ...listing({ title: "Networks", items: rows, render: (shown) => table(NETWORK_HEADS, shown) }),
      essential: true,
    },
    problems.length > 0 &&
      listing({
        title: "Errors and warnings",
        items: problems,
        fold: problems.length > 10 && count(problems.length, "finding"),
        render: bullets,
      }),
    skipped.length > 0 && fixed(prose(skippedSentence(skipped))),
  ]);
}
