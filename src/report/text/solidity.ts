import type { SolidityResult } from "../../actions/solidity/generate";
import { isRefused } from "../../common/findings";
import { listOf } from "../../common/words";
import { findingLines } from "../findings";
import { paragraphs } from "../layout";

export function solidityText(result: SolidityResult, dryRun: boolean): string {
  return paragraphs(...result.findings.map(findingLines), result.notes, verdict(result, dryRun));
}

function verdict(
  { file, library, interface: face, changed, variables, findings }: SolidityResult,
  dryRun: boolean,
): string[] {
  if (isRefused(findings)) return [`Refused: ${file} was not ${dryRun ? "checked" : "written"}.`];
  if (!changed) return [`${file} is up to date.`];
  if (dryRun) return [`${file} is missing or out of date. Run the same command without --exit-code to write it.`];
  const hasVariables = variables.length > 0;
  return [
    `Wrote ${file}. In a test, call \`${face}(${library}.deploy(owner${hasVariables ? ", variables" : ""}))\`.`,
    ...(hasVariables ? [`\`variables\` is a \`${library}.Variables\` with ${listOf(variables)}.`] : []),
  ];
}
