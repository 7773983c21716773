import { nameOf, WORD } from "../layout/model";
import { ascending, defined } from "../layout/stored";
import type { Participant, StorageField, StorageHistory, StorageRoot } from "../types";
import { areSame, isLoose } from "./agreement";

import { groupBy } from "../group";
import { exactSlot, layoutsOf, type Layout } from "./layouts";
import { Past } from "./past";
import type { Spot } from "./spots";
import { titleOf } from "./wording";

/** Every root of a diamond, live or retired, with its fields and the facets that use each. */
export function mapStorage(participants: readonly Participant[], history: StorageHistory): StorageRoot[] {
  const live = new Set(layoutsOf(participants));
  const past = new Past(history, [...live]);
  const weight = (layout: Layout): number => (live.has(layout) ? 2 : 0) + (layout.raw ? 0 : 1);
  const layouts = [...new Set([...live, ...past.layouts])]
    .filter(({ shortcut }) => !shortcut)
    .sort(
      (a, b) =>
        ascending(a.region, b.region) ||
        ascending(a.start, b.start) ||
        weight(b) - weight(a) ||
        Number(b.core) - Number(a.core) ||
        b.spots.length - a.spots.length,
    );
  return [...groupBy(layouts, ({ place }) => [place]).values()].map((views) => {
    const [main] = views as [Layout];
    const { space, expression, file, line } = main.root;
    const facets = namesOf(views.flatMap((layout) => (live.has(layout) ? [...layout.facets.keys()] : [])));
    const fields = fieldsOf(views, live, past);
    return defined({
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
function fieldsOf(views: Layout[], live: Set<Layout>, past: Past): StorageField[] {
  const shown = (spot: Spot): boolean =>
    live.has(spot.layout) ? spot.layout === views[0] || spot.active || !spot.gap : past.holdsData(spot);
  const positions = groupBy(
    views.flatMap(({ spots }) => spots.filter(shown)),
    ({ start }) => [start],
  );
  return [...positions]
    .sort(([a], [b]) => ascending(a, b))
    .flatMap(([, spots]) => {
      const kinds: Spot[][] = [];
      for (const spot of spots) {
        const kind = kinds.find(
          ([first]) => isLoose(spot) || areSame(first!, spot) || (first!.name === spot.name && !live.has(spot.layout)),
        );
        if (kind) kind.push(spot);
        else kinds.push([spot]);
      }
      return kinds.map((same) => fieldOf(same, live));
    });
}

function fieldOf(same: Spot[], live: Set<Layout>): StorageField {
  const { title, type, start, end, layout } = same[0]!;
  const users = same.filter((spot) => live.has(spot.layout) && spot.used).flatMap((spot) => spot.facets);
  return {
    name: title,
    type: nameOf(type),
    slot: ((start - layout.start) / WORD).toString(),
    offset: Number((start - layout.start) % WORD),
    size: Number(end - start),
    retired: !live.has(layout),
    facets: namesOf(users),
  };
}

function namesOf(facets: string[]): string[] {
  return [...new Set(facets)].sort(ascending);
}
