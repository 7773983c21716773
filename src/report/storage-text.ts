import { count, listOf } from "../common/words";
import type { StorageRoot } from "../storage/index";
import { placeOf } from "./findings";
import { columns, indent, paragraphs } from "./layout";

export function storageText(name: string, roots: readonly StorageRoot[]): string {
  return paragraphs(...roots.map(rootLines), [`${name} has ${count(roots.length, "storage root")}.`]);
}

function rootLines(root: StorageRoot): string[] {
  const { name, space, slot, expression, retired, facets, fields } = root;
  const marks = [space === "transient" && "transient", retired && "retired"].filter(Boolean);
  const rows = fields.map((field) => [
    `+${field.slot}${field.offset > 0 ? `:${field.offset}` : ""}`,
    `${field.type} ${field.name}`,
    field.retired ? "retired" : listOf(field.facets),
  ]);
  return [
    `${name}${marks.length > 0 ? ` (${marks.join(", ")})` : ""}  ${placeOf(root)}`.trimEnd(),
    ...indent([
      `at ${expression}`,
      ...(expression.includes(slot) ? [] : [` = ${slot}`]),
      ...(facets.length > 0 ? [`used by ${listOf(facets, 12)}`] : []),
      ...indent(columns(rows)),
    ]),
  ];
}
