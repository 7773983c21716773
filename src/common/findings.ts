import { groupBy } from "./group";
import type { Address } from "./hex";
import { RULES, type Rule, type RuleId } from "./rules";
import { listOf } from "./words";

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
  /** What it shares with other findings, which a report then says once: `message`, followed by each one's `subject`. */
  cause?: { at: string; message: string; subject: string };
  /** Set on a warning that refuses the cut all the same, because the run is strict. */
  strict?: true;
}

/** An entry of the manifest's `allow`. */
export interface Waiver {
  rule: string;
  at: string;
  reason: string;
}

export function refuses({ severity, strict }: Finding): boolean {
  return severity === "error" || strict === true;
}

export function isRefused(findings: readonly Finding[]): boolean {
  return findings.some(refuses);
}

/** In a strict run, a warning refuses too. */
export function underStrict<F extends Finding>(findings: readonly F[], strict: boolean | undefined): F[] {
  return findings.map((finding) => (strict && finding.severity === "warning" ? { ...finding, strict } : finding));
}

export type FindingDetails<Id extends RuleId> = Omit<Finding, "rule" | "severity" | "at"> & {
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

/** The findings of many diamonds, each said once. One that not all of them have names those that do. */
export function findingsOfMany(
  groups: readonly { addresses: readonly Address[]; findings: readonly Finding[] }[],
): Finding[] {
  const keyOf = ({ rule, at, message }: Finding): string => JSON.stringify([rule, at, message]);
  const all = groups.flatMap((group) => group.findings.map((finding) => ({ finding, group })));
  return [...groupBy(all, ({ finding }) => keyOf(finding)).values()].map((same) => {
    const { finding } = same[0]!;
    const having = [...new Set(same.map(({ group }) => group))];
    if (having.length === groups.length) return finding;
    return {
      ...finding,
      message: `On ${listOf(
        having.flatMap(({ addresses }) => addresses),
        3,
      )}: ${finding.message}`,
    };
  });
}

/** For a command that gives no verdict, and only has to say what it could not tell. */
export function asWarnings(findings: readonly Finding[]): Finding[] {
  return findings.map((finding) => ({ ...finding, severity: "warning" }));
}
