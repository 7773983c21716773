import type { Finding, LayoutTable } from "../../common/findings";
import { groupBy } from "../../common/group";
import { count } from "../../common/words";
import type { WaivedFinding } from "../../rules/waivers";
import { byCause, placeOf } from "../findings";
import { listing, type Section } from "./comment";
import { blocks, bullets, code, folded, prose, table } from "./text";

const IN_SIGHT = 5;
const MOST_LAYOUT_ROWS = 40;

/** Each error in full; where those do not fit, each by its message; and failing that, by its place. */
export function errorsSection(findings: readonly Finding[]): Section | undefined {
  const items = byCause(findings).filter(({ severity }) => severity === "error");
  if (items.length === 0) return undefined;
  const firstInFull = (render: (rest: readonly Finding[]) => string): Section =>
    listing({
      title: "Errors",
      items,
      render: (shown) =>
        blocks(
          inFull(shown.slice(0, IN_SIGHT)),
          shown.length > IN_SIGHT &&
            folded(count(shown.length - IN_SIGHT, "more error"), render(shown.slice(IN_SIGHT))),
        ),
    });
  const places = placesSection("Errors", items);
  return { ...firstInFull(inFull), essential: true, briefer: { ...firstInFull(inBrief), briefer: places } };
}

export function warningsSection(findings: readonly Finding[]): Section | undefined {
  const items = byCause(findings).filter(({ severity }) => severity === "warning");
  if (items.length === 0) return undefined;
  const fold = items.length > IN_SIGHT && count(items.length, "warning");
  const render = (shown: readonly Finding[]): string =>
    bullets(shown.map((one) => `${heading(one)}: ${prose(one.message)} ${prose(one.hint)}`));
  const lead = fold ? ruleCounts(items) : undefined;
  return { ...listing({ title: "Warnings", lead, items, fold, render }), briefer: placesSection("Warnings", items) };
}

export function waiversSection(waived: readonly WaivedFinding[]): Section | undefined {
  const items = byCause(waived);
  if (items.length === 0) return undefined;
  const fold = items.length > 2 * IN_SIGHT && count(items.length, "waived finding");
  const row = ({ rule, at, message, reason }: WaivedFinding): string[] => [
    `${code(rule)} at ${code(at)}`,
    prose(message),
    prose(reason),
  ];
  return listing({
    title: "Waivers",
    lead: fold ? ruleCounts(items) : undefined,
    items,
    fold,
    render: (shown) => table(["Waived", "Finding", "Reason given"], shown.map(row)),
  });
}

function placesSection(title: string, items: readonly Finding[]): Section {
  const render = (shown: readonly Finding[]): string =>
    bullets(
      [...groupBy(shown, ({ rule }) => rule)].map(
        ([rule, same]) => `${code(rule)} at ${same.map(({ at }) => code(at)).join(", ")}`,
      ),
    );
  return listing({ title, lead: ruleCounts(items), items, fold: "Where", render });
}

function ruleCounts(findings: readonly Finding[]): string {
  return [...groupBy(findings, ({ rule }) => rule)].map(([rule, same]) => `${same.length} × ${code(rule)}`).join(", ");
}

function inFull(findings: readonly Finding[]): string {
  const described = (one: Finding): string =>
    blocks(heading(one), prose(one.message), one.table && layouts(one.table), `**Fix:** ${prose(one.hint)}`);
  return blocks(...findings.map(described));
}

function inBrief(findings: readonly Finding[]): string {
  return bullets(findings.map((one) => `${heading(one)}: ${prose(one.message)}`));
}

function heading(finding: Finding): string {
  const place = placeOf(finding);
  return `**${prose(finding.rule)}** at ${code(finding.at)}${place && ` in ${code(place)}`}`;
}

function layouts({ sides, rows }: LayoutTable): string {
  const cells = rows
    .slice(0, MOST_LAYOUT_ROWS)
    .map(({ slot, left, right, note = "" }) => [prose(slot), left && code(left), right && code(right), prose(note)]);
  const rest = rows.length > MOST_LAYOUT_ROWS ? [["…", "", "", count(rows.length - MOST_LAYOUT_ROWS, "more row")]] : [];
  return table(["slot", ...sides.map(prose), ""], [...cells, ...rest]);
}
