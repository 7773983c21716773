import type { FacetEntry, Manifest } from "./schema";

const SCHEMA_PATH = "./node_modules/diamond-facet-manager/diamond.schema.json";
const INDENT = "  ";
/** Arguments read best as a call does. */
const ON_ONE_LINE = new Set(["args", "constructorArgs", "doneOn"]);

/** The text of a new diamond.json: one selector to a line, so that each change of surface is one line of a diff. */
export function renderManifest({ $schema = SCHEMA_PATH, name, core, facets, ...rest }: Manifest): string {
  const entries = Object.entries(facets).map(([key, { selectors, ...others }]): [string, FacetEntry] => [
    key,
    { selectors, ...withoutEmpty(others) },
  ]);
  return `${render({ $schema, name, core, facets: Object.fromEntries(entries), ...withoutEmpty(rest) }, "")}\n`;
}

function withoutEmpty(object: object): object {
  const isEmpty = (value: unknown): boolean => typeof value === "object" && Object.keys(value ?? {}).length === 0;
  return Object.fromEntries(Object.entries(object).filter(([, value]) => !isEmpty(value)));
}

/** With no `indent`, on one line. */
function render(value: unknown, indent?: string): string {
  // As text, since formatters and other readers of JSON round a long number.
  if (typeof value === "bigint") return `"${value}"`;
  if (typeof value !== "object" || value === null) return JSON.stringify(value);
  const inner = indent === undefined ? undefined : indent + INDENT;
  const members = Array.isArray(value)
    ? value.map((item) => render(item, inner))
    : Object.entries(value)
        .filter(([, member]) => member !== undefined)
        .map(([key, member]) => `${JSON.stringify(key)}: ${render(member, ON_ONE_LINE.has(key) ? undefined : inner)}`);
  const [open, close] = Array.isArray(value) ? "[]" : "{}";
  if (inner === undefined || members.length === 0) return `${open}${members.join(", ")}${close}`;
  return `${open}\n${inner}${members.join(`,\n${inner}`)}\n${indent}${close}`;
}
