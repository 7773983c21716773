import { groupBy } from "../../common/group";
import { count } from "../../common/words";
import type { Plan } from "../../cut/types";
import type { PlannedRoot, StorageRow } from "../../rules/storage-changes";
import { explainsStorage } from "../findings";
import { slotLabel } from "../layout";
import { holderOf } from "../text/storage";
import { listing, type Section } from "./comment";
import { blocks, code, table } from "./text";

const MOST_IN_SIGHT = 16;
const ROOT_NOTES = { changed: "", removed: ": no longer used", added: ": new" };
const ROW_NOTES = { added: "🟢 new", changed: "🟠 changed", removed: "🔴 no longer declared" };

/** A row of a root; without one, it stands for a run of unchanged rows. */
interface Line {
  root: PlannedRoot;
  row?: StorageRow;
}

/** "1 field added, 1 new root"; empty where no layout changes. */
export function storageSummary(roots: readonly PlannedRoot[]): string {
  const rows = roots.flatMap(({ change, rows = [] }) => (change === "changed" ? rows : []));
  const some = (items: readonly { change?: string }[], change: string, noun: string): string[] => {
    const amount = items.filter((item) => item.change === change).length;
    return amount > 0 ? [`${count(amount, noun)} ${change === "removed" ? "retired" : change}`] : [];
  };
  return [
    ...Object.keys(ROW_NOTES).flatMap((change) => some(rows, change, "field")),
    ...["added", "removed"].flatMap((change) => some(roots, change, "root")),
  ].join(", ");
}

export function storageSection({ storage = [], isNew, findings, waived }: Plan, live: string): Section | undefined {
  const roots = Object.keys(ROOT_NOTES).flatMap((kind) => storage.filter(({ change }) => change === kind));
  if (roots.length === 0) return undefined;
  const items = roots.flatMap(linesOf);
  const isPartial = [...findings, ...waived].some(({ rule }) => rule === "storage-unknown");
  return listing({
    title: "Storage",
    lead: isPartial ? "The layout of some code is unknown, so what shows as new may hold data already." : undefined,
    items,
    fold: (isNew || explainsStorage(findings) || items.length > MOST_IN_SIGHT) && storageSummary(storage),
    render: (shown) =>
      blocks(
        ...[...groupBy(shown, ({ root }) => String(roots.indexOf(root))).values()].map((lines) => rootOf(lines, live)),
      ),
  });
}

/** The changed rows with their neighbours, and the mappings and arrays that hold them. */
function linesOf(root: PlannedRoot): Line[] {
  const { rows = [] } = root;
  const holders = new Set(rows.flatMap(({ change, within = [] }) => (change ? pathsTo(within) : [])));
  const isKept = (index: number): boolean => {
    const next = rows[index + 1]?.within ?? [];
    const opensHolder = next.length > (rows[index]!.within?.length ?? 0) && holders.has(next.join());
    return opensHolder || [-1, 0, 1].some((step) => rows[index + step]?.change);
  };
  return rows.flatMap((row, index) => {
    // An ellipsis for a single row would save nothing.
    const isAlone = [index - 1, index + 1].every((other) => !rows[other] || isKept(other));
    if (isKept(index) || isAlone) return [{ root, row }];
    return index === 0 || isKept(index - 1) ? [{ root }] : [];
  });
}

function pathsTo(within: readonly string[]): string[] {
  return within.map((_, index) => within.slice(0, index + 1).join());
}

function rootOf(lines: readonly Line[], live: string): string {
  const { name, space, expression, change } = lines[0]!.root;
  const cells = ({ row }: Line): string[] => {
    if (!row) return ["…", "", "", ""];
    const { within, before = "", after = "" } = row;
    const holder = within ? `${code(holderOf(row))} ` : "";
    return [
      holder + slotLabel(row),
      before && code(before),
      after && code(after),
      row.change ? ROW_NOTES[row.change] : "",
    ];
  };
  return blocks(
    `${code(name)} at ${space === "transient" ? "transient " : ""}${code(expression)}${ROOT_NOTES[change!]}`,
    table(["slot", live, "after this cut", ""], lines.map(cells)),
  );
}
