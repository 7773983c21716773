import { RULES, type Rule, type RuleId } from "./rules";

export type Severity = "error" | "warning";

/** Two layouts side by side, one row per position. */
export interface LayoutTable {
  /** The headings of the two sides, such as "live" and "after this cut". */
  sides: [string, string];
  rows: { slot: string; left: string; right: string; note?: string }[];
}

/** One problem that a check found. An error refuses the cut unless `allow` waives it. */
export interface Finding {
  rule: RuleId;
  severity: Severity;
  /** The place that an `allow` entry names, such as `Vault.bonus` or `BoxFacet`. */
  at: string;
  /** Other names of the same place that `allow` accepts too, such as a renamed field's new name. */
  aliases?: string[];
  /** The cause, in one or two sentences. Code is set in backticks. */
  message: string;
  /** How to fix it. */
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

type FindingDetails<Id extends RuleId> = Omit<Finding, "rule" | "severity" | "at"> & {
  severity?: "either" extends (typeof RULES)[Id]["severity"] ? Severity : never;
};

/** The severity comes from the table of rules. If the table says `either`, it is `details.severity`, or an error. */
export function createFinding<Id extends RuleId>(rule: Id, at: string, details: FindingDetails<Id>): Finding {
  const { severity: chosen = "error", ...rest } = details;
  const { severity }: Rule = RULES[rule];
  return { rule, severity: severity === "either" ? chosen : severity, at, ...rest };
}

export function isSameFinding(a: Finding, b: Finding): boolean {
  return a.rule === b.rule && a.at === b.at && a.message === b.message;
}

export function errorsFirst<F extends Finding>(findings: readonly F[]): F[] {
  return findings.toSorted((a, b) => Number(b.severity === "error") - Number(a.severity === "error"));
}
