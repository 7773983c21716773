import { count, listOf } from "../../common/words";
import type { StorageField } from "../../storage/index";
import { placeOf } from "../findings";
import { slotLabel } from "../layout";
import { facetChip, type RootNode } from "./diagram";
import { el, facts, mono, section, type Markup } from "./element";

const MOST_OPEN = 8;
const DEEPEST_INDENT = 3;
const WORD = 32;

export function storageSection(roots: readonly RootNode[]): Markup {
  const lead =
    roots.length > 0
      ? "Each root, with its fields in order. A bar shows the bytes that a field takes of its slot."
      : "None of the identified code uses storage.";
  return section(
    "storage",
    "Storage",
    lead,
    roots.map((node) => card(node, roots.length <= MOST_OPEN)),
  );
}

function card({ id, root, facets, colour }: RootNode, open: boolean): Markup {
  const { name, space, slot, expression, retired, fields } = root;
  const heads = ["slot", "bytes", "field", "type", "used by"].map((head) => el("th", { scope: "col" }, head));
  return el(
    "details.card.root",
    { id, open, class: colour },
    el(
      "summary",
      {},
      el("b", {}, name),
      space === "transient" && el("span.tag", {}, "transient"),
      retired && el("span.tag", {}, "retired"),
      el("code.where", {}, expression),
      el("small", {}, `${count(fields.length, "field")} · ${count(facets.length, "facet")}`),
    ),
    facts([
      ["Slot", mono(slot)],
      ["Source", root.file && mono(placeOf(root))],
      ["Used by", facets.length > 0 && el("div.chips", {}, facets.map(facetChip))],
    ]),
    el(
      "div.scroll",
      {},
      el("table.fields", {}, el("thead", {}, el("tr", {}, heads)), el("tbody", {}, rows(fields, 0))),
    ),
  );
}

function rows(fields: readonly StorageField[], depth: number): Markup[] {
  return fields.flatMap((field) => [
    el(
      "tr",
      { class: `depth${Math.min(depth, DEEPEST_INDENT)}${field.retired ? " retired" : ""}` },
      el("td.indented", {}, mono(slotLabel(field))),
      el("td", {}, bar(field)),
      el("td.indented", {}, mono(field.name)),
      el("td.type", {}, mono(field.type), field.members && el("small", {}, ` ${field.members.join(", ")}`)),
      el(
        "td.users",
        { title: field.facets.join(", ") || undefined },
        field.retired ? "retired" : listOf(field.facets, 3),
      ),
    ),
    ...rows(field.fields ?? [], depth + 1),
  ]);
}

function bar({ offset, size }: StorageField): Markup {
  const label = size > WORD ? count(Math.ceil(size / WORD), "slot") : count(size, "byte");
  return el(
    "svg.bar",
    { viewBox: `0 0 ${WORD} 4`, role: "img" },
    el("title", {}, label),
    el("rect.slot", { width: WORD, height: 4, rx: 0.8 }),
    el("rect", { x: offset, width: Math.min(size, WORD), height: 4, rx: 0.8 }),
  );
}
