import { count, listOf } from "../../common/words";
import type { Plan } from "../../cut/types";
import type { Change } from "../../rules/changes";
import { changeLabel, diffCaveat, diffLines, editsByFacet, type FacetEdits } from "../edits";
import { summarizeChanges } from "../summarize-changes";
import { listing, type Section } from "./comment";
import { blocks, bullets, code, fenced, prose } from "./text";

/** GitHub colours these green, orange and red in a `diff` block. */
const MARKS = { remove: "-", add: "+", replace: "!" };
const MOST_IN_SIGHT = 24;
const MOST_FACETS = 8;
const MOST_NAMED = 30;

/** Route changes by facet and signature. What goes comes first, so that it is the last to be left out. */
export function changesSection(
  title: string,
  plan: Pick<Plan, "changes" | "replaced">,
  intro?: string,
): Section | undefined {
  if (plan.changes.length === 0) return undefined;
  const rank = ({ action, edited }: Change): number => (edited === false ? 3 : Object.keys(MARKS).indexOf(action));
  const facets = editsByFacet({ ...plan, changes: plan.changes.toSorted((a, b) => rank(a) - rank(b)) });
  // A facet with nothing to list still takes a line.
  const items = facets
    .flatMap(({ listed, changes }) => (listed.length > 0 ? listed : changes.slice(0, 1)))
    .sort((a, b) => rank(a) - rank(b));
  const fold =
    items.length > MOST_IN_SIGHT && `${count(plan.changes.length, "function")} in ${count(facets.length, "facet")}`;
  const lines = (shown: ReadonlySet<Change>): string[] =>
    facets
      .filter(({ changes }) => changes.some((change) => shown.has(change)))
      .flatMap(({ facet, changes, listed, why, remarks }) => [
        `  ${facet}: ${summarizeChanges(changes)}${why ? ` (${why})` : ""}`,
        ...listed.flatMap((change) => (shown.has(change) ? `${MARKS[change.action]}   ${changeLabel(change)}` : [])),
        ...remarks.map((remark) => `    … ${remark}`),
      ]);
  const lead = blocks(intro, fold && overview(facets));
  return listing({ title, lead, items, fold, render: (shown) => fenced(lines(new Set(shown)), "diff") });
}

/** What stays in sight of a long list: the names alone. */
function overview(facets: readonly FacetEdits[]): string {
  const isUpgrade = facets.some(({ changes }) => changes.some(({ action }) => action !== "add"));
  const line = ({ facet, changes }: FacetEdits): string => {
    const kinds = {
      removed: changes.filter(({ action }) => action === "remove"),
      added: changes.filter(({ action }) => action === "add"),
      edited: changes.filter(({ edited }) => edited),
    };
    const named = Object.entries(kinds).flatMap(([kind, same]) => {
      const names = new Set(same.map(({ signature, selector }) => code(signature?.split("(")[0] ?? selector, 60)));
      return isUpgrade && names.size > 0 ? `${kind} ${listOf([...names], MOST_NAMED)}` : [];
    });
    return `${code(facet, 60)} (${summarizeChanges(changes)})${named.length > 0 ? `: ${named.join("; ")}` : ""}`;
  };
  const rest = facets.length - MOST_FACETS;
  return bullets([...facets.slice(0, MOST_FACETS).map(line), ...(rest > 0 ? [count(rest, "more facet")] : [])]);
}

export function diffSection(plan: Plan): Section | undefined {
  const { diff: items } = plan;
  if (!items) return undefined;
  const caveat = diffCaveat(plan);
  return listing({
    title: "Source diff",
    lead: caveat && prose(caveat),
    items,
    fold: `${count(items.length, "declaration")} in ${count(new Set(items.map(({ file }) => file)).size, "file")}`,
    render: (shown) => fenced(diffLines(shown), "diff"),
  });
}
