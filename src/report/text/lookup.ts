import type { Lookup } from "../../actions/inspect/lookup";
import { findingLines } from "../findings";
import { columns, paragraphs } from "../layout";
import { nameOrigin } from "./loupe";

/** What `loupe transfer` prints: a line for each function that is meant. */
export function lookupText({ facets, notes, findings }: Lookup): string {
  const rows = facets.flatMap(({ name, nameFrom, address, immutable, selectors }) => {
    const facet = immutable ? "the diamond itself (immutable)" : (name ?? "an unknown facet");
    const origin = nameOrigin({ nameFrom });
    return selectors.map(({ selector, signature }) => [
      selector,
      signature ?? "",
      `is served by ${facet} at ${address}${origin ? ` (${origin})` : ""}`,
    ]);
  });
  return paragraphs(columns(rows), ...findings.map(findingLines), notes);
}
