import { groupBy } from "../../common/group";
import { clipped } from "../layout";
import { isShared, linkTo, type Diagram, type FacetNode, type RootNode } from "./diagram";
import { el, type Markup } from "./element";

/** More than fit beside the facets, so that the grid has to scroll sideways. */
const MANY_COLUMNS = 24;

/** A large diamond, where curves would be a tangle: a line for each shared root, and a stop where facets use it. */
export function grid({ facets, roots }: Diagram): Markup {
  const shared = roots.filter(isShared);
  const patternOf = (node: FacetNode): string =>
    node.facet.name ? shared.map((root) => (node.roots.includes(root) ? "a" : "b")).join("") : "unknown";
  const groups = [...groupBy(facets, patternOf)].sort(([a], [b]) => (a < b ? -1 : 1));
  const heads = shared.map((node) =>
    el(
      "th.line",
      { scope: "col", class: node.colour },
      el(
        "a",
        { ...linkTo(node, node.facets), title: node.root.name },
        headingOf(node, shared),
        el("small", {}, ` ${node.facets.length}`),
      ),
    ),
  );
  return el(
    "table.grid",
    { class: shared.length > MANY_COLUMNS && "wide" },
    el("thead", {}, el("tr", {}, heads, el("th", { scope: "col" }, "Facets, grouped by the roots that they share"))),
    el(
      "tbody",
      {},
      groups.map(([, group]) => row(group, shared)),
    ),
  );
}

/** Headings stand upright, so a struct goes without its library where its own name tells enough. */
function headingOf({ root }: RootNode, all: readonly RootNode[]): string {
  const last = root.name.slice(root.name.lastIndexOf(".") + 1);
  const namesakes = all.filter((other) => `.${other.root.name}`.endsWith(`.${last}`));
  return clipped(namesakes.length === 1 && /[a-z\d][A-Z]/.test(last) ? last : root.name, 22);
}

function row(group: readonly FacetNode[], shared: readonly RootNode[]): Markup {
  const { roots, facet } = group[0]!;
  const ids = group.map(({ id }) => id).join(" ");
  const stop = (node: RootNode): Markup =>
    el("span.stop", { role: "img", title: node.root.name, "data-node": node.id, "data-lit-by": `${node.id} ${ids}` });
  const note = !facet.name ? "storage unknown" : !roots.some(isShared) && "share nothing";
  return el(
    "tr",
    {},
    shared.map((node) => el("td.line", { class: node.colour }, roots.includes(node) && stop(node))),
    el("td", {}, el("div.chips", {}, group.map(chip), note && el("small", {}, note))),
  );
}

function chip(node: FacetNode): Markup {
  const own = node.roots.filter((root) => !isShared(root)).map(({ root }) => root.name);
  const title = own.length > 0 ? `The only user of ${own.join(", ")}` : undefined;
  const look = node.facet.name ? own.length > 0 && "keeps" : "unknown";
  return el("a.chip", { ...linkTo(node, node.roots), title, class: look }, node.label);
}
