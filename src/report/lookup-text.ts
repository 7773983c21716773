import type { Lookup } from "../actions/inspect/lookup";
import { columns, paragraphs } from "./layout";

/** What `loupe transfer` prints: a line for each function that is meant. */
export function lookupText({ facets, notes }: Lookup): string {
  const rows = facets.flatMap(({ name, address, immutable, selectors }) => {
    const facet = immutable ? "the diamond itself (immutable)" : (name ?? "an unknown facet");
    return selectors.map(({ selector, signature }) => [
      selector,
      signature ?? "",
      `is served by ${facet} at ${address}`,
    ]);
  });
  return paragraphs(columns(rows), notes);
}
