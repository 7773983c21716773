import { isRefused, type Finding, type LayoutTable } from "../common/findings";
import { count } from "../common/words";
import { columns, indent } from "./layout";

export function placeOf({ file, line }: { file?: string; line?: number }): string {
  return file === undefined ? "" : `${file}${line === undefined ? "" : `:${line}`}`;
}

/** A finding as a terminal shows it: the rule and the place, the cause, both layouts, and the fix. */
export function findingLines(finding: Finding): string[] {
  const { severity, rule, message, table, hint } = finding;
  const layouts = table ? ["", ...indent(tableLines(table)), ""] : [];
  return [`${severity} ${rule}  ${placeOf(finding) || finding.at}`, ...indent([message, ...layouts, hint])];
}

export function tableLines({ sides, rows }: LayoutTable): string[] {
  return columns(
    [["slot", ...sides], ...rows.map(({ slot, left, right, note }) => [slot, left, right, note ? `← ${note}` : ""])],
    3,
  );
}

/** Whether an error shows both layouts already. */
export function explainsStorage(findings: readonly Finding[]): boolean {
  return findings.some(({ severity, table }) => severity === "error" && table);
}

/** "2 errors and 1 warning"; empty where there are none. */
export function tally(findings: readonly Finding[]): string {
  const errors = findings.filter((finding) => finding.severity === "error").length;
  const warnings = findings.length - errors;
  const text = [errors > 0 && count(errors, "error"), warnings > 0 && count(warnings, "warning")]
    .filter(Boolean)
    .join(" and ");
  return errors === 0 && isRefused(findings) ? `${text} under --strict` : text;
}
