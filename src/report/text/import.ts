import type { ImportedFacet, ImportResult } from "../../actions/import/index";
import { count, listOf } from "../../common/words";
import { findingLines } from "../findings";
import { columns, indent, paragraphs, titled } from "../layout";
import { recordAdvice } from "../record-advice";
import { nameOrigin } from "./loupe";
import { changeLines, headline } from "./plan";

export function importText(result: ImportResult): string {
  const { facets, drift, deployments, findings, notes } = result;
  return paragraphs(
    [headline(result), ...(deployments.length > 0 ? indent([`as listed in ${listOf(deployments)}`]) : [])],
    indent(columns(facets.map(facetRow))),
    titled("Cut outside this tool, and now recorded", changeLines({ changes: drift })),
    ...findings.map(findingLines),
    notes,
    summary(result),
  );
}

function facetRow({ name, nameFrom, address, selectors, immutable, identified }: ImportedFacet): string[] {
  const remarks = [immutable && "immutable", !identified && "not identified", nameOrigin({ nameFrom })].filter(Boolean);
  return [name ?? "Unknown facet", address, count(selectors.length, "function"), remarks.join(", ")];
}

function summary({ facets, states, initRun, record, manifest, chainId }: ImportResult): string[] {
  const identified = facets.filter((facet) => facet.identified).length;
  const steps = initRun.length > 0 ? ` and ${count(initRun.length, "init step")}` : "";
  return [
    `Imported: ${identified} of ${count(facets.length, "facet")} identified, with ${count(states, "state")}${steps} on record. Nothing was sent.`,
    `${manifest === undefined ? "" : `Commit the new ${manifest}. `}${recordAdvice(chainId, record)} Then run \`diamond plan\`.`,
  ];
}
