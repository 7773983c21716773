import { isRefused, refuses, type Finding } from "../common/findings";
import { tally } from "./findings";

/** A result as `--json` prints it. Every finding has every key, and a refusal has an `error`. */
export function withFindings<T extends { findings: Finding[] }>(result: T): object {
  const findings = result.findings.map((finding) => ({
    ...finding,
    file: finding.file ?? null,
    line: finding.line ?? null,
  }));
  return { ...result, findings, error: isRefused(result.findings) ? { message: refusal(result.findings) } : undefined };
}

function refusal(findings: readonly Finding[]): string {
  const first = findings.find(refuses)!;
  return `Refused with ${tally(findings)}. ${first.rule}: ${first.message}`;
}

/** JSON in which no character can command a terminal, and no `##[` GitHub's runner. */
export function jsonText(value: object): string {
  const text = JSON.stringify(value, (_, item: unknown) => (typeof item === "bigint" ? String(item) : item), 2);
  const escape = (character: string): string => `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`;
  return text.replace(/[\u007f-\u009f\u200e\u200f\u2028-\u202e\u2066-\u2069]|(?<=##)\[/g, escape);
}
