export type Severity = "error" | "warning";

/** Two layouts side by side, one row per position. */
export interface LayoutTable {
  /** The headings of the two sides, such as "live" and "after this cut". */
  sides: [string, string];
  rows: { slot: string; left: string; right: string; note?: string }[];
}

/** One thing that a check has to say. An error refuses the cut unless `allow` waives it. */
export interface Finding {
  rule: string;
  severity: Severity;
  /** The place that an `allow` entry names, such as `Vault.bonus` or `BoxFacet`. */
  at: string;
  /** Other names of the same place that `allow` accepts too, such as a renamed field's new name. */
  aliases?: string[];
  /** The cause, in one or two sentences. Code is set in backticks. */
  message: string;
  /** The mend. */
  hint: string;
  /** Relative to the project, with forward slashes. */
  file?: string;
  line?: number;
  table?: LayoutTable;
}

/** An entry of the manifest's `allow`. */
export interface Waiver {
  rule: string;
  at: string;
  reason: string;
}

export function hasErrors(findings: readonly Finding[]): boolean {
  return findings.some((finding) => finding.severity === "error");
}
