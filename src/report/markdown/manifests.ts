import { manifestsSummary, resultCell, resultOf, type ManifestResult, type ManifestRun } from "../text/manifests";
import { comment, fixed, listing, type Section } from "./comment";
import { blocks, bullets, code, prose, table } from "./text";

const ICONS: Record<ManifestResult, string> = { failed: "❌", refused: "❌", pending: "🟠", passed: "✅" };

/** What `--all-manifests --format markdown` prints: one comment for the whole repository. */
export function manifestsMarkdown(runs: readonly ManifestRun[]): string {
  const [, icon] = Object.entries(ICONS).find(([worst]) => runs.some((run) => resultOf(run) === worst))!;
  const rows = runs.map((run) => [
    code(run.manifest),
    run.name === undefined ? "" : code(run.name),
    `${ICONS[resultOf(run)]} ${resultCell(run)}`,
  ]);
  const render = (shown: readonly string[][]): string => table(["Manifest", "Diamond", "Result"], shown);
  return comment([
    fixed(`## ${icon} ${manifestsSummary(runs)}`),
    { ...listing({ title: "Manifests", items: rows, render }), essential: true },
    ...runs.map(section),
  ]);
}

/** A report that does not fit gives way to its findings, since one that is cut short would leave tags open. */
function section(run: ManifestRun): Section {
  const whole = blocks("---", `**${code(run.manifest)}**`, run.markdown());
  const briefer = listing({
    title: code(run.manifest),
    lead: "The full report is left out for size. Run the command with `--manifest` to see it.",
    items: run.findings.map(({ severity, rule, message }) => `${severity} ${code(rule)}: ${prose(message)}`),
    render: bullets,
  });
  return { ...fixed(whole), briefer, essential: ICONS[resultOf(run)] === ICONS.refused };
}
