import { isRefused, type Finding, type LayoutTable } from "../common/findings";
import { groupBy } from "../common/group";
import { count, listOf, quoted } from "../common/words";
import { columns, indent } from "./layout";

const MOST_SUBJECTS = 20;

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

/** The findings as a person reads them: those with one cause become one. */
export function byCause<F extends Finding>(findings: readonly F[]): F[] {
  const keyOf = ({ rule, cause }: F, index: number): string => (cause ? `${rule} ${cause.message}` : String(index));
  return [...groupBy([...findings.entries()], ([index, finding]) => keyOf(finding, index)).values()].map((entries) => {
    const same = entries.map(([, finding]) => finding);
    const first = same[0]!;
    if (!first.cause || same.length === 1) return first;
    const subjects = [...new Set(same.map(({ cause }) => quoted(cause!.subject)))];
    const message = `${first.cause.message} ${listOf(subjects, MOST_SUBJECTS)}.`;
    return { ...first, at: first.cause.at, file: undefined, line: undefined, message };
  });
}
