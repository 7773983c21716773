import { EXIT_CODES } from "../../common/errors";
import { count, listOf } from "../../common/words";
import type { Annotated } from "../annotations";
import { columns, countBy, indent, paragraphs } from "../layout";

/** What a command gave for one of a repository's manifests. */
export interface ManifestRun {
  manifest: string;
  name?: string;
  exitCode: number;
  json: object;
  text: string;
  markdown(): string;
  findings: readonly Annotated[];
  /** Why the command could not finish. */
  failure?: { message: string; hint?: string };
}

const RESULTS = { failed: "not checked", refused: "refused", pending: "with changes pending", passed: "passed" };
export type ManifestResult = keyof typeof RESULTS;

export function resultOf({ exitCode }: ManifestRun): ManifestResult {
  if (exitCode === EXIT_CODES.done) return "passed";
  return exitCode === EXIT_CODES.pending ? "pending" : exitCode === EXIT_CODES.refused ? "refused" : "failed";
}

/** Such as "passed, 2 warnings". */
export function resultCell(run: ManifestRun): string {
  const warnings = run.findings.filter(({ severity }) => severity === "warning").length;
  return RESULTS[resultOf(run)].replace(/^with /, "") + (warnings > 0 ? `, ${count(warnings, "warning")}` : "");
}

export function manifestsSummary(runs: readonly ManifestRun[]): string {
  return `${count(runs.length, "manifest")}: ${countBy(runs, resultOf, RESULTS).join(", ")}`;
}

export function manifestsText(runs: readonly ManifestRun[]): string {
  const reports = runs.flatMap(({ manifest, text, failure }) => {
    const [first, ...rest] = failure?.message.split(/\r?\n/) ?? [];
    const error = [`error: ${first}`, ...indent([...rest, ...(failure?.hint ? [failure.hint] : [])])];
    return [paragraphs([`== ${manifest} ==`]), failure ? paragraphs(error) : text];
  });
  const rows = columns(runs.map((run) => [run.manifest, run.name ?? "", resultCell(run)]));
  return [...reports, paragraphs([`${manifestsSummary(runs)}.`, ...indent(rows)])].join("\n\n");
}

/** Each entry of `manifests` is what the command prints for that manifest alone. */
export function manifestsJson(runs: readonly ManifestRun[]): object {
  const bad = runs.filter((run) => ["failed", "refused"].includes(resultOf(run))).map(({ manifest }) => manifest);
  return {
    manifests: runs.map(({ manifest, name, exitCode, json }) => ({ manifest, name, exitCode, findings: [], ...json })),
    findings: runs.flatMap(({ manifest, json }) =>
      ((json as { findings?: object[] }).findings ?? []).map((finding) => ({ ...finding, manifest })),
    ),
    error: bad.length > 0 ? { message: `${manifestsSummary(runs)}. See ${listOf(bad)}.` } : undefined,
  };
}
