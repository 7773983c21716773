import { count } from "../../common/words";
import { rootChip, type FacetNode } from "./diagram";
import { el, mono, section, type Markup } from "./element";

const MOST_OPEN = 16;

export function selectorsSection(facets: readonly FacetNode[]): Markup {
  const search = el("input", {
    id: "search",
    type: "search",
    placeholder: "A name, a selector, calldata, a facet or its address",
    "aria-label": "Search the selectors",
    autocomplete: "off",
    spellcheck: "false",
  });
  return section(
    "selectors",
    "Selectors",
    "Which facet serves each function.",
    el("div.search", { hidden: true }, search, el("output", { id: "matches", for: "search" })),
    el(
      "div.cards",
      { class: facets.length > MOST_OPEN && "folded" },
      facets.map((node) => card(node, facets.length <= MOST_OPEN)),
    ),
  );
}

function card({ id, label, facet, roots }: FacetNode, open: boolean): Markup {
  const { address, immutable, selectors } = facet;
  const sorted = selectors.toSorted(
    (a, b) => Number(!a.signature) - Number(!b.signature) || (a.signature ?? "").localeCompare(b.signature ?? "", "en"),
  );
  const rows = sorted.map(({ selector, signature }) =>
    el("li", {}, el("code.selector", {}, selector), " ", signature ? mono(signature) : el("i", {}, "no known name")),
  );
  return el(
    "details.card.facet",
    { id, open, "data-names": `${label} ${address}` },
    el(
      "summary",
      {},
      el("b", {}, label),
      immutable && el("span.tag", {}, "immutable"),
      el("small", {}, count(selectors.length, "function")),
    ),
    el("code.address", {}, address),
    roots.length > 0 && el("div.chips", {}, roots.map(rootChip)),
    el("ul.functions", {}, rows),
  );
}
