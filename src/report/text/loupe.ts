import type { AddressView, DiamondView, FacetView } from "../../actions/inspect/loupe";
import { ZERO_ADDRESS } from "../../common/hex";
import { count } from "../../common/words";
import { KIND_NAMES } from "../../live/kind-names";
import type { ExplorerName } from "../../sources/code-source";
import { findingLines } from "../findings";
import { columns, indent, paragraphs } from "../layout";
import { headline } from "./plan";

const ROUTES_FROM: Record<DiamondView["routesFrom"], string | undefined> = {
  facets: undefined,
  functions: "read facet by facet, because `facets()` failed",
  events: "rebuilt from `DiamondCut` events, since no loupe answers",
};

const EXPLORERS: Record<ExplorerName, string> = { sourcify: "Sourcify", etherscan: "Etherscan" };

export function loupeText(view: AddressView): string {
  const { kind, address, owner, pendingOwner, interfaces, facets, routesFrom, contract } = view;
  const functions = facets.reduce((sum, facet) => sum + facet.selectors.length, 0);
  const facts = [
    ["kind", routesFrom && kind !== "diamond" && KIND_NAMES[kind]],
    ["contract", contract],
    ...proxyRows(view),
    ["owner", owner ?? (routesFrom && "none: it has no owner()")],
    ["offered to", pendingOwner],
    ["other calls", view.defaultImplementation && `go to ${view.defaultImplementation}`],
    ["interfaces", interfaces.join(", ")],
    ["routes", routesFrom && ROUTES_FROM[routesFrom]],
  ].filter((row): row is [string, string] => Boolean(row[1]));
  if (!routesFrom) {
    const what = kind === "empty" ? "empty: it has no code" : `${KIND_NAMES[kind]}, not a diamond`;
    return paragraphs([
      `${headline({ ...view, name: address, address: undefined })} is ${what}.`,
      ...indent(columns(facts)),
    ]);
  }
  return paragraphs(
    [headline({ ...view, name: view.name ?? "A diamond" }), ...indent(columns(facts))],
    ...facets.map(facetLines),
    ...(view.findings ?? []).map(findingLines),
    [`${count(functions, "function")} in ${count(facets.length, "facet")}, at block ${view.block}.`],
  );
}

function proxyRows({ implementation, admin, adminOwner, beacon }: AddressView): (string | undefined)[][] {
  const holder = adminOwner === ZERO_ADDRESS ? "has been renounced" : `${adminOwner} owns`;
  const note =
    admin === implementation ? ", retired: it can call nothing" : adminOwner && `, a ProxyAdmin that ${holder}`;
  return [
    ["implementation", implementation],
    ["admin", admin && admin + (note ?? "")],
    ["beacon", beacon],
  ];
}

/** Whose name a facet has, if it is an explorer's, and how far that can be trusted. */
export function nameOrigin({ nameFrom }: Pick<FacetView, "nameFrom">): string | undefined {
  if (!nameFrom) return undefined;
  const explorer = EXPLORERS[nameFrom.explorer];
  return nameFrom.confirmed ? `from ${explorer}, confirmed by compiling` : `claimed by ${explorer}, not confirmed`;
}

function facetLines({ name, nameFrom, address, immutable, selectors }: FacetView): string[] {
  const title = immutable ? `Immutable functions${name ? ` of ${name}` : ""}` : (name ?? "Unknown facet");
  const sorted = selectors.toSorted((a, b) => (a.signature ?? "~").localeCompare(b.signature ?? "~", "en"));
  return [
    [title, address, nameOrigin({ nameFrom })].filter(Boolean).join("  "),
    ...indent(columns(sorted.map(({ selector, signature }) => [selector, signature ?? ""]))),
  ];
}
