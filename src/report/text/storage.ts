import { count, listOf } from "../../common/words";
import type { PlannedRoot, StorageRow } from "../../rules/storage-changes";
import type { StorageField, StorageRoot } from "../../storage/index";
import { placeOf } from "../findings";
import { columns, indent, paragraphs, slotLabel } from "../layout";

const MARKS = { added: "+", changed: "~", removed: "-" };

export function storageText(name: string, roots: readonly StorageRoot[]): string {
  return paragraphs(...roots.map(rootLines), [`${name} has ${count(roots.length, "storage root")}.`]);
}

/** What a cut does to storage: whole roots that come or go, and the fields that change in the others. */
export function storageChangeLines(roots: readonly PlannedRoot[]): string[] {
  return roots.flatMap(({ name, expression, change, rows = [] }) => {
    if (change === undefined) return [];
    const title = `${name} at ${expression}`;
    if (change !== "changed") return [`${MARKS[change]} ${title}`];
    const cells = rows.flatMap((row) => {
      const sides = [row.before, row.after].filter(Boolean).join(" → ");
      return row.change ? [[`${MARKS[row.change]} ${sides}`, `${holderOf(row)} slot ${slotLabel(row)}`.trim()]] : [];
    });
    return [title, ...indent(columns(cells))];
  });
}

/** Such as `pools[…].stakes[…]`; empty for a field of the root itself. */
export function holderOf({ within = [] }: StorageRow): string {
  return within.map((field) => `${field}[…]`).join(".");
}

function rootLines(root: StorageRoot): string[] {
  const { name, space, slot, expression, retired, facets, fields } = root;
  const marks = [space === "transient" && "transient", retired && "retired"].filter(Boolean);
  return [
    `${name}${marks.length > 0 ? ` (${marks.join(", ")})` : ""}  ${placeOf(root)}`.trimEnd(),
    ...indent([
      `at ${expression}`,
      ...(expression.includes(slot) ? [] : [` = ${slot}`]),
      ...(facets.length > 0 ? [`used by ${listOf(facets, 12)}`] : []),
      ...indent(columns(fieldRows(fields))),
    ]),
  ];
}

function fieldRows(fields: readonly StorageField[], margin = ""): string[][] {
  return fields.flatMap((field) => [
    [
      margin + slotLabel(field),
      `${margin}${field.type} ${field.name}`,
      field.retired ? "retired" : listOf(field.facets),
    ],
    ...fieldRows(field.fields ?? [], `${margin}  `),
  ]);
}
