import { looksRetired, plainName } from "../layout/names";
import type { FieldRange } from "../model/field-ranges";
import { LayoutIndex } from "../model/layout-index";
import { rememberedLayout, type Layout } from "../model/layouts";
import { assertReadable } from "../model/participants";
import type { StorageHistory } from "../types";
import { areSame, differenceOf, isLoose } from "./agreement";

/** All that a diamond has stored until now, and which view of each position is the one that holds. */
export class StoredLayouts extends LayoutIndex {
  readonly live: LayoutIndex;
  private readonly verdicts = new Map<FieldRange, boolean>();

  constructor(
    { format, epoch, roots }: StorageHistory,
    live: Layout[],
    /** The selectors of the live diamond. */
    readonly routed: ReadonlySet<string> = new Set(),
  ) {
    assertReadable(format, "The diamond's storage history");
    for (const layout of live) layout.since = layout.until = epoch + 1;
    super([...live, ...roots.map((root) => rememberedLayout(root, epoch))].filter((layout) => layout.lasting));
    this.live = new LayoutIndex(live);
  }

  /**
   * Whether a past range may hold data in the way that it says. A field that no known code used still may: the diamond
   * can be older than its record. It does not once another view has taken its place in a cut that was let through.
   */
  holdsData(range: FieldRange): boolean {
    if (!this.verdicts.has(range)) this.verdicts.set(range, this.judge(range));
    return this.verdicts.get(range)!;
  }

  /** Whether a range is what the diamond already keeps at its position. */
  accepts(range: FieldRange): boolean {
    if (!range.used && this.live.at(range).some((old) => areSame(old, range))) return true;
    return this.at(range).some((old) => areSame(old, range) && this.holdsData(old));
  }

  /** Whether the diamond has ever had this very view of a position. */
  knows(range: FieldRange): boolean {
    return this.at(range).some((old) => areSame(old, range));
  }

  private judge(range: FieldRange): boolean {
    const here = this.at(range);
    const same = here.filter((other) => areSame(other, range));
    const lastUsed = Math.max(...same.filter(({ used }) => used).map(({ layout }) => layout.until));
    const lastDeclared = Math.max(...same.map(({ layout }) => layout.until));
    if (lastUsed === -Infinity && range.gap) return false;
    if (range.parent && !this.holdsData(range.parent)) return false;
    const replaces = (rival: FieldRange): boolean => {
      if (rival.placeholder || (isLoose(rival) && !isLoose(range))) return false;
      if (!differenceOf(range, rival) && !differenceOf(rival, range)) return false;
      // The values past the end of a shortened enum or array are still stored.
      if (differenceOf(range, rival) === "shorter") return false;
      if (rival.used) return rival.layout.until > lastUsed;
      return here.every((other) => other.layout.since > lastDeclared || !areSame(other, rival));
    };
    return !here.some(replaces);
  }
}

/** Whether an unused field only marks the place of an old one, as `formerBonus` does for `bonus`. */
export function standsFor(marker: FieldRange, old: FieldRange): boolean {
  if (marker.used) return false;
  const name = plainName(marker.name);
  return (
    marker.placeholder ||
    marker.name.startsWith("__") ||
    (name !== plainName(old.name) && name.includes(plainName(old.title)))
  );
}

/** Whether a field takes back the name that it had before it was deprecated. */
export function restores(next: FieldRange, old: FieldRange): boolean {
  const former = plainName(old.name.replace(/deprecated/i, ""));
  return !old.used && looksRetired(old.name) && former === plainName(next.name);
}
