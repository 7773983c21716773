import { groupByEach } from "../../common/group";
import { withoutUndefined } from "../../common/objects";
import { areSame, isLoose } from "../compare/agreement";
import { StoredLayouts } from "../compare/past";
import { contentOf, nameOf, WORD } from "../layout/model";
import { ascending } from "../layout/stored";
import type { FieldRange } from "../model/field-ranges";
import { exactSlot, layoutsOf, type Layout } from "../model/layouts";
import type { Participant, StorageField, StorageHistory, StorageRoot } from "../types";
import { titleOf } from "./wording";

interface Walk {
  live: Set<Layout>;
  past: StoredLayouts;
  shown(this: void, range: FieldRange): boolean;
  /** The structs whose members are listed already. A struct can hold itself. */
  entered: Set<string>;
}

/** Every root of a diamond, live or retired, with its fields and the facets that use each. */
export function mapStorage(participants: readonly Participant[], history: StorageHistory): StorageRoot[] {
  const live = new Set(layoutsOf(participants));
  const past = new StoredLayouts(history, [...live]);
  const weight = (layout: Layout): number => (live.has(layout) ? 2 : 0) + (layout.raw ? 0 : 1);
  const layouts = [...new Set([...live, ...past.layouts])]
    .filter(({ principal }) => principal)
    .sort(
      (a, b) =>
        ascending(a.region, b.region) ||
        ascending(a.start, b.start) ||
        weight(b) - weight(a) ||
        Number(b.core) - Number(a.core) ||
        b.ranges.length - a.ranges.length,
    );
  return [...groupByEach(layouts, ({ place }) => [place]).values()].map((views) => {
    const [main] = views as [Layout];
    const { space, expression, file, line } = main.root;
    const facets = namesOf(views.flatMap((layout) => (live.has(layout) ? [...layout.facets.keys()] : [])));
    const shown = (range: FieldRange): boolean => range.layout === main || !range.gap;
    const fields = fieldsOf(
      views.flatMap(({ ranges }) => ranges),
      { live, past, shown, entered: new Set() },
    );
    return withoutUndefined({
      name: titleOf(main),
      space,
      slot: exactSlot(main),
      expression,
      file,
      line,
      retired: !live.has(main),
      facets,
      fields,
    });
  });
}

/** The fields of all views of one root, each once. The main view's names win. */
function fieldsOf(level: FieldRange[], walk: Walk): StorageField[] {
  const { live, past, shown } = walk;
  const positions = groupByEach(level.filter(shown), ({ start }) => [start]);
  return [...positions]
    .sort(([a], [b]) => ascending(a, b))
    .flatMap(([, ranges]) => {
      const kinds: FieldRange[][] = [];
      for (const range of ranges) {
        const kind = kinds.find(
          ([first]) =>
            isLoose(range) || areSame(first!, range) || (first!.name === range.name && !live.has(range.layout)),
        );
        if (kind) kind.push(range);
        else if (live.has(range.layout) || past.holdsData(range)) kinds.push([range]);
      }
      return kinds.map((same) => fieldOf(same, walk));
    });
}

function fieldOf(same: FieldRange[], walk: Walk): StorageField {
  const { live } = walk;
  const { title, type, start, end, layout, parent } = same[0]!;
  const from = parent ? 0n : layout.start;
  const users = same.filter((range) => live.has(range.layout) && range.used).flatMap((range) => range.facets);
  return {
    name: title,
    type: nameOf(type),
    slot: ((start - from) / WORD).toString(),
    offset: Number((start - from) % WORD),
    size: Number(end - start),
    retired: !live.has(layout),
    facets: namesOf(users),
    ...innerOf(same, walk),
  };
}

/** The members of an enum, or of the struct or enum at the end of a chain of mappings and arrays. */
function innerOf(same: FieldRange[], walk: Walk): Pick<StorageField, "fields" | "members"> {
  const { type } = same[0]!;
  if (type.kind === "enum") return { members: type.members };
  const content = contentOf(type);
  if (!content) return {};
  const children = same.flatMap((range) => range.children);
  if (content.kind !== "struct") return innerOf(children, walk);
  if (walk.entered.has(nameOf(content))) return {};
  walk.entered.add(nameOf(content));
  return { fields: fieldsOf(children, walk) };
}

function namesOf(facets: string[]): string[] {
  return [...new Set(facets)].sort(ascending);
}
