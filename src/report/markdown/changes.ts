import { groupBy } from "../../common/group";
import { count } from "../../common/words";
import type { Change } from "../../rules/changes";
import { summarizeChanges } from "../summarize-changes";
import { listing, type Section } from "./comment";
import { code, fenced } from "./text";

/** GitHub colours these green, orange and red in a `diff` block. */
const MARKS = { remove: "-", add: "+", replace: "!" };
const MOST_IN_SIGHT = 24;
const MOST_NAMED = 8;

/** Route changes by facet and signature. What goes comes first, so that it is the last to be left out. */
export function changesSection(title: string, changes: readonly Change[], intro?: string): Section | undefined {
  if (changes.length === 0) return undefined;
  const rank = ({ action }: Change): number => Object.keys(MARKS).indexOf(action);
  const items = changes.toSorted((a, b) => rank(a) - rank(b));
  const facets = groupBy(items, ({ facet }) => facet);
  const fold = items.length > MOST_IN_SIGHT && `${count(items.length, "function")} in ${count(facets.size, "facet")}`;
  const lines = (shown: readonly Change[]): string[] =>
    [...groupBy(shown, ({ facet }) => facet)].flatMap(([facet, ofFacet]) => [
      `  ${facet}: ${summarizeChanges(facets.get(facet)!)}`,
      ...ofFacet.map(changeLine),
    ]);
  const lead = [intro, fold && overview([...facets])].filter(Boolean).join(" ");
  return listing({ title, lead, items, fold, render: (shown) => fenced(lines(shown), "diff") });
}

function changeLine({ action, signature, selector, facet, previousFacet = facet }: Change): string {
  return `${MARKS[action]}   ${signature ?? selector}${previousFacet === facet ? "" : `  (from ${previousFacet})`}`;
}

function overview(facets: readonly [string, Change[]][]): string {
  const named = facets
    .slice(0, MOST_NAMED)
    .map(([facet, changes]) => `${code(facet, 60)} (${summarizeChanges(changes)})`);
  const rest = facets.length - named.length;
  return `${named.join(", ")}${rest > 0 ? ` and ${count(rest, "more facet")}` : ""}.`;
}
