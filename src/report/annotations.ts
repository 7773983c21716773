import type { Finding } from "../common/findings";
import { count } from "../common/words";
import { tableLines } from "./findings";
import { clipped, printable } from "./layout";

/** GitHub shows ten of each severity for a step, and 4,096 characters of each. */
const MOST_OF_A_SEVERITY = 10;
const LONGEST_MESSAGE = 4000;

/** A finding or a failure. Its `file` is relative to the repository. */
export interface Annotation extends Pick<Finding, "severity" | "file" | "line"> {
  title: string;
  lines: string[];
}

/** A finding, or the failure of one network of several, which has no rule. */
export type Annotated = Omit<Finding, "rule"> & { rule: string };

export function annotationOf({ severity, rule, at, message, hint, table, file, line }: Annotated): Annotation {
  const layouts = table ? ["", ...tableLines(table)] : [];
  return { severity, file, line, title: `${rule} at ${at}`, lines: [message, hint, ...layouts] };
}

/** Workflow commands, one to a line. A notice counts those that GitHub will show only in the log. */
export function annotationsText(annotations: readonly Annotation[]): string {
  const errors = annotations.filter(({ severity }) => severity === "error").length;
  const hidden = [errors, annotations.length - errors].reduce((sum, n) => sum + Math.max(0, n - MOST_OF_A_SEVERITY), 0);
  const notice = hidden > 0 ? [`::notice::The log has ${count(hidden, "more finding")} than GitHub annotates.`] : [];
  return [...annotations.map(command), ...notice].join("\n");
}

function command({ severity, title, file, line, lines }: Annotation): string {
  const properties = Object.entries({ file, line: file === undefined ? undefined : line, title })
    .filter(([, value]) => value !== undefined)
    .map(([key, value]) => `${key}=${printable(String(value)).replace(/[%:,]/g, encodeURIComponent)}`);
  const message = clipped(lines.map(printable).join("\n"), LONGEST_MESSAGE);
  return `::${severity} ${properties.join(",")}::${message.replace(/[%\n]/g, encodeURIComponent)}`;
}
