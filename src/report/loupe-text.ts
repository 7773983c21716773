import { count } from "../common/words";
import type { DiamondView, FacetView } from "../cut/loupe";
import { columns, indent, paragraphs } from "./layout";
import { headline } from "./plan-text";

const ROUTES_FROM: Record<DiamondView["routesFrom"], string | undefined> = {
  facets: undefined,
  functions: "read facet by facet, since `facets()` gave no answer",
  events: "rebuilt from `DiamondCut` events, since the diamond has no loupe",
};

export function loupeText(view: DiamondView): string {
  const { owner, pendingOwner, interfaces, facets, routesFrom } = view;
  const functions = facets.reduce((sum, facet) => sum + facet.selectors.length, 0);
  const facts = [
    ["owner", owner ?? "none: it has no owner()"],
    ["offered to", pendingOwner],
    ["interfaces", interfaces.join(", ")],
    ["routes", ROUTES_FROM[routesFrom]],
  ].filter((row): row is [string, string] => Boolean(row[1]));
  return paragraphs(
    [headline({ ...view, name: view.name ?? "A diamond" }), ...indent(columns(facts))],
    ...facets.map(facetLines),
    [`${count(functions, "function")} in ${count(facets.length, "facet")}, at block ${view.block}.`],
  );
}

function facetLines({ name, address, immutable, selectors }: FacetView): string[] {
  const title = immutable ? `Immutable functions${name ? ` of ${name}` : ""}` : (name ?? "Unknown facet");
  const sorted = selectors.toSorted((a, b) => (a.signature ?? "~").localeCompare(b.signature ?? "~", "en"));
  return [
    `${title}  ${address}`,
    ...indent(columns(sorted.map(({ selector, signature }) => [selector, signature ?? ""]))),
  ];
}
