import type { DiamondDetails } from "../../actions/inspect/details";
import type { FacetView } from "../../actions/inspect/loupe";
import type { StorageRoot } from "../../storage/index";
import { el, type Markup } from "./element";

const COLOURS = 8;

export interface FacetNode {
  /** Of its card on the page. */
  id: string;
  label: string;
  facet: FacetView;
  roots: RootNode[];
}

export interface RootNode {
  id: string;
  root: StorageRoot;
  facets: FacetNode[];
  /** A class. Only a root that facets share has a colour of its own. */
  colour: string;
}

/** Facets by name and roots by how many use them, each linked to the other. */
export interface Diagram {
  facets: FacetNode[];
  roots: RootNode[];
}

export function diagramOf({ view, storage }: DiamondDetails): Diagram {
  const facets = view.facets
    .toSorted(
      (a, b) => Number(!a.name) - Number(!b.name) || labelOf(a).localeCompare(labelOf(b), "en", { numeric: true }),
    )
    .map((facet, index): FacetNode => ({ id: `f${index}`, label: labelOf(facet), facet, roots: [] }));
  const roots = storage
    .map((root) => ({ root, users: facets.filter(({ facet }) => facet.name && root.facets.includes(facet.name)) }))
    .sort((a, b) => b.users.length - a.users.length || a.root.name.localeCompare(b.root.name, "en", { numeric: true }))
    .map(({ root, users }, index): RootNode => {
      return { id: `r${index}`, root, facets: users, colour: users.length > 1 ? `c${index % COLOURS}` : "own" };
    });
  for (const root of roots) for (const facet of root.facets) facet.roots.push(root);
  return { facets, roots };
}

export function isShared({ facets }: RootNode): boolean {
  return facets.length > 1;
}

/** The attributes of a link to a node's card that lights up with the node and with its neighbours. */
export function linkTo({ id }: { id: string }, neighbours: readonly { id: string }[]): Record<string, string> {
  return { href: `#${id}`, "data-node": id, "data-lit-by": [id, ...neighbours.map((other) => other.id)].join(" ") };
}

export function facetChip({ id, label }: FacetNode): Markup {
  return el("a.chip", { href: `#${id}` }, label);
}

export function rootChip({ id, root, colour }: RootNode): Markup {
  return el("a.chip.tinted", { href: `#${id}`, class: colour }, root.name);
}

export function shortHex(hex: string): string {
  return `${hex.slice(0, 6)}…${hex.slice(-4)}`;
}

function labelOf({ name, address, immutable }: FacetView): string {
  return name ?? (immutable ? "The diamond itself" : shortHex(address));
}
