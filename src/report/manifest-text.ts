import type { InitResult } from "../actions/init/init";
import type { SyncResult } from "../actions/sync";
import { count } from "../common/words";
import { columns, indent, paragraphs } from "./layout";

export function initText({ manifest, name, facets, starter, notes }: InitResult): string {
  return paragraphs(
    [
      `Wrote ${starter === undefined ? "" : `${starter} and `}${manifest} for ${name}.`,
      ...indent(columns(facets.map((facet) => [facet.name, count(facet.selectors, "function")]))),
    ],
    notes,
    ["Next: `diamond check` checks it, and `diamond cut` tries it on a throwaway chain."],
  );
}

export function syncText({ manifest, updates }: SyncResult, written: boolean): string {
  if (updates.length === 0) return paragraphs([`${manifest} is up to date.`]);
  const lines = updates.flatMap(({ facet, network, added, excluded, removed }) => [
    network === undefined ? facet : `${facet} on ${network}`,
    ...indent([
      ...added.map((entry) => `+ ${entry}`),
      ...excluded.map((entry) => `! ${entry}  (excluded, because another contract serves it)`),
      ...removed.map((entry) => `- ${entry}`),
    ]),
  ]);
  return paragraphs(lines, [written ? `Updated ${manifest}.` : `${manifest} is out of date. Run \`diamond sync\`.`]);
}
