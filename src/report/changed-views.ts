import { groupBy } from "../common/group";
import { count, listOf } from "../common/words";
import type { ChangedView } from "../cut/types";
import { lastName } from "../storage/layout/model";

/** One difference, with the calls that show it. A side has no value where it lacks the field. */
export interface ViewRow {
  views: string;
  field?: string;
  before?: string;
  after?: string;
}

const MOST_FIELDS = 6;
const MOST_NAMED = 3;

/** The values that a cut changes. A field that comes or goes with the same value in many results has one row. */
export function viewRows(changed: readonly ChangedView[]): ViewRow[] {
  const rows = changed.flatMap(({ signature: views, fields, before, after }): ViewRow[] =>
    fields ? fields.map(({ name, ...values }) => ({ views, field: name, ...values })) : [{ views, before, after }],
  );
  const [ofOneSide, ofBoth] = [true, false].map((isLacking) =>
    rows.filter(({ before, after }) => (before === undefined || after === undefined) === isLacking),
  ) as [ViewRow[], ViewRow[]];
  const shared = groupBy(ofOneSide, ({ field, before, after }) => JSON.stringify([lastName(field!), before, after]));
  const merged = [...shared.values()].map((same): ViewRow => {
    if (same.length === 1) return same[0]!;
    const names = [...new Set(same.map(({ views }) => views.split("(")[0]!))];
    return { ...same[0]!, views: listOf(names, MOST_NAMED), field: lastName(same[0]!.field!) };
  });
  return [...groupBy([...ofBoth, ...merged], ({ views }) => views).values()].flatMap((same) => {
    const rest = same.length - MOST_FIELDS;
    const more = { views: same[0]!.views, field: `and ${count(rest, "more field")}`, before: "…", after: "…" };
    return rest > 1 ? [...same.slice(0, MOST_FIELDS), more] : same;
  });
}
