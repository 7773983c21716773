import { count } from "../../common/words";
import { clipped } from "../layout";
import { isShared, linkTo, type Diagram, type FacetNode, type RootNode } from "./diagram";
import { el, type Markup } from "./element";

const WIDTH = 1040;
const FACET_WIDTH = 290;
const ROOT_WIDTH = 350;
const BOX_HEIGHT = 50;
const PITCH = 60;

interface Box {
  x: number;
  width: number;
  title: string;
  detail: string;
}

/** A small diamond: facets on the left, roots on the right, and a curve for each use. */
export function graph(diagram: Diagram): Markup {
  const { facets, roots } = untangled(diagram);
  const height = Math.max(facets.length, roots.length) * PITCH;
  const middle = <T>(column: readonly T[], node: T): number =>
    Math.round(((column.indexOf(node) + 0.5) * height) / column.length);
  const [left, right] = [FACET_WIDTH, WIDTH - ROOT_WIDTH];
  const edges = roots.flatMap((root) =>
    root.facets.map((facet) => {
      const [from, to, bend] = [middle(facets, facet), middle(roots, root), (left + right) / 2];
      const d = `M${left} ${from}C${bend} ${from} ${bend} ${to} ${right} ${to}`;
      return el("path.edge", { d, class: root.colour, "data-lit-by": `${facet.id} ${root.id}` });
    }),
  );
  return el(
    "svg.graph",
    {
      viewBox: `-2 0 ${WIDTH + 4} ${height}`,
      role: "group",
      "aria-label": "Facets and the storage roots that they use",
    },
    edges,
    facets.map((node) =>
      el(
        "a.node",
        { ...linkTo(node, node.roots), class: !node.facet.name && "unknown" },
        box(facetBox(node), middle(facets, node)),
      ),
    ),
    roots.map((node) =>
      el("a.node.root", { ...linkTo(node, node.facets), class: node.colour }, box(rootBox(node), middle(roots, node))),
    ),
  );
}

/** Each node moves towards the mean of its neighbours, which removes most crossings in a few sweeps. */
function untangled(diagram: Diagram): Diagram {
  const byNeighbours = <T, U>(nodes: readonly T[], others: readonly U[], neighboursOf: (node: T) => U[]): T[] => {
    const mean = (neighbours: U[]): number =>
      neighbours.length === 0
        ? others.length
        : neighbours.reduce((sum, other) => sum + others.indexOf(other), 0) / neighbours.length;
    return nodes.toSorted((a, b) => mean(neighboursOf(a)) - mean(neighboursOf(b)));
  };
  let { facets } = diagram;
  let roots = connectedTogether(diagram.roots);
  for (let sweep = 0; sweep < 4; sweep++) {
    facets = byNeighbours(facets, roots, (node) => node.roots);
    roots = byNeighbours(roots, facets, (node) => node.facets);
  }
  return { facets, roots };
}

/** Sweeps cannot part two clusters that start out interleaved. */
function connectedTogether(roots: readonly RootNode[]): RootNode[] {
  const ordered = new Set<RootNode>();
  const visit = (root: RootNode): void => {
    if (ordered.has(root)) return;
    ordered.add(root);
    root.facets.flatMap((facet) => facet.roots).forEach(visit);
  };
  roots.forEach(visit);
  return [...ordered];
}

function facetBox({ label, facet }: FacetNode): Box {
  const detail = `${count(facet.selectors.length, "function")}${facet.name ? "" : " · storage unknown"}`;
  return { x: 0, width: FACET_WIDTH, title: label, detail };
}

function rootBox(node: RootNode): Box {
  const { name, expression } = node.root;
  const detail = `${isShared(node) ? `${node.facets.length} facets · ` : ""}${/^\d+$/.test(expression) ? "slot " : ""}${expression}`;
  return { x: WIDTH - ROOT_WIDTH, width: ROOT_WIDTH, title: name, detail };
}

function box({ x, width, title, detail }: Box, middle: number): Markup[] {
  // SVG does not wrap or clip text, so it is cut to what the box holds in a wide font.
  const fitting = (text: string, glyph: number): string => clipped(text, Math.floor((width - 28) / glyph));
  return [
    el("title", {}, `${title}: ${detail}`),
    el("rect", { x, y: middle - BOX_HEIGHT / 2, width, height: BOX_HEIGHT, rx: 10 }),
    el("text.name", { x: x + 14, y: middle - 3 }, fitting(title, 8.8)),
    el("text.detail", { x: x + 14, y: middle + 15 }, fitting(detail, 6.6)),
  ];
}
