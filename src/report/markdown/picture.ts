import { count } from "../../common/words";
import type { Plan } from "../../cut/types";
import type { PlannedRoot } from "../../rules/storage-changes";
import { clipped, printable } from "../layout";
import type { Section } from "./comment";
import { blocks, fenced } from "./text";

const MOST_FACETS = 8;
const MOST_ROOTS = 8;
const MOST_NEIGHBOURS = 4;
/** More facets side by side would shrink their names to fit the width of a comment. */
const MOST_ABREAST = 6;

/** The facets that a cut changes, the roots that they use, and who shares those roots, in Mermaid. */
export function pictureSection({ storage = [], changes }: Plan): Section | undefined {
  const changed = new Set(changes.flatMap(({ action, facet }) => (action === "remove" ? [] : [facet])));
  const touched = storage
    .filter(({ facets, change }) => facets.some((facet) => change !== undefined || changed.has(facet)))
    .sort((a, b) => Number(!a.change) - Number(!b.change) || b.facets.length - a.facets.length);
  if (touched.length === 0) return undefined;
  const roots = touched.slice(0, MOST_ROOTS);
  const hidden = touched.length - roots.length;
  const caption = `Bold outlines mark what this cut changes.${hidden > 0 ? ` Not drawn: ${count(hidden, "more root")}.` : ""}`;
  const text = blocks("### Facets and the storage that they share", fenced(chart(roots, changed), "mermaid"), caption);
  return { items: 1, render: (most) => (most > 0 ? text : "") };
}

function chart(roots: readonly PlannedRoot[], changed: ReadonlySet<string>): string[] {
  const users = [...new Set(roots.flatMap(({ facets }) => facets))];
  const neighbours = users.filter((facet) => !changed.has(facet));
  const named = [
    ...users.filter((facet) => changed.has(facet)).slice(0, MOST_FACETS),
    ...(neighbours.length <= MOST_NEIGHBOURS ? neighbours : []),
  ];
  const mark = (isChanged: boolean): string => (isChanged ? ":::changed" : "");
  const rootLines = ({ name, facets, change }: PlannedRoot, index: number): string[] => {
    const drawn = facets.filter((facet) => named.includes(facet));
    const others = facets.length - drawn.length;
    return [
      `r${index}[("${label(name)}")]${mark(change !== undefined)}`,
      ...drawn.map((facet) => `f${named.indexOf(facet)} --- r${index}`),
      ...(others > 0 ? [`r${index} -.- o${index}["${count(others, "other facet")}"]`] : []),
    ];
  };
  const body = [
    ...named.map((facet, index) => `f${index}["${label(facet)}"]${mark(changed.has(facet))}`),
    ...roots.flatMap(rootLines),
    "classDef changed stroke:#d97706,stroke-width:3px",
  ];
  return [`flowchart ${named.length <= MOST_ABREAST ? "TB" : "LR"}`, ...body.map((line) => `  ${line}`)];
}

/** Mermaid finds keywords, Markdown and HTML even between quotes, so all but letters and digits is written by number. */
function label(name: string): string {
  return printable(clipped(name, 40)).replace(
    /(?!(?<=[a-z])\.[a-z])[^a-z\d]/giu,
    (character) => `#${character.codePointAt(0)};`,
  );
}
