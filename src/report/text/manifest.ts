import type { InitResult } from "../../actions/init/init";
import type { SyncResult } from "../../actions/sync/index";
import { groupBy } from "../../common/group";
import { count, listOf, quoted } from "../../common/words";
import { columns, indent, paragraphs, titled } from "../layout";

export function initText({
  manifest,
  name,
  facets,
  starter,
  undecided = [],
  notes,
  hasDefaultNode,
}: InitResult): string {
  const choices = [...groupBy(undecided, (one) => listOf(one.facets, Infinity))].map(
    ([holders, group]) => `${holders}: ${group.map(({ signature }) => quoted(signature)).join(", ")}`,
  );
  const trial = hasDefaultNode
    ? `\`diamond cut --network hardhat\` tries it on a chain of its own. Without a network, \`diamond cut\` sends to the node in ETH_RPC_URL.`
    : `\`diamond cut\` tries it on a throwaway chain.`;
  return paragraphs(
    [
      `Wrote ${starter === undefined ? "" : `${starter} and `}${manifest} for ${name}.`,
      ...indent(columns(facets.map((facet) => [facet.name, count(facet.selectors, "function")]))),
    ],
    notes,
    titled("These functions have more than one implementation, and are listed under each facet:", choices),
    choices.length > 0
      ? [
          `Next: keep each of them in one facet's \`selectors\`, and move it to \`exclude\` in the others. \`diamond check\` refuses the manifest until then.`,
        ]
      : [`Next: \`diamond check\` checks it, and ${trial}`],
  );
}

export function syncText(result: SyncResult, written: boolean): string {
  const { manifest, changed, updates, facets, moved, unlisted, notes } = result;
  const structure = facets.map(({ action, facet, from }) =>
    action === "rename" ? `~ ${from} is now ${facet}` : `${action === "add" ? "+" : "-"} ${facet}`,
  );
  const moves = columns(moved.map(({ signature, from, to }) => [signature, `from ${from} to ${to}`]));
  const lines = updates.flatMap(({ facet, network, added, excluded, removed }) => [
    network === undefined ? facet : `${facet} on ${network}`,
    ...indent([
      ...added.map((entry) => `+ ${entry}`),
      ...excluded.map((entry) => `! ${entry}  (excluded, because another contract serves it)`),
      ...removed.map((entry) => `- ${entry}`),
    ]),
  ]);
  const outcome = written ? `Updated ${manifest}.` : `${manifest} is out of date. Run \`diamond sync\`.`;
  return paragraphs(
    titled("Facets", structure),
    titled("Moved", moves),
    lines,
    notes,
    unlisted.length > 0 && [
      `No manifest lists ${listOf(unlisted, 12)}. To list a facet, run \`diamond sync --add ${unlisted[0]}\`.`,
    ],
    [changed ? outcome : `${manifest} is up to date.`],
  );
}
