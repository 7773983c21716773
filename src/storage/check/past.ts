import { plainName, soundsRetired } from "../layout/names";
import type { StorageHistory } from "../types";
import { areSame, differenceOf, isLoose } from "./agreement";
import { Atlas } from "./atlas";
import { rememberedLayout, type Layout } from "./layouts";
import { assertReadable } from "./participants";
import type { Spot } from "./spots";

/** All that a diamond has stored until now, and which view of each position is the one that holds. */
export class Past extends Atlas {
  readonly live: Atlas;
  private readonly verdicts = new Map<Spot, boolean>();

  constructor({ format, epoch, roots }: StorageHistory, live: Layout[]) {
    assertReadable(format, "The diamond's storage history");
    for (const layout of live) layout.since = layout.until = epoch + 1;
    super([...live, ...roots.map((root) => rememberedLayout(root, epoch))].filter((layout) => layout.lasting));
    this.live = new Atlas(live);
  }

  /**
   * Whether a past spot may hold data in the way that it says. A field that no known code used still may: the diamond
   * can be older than its record. It does not once another view has taken its place in a cut that was let through.
   */
  holdsData(spot: Spot): boolean {
    if (!this.verdicts.has(spot)) this.verdicts.set(spot, this.judge(spot));
    return this.verdicts.get(spot)!;
  }

  /** Whether a spot is what the diamond already keeps at its position. */
  accepts(spot: Spot): boolean {
    if (!spot.used && this.live.at(spot).some((old) => areSame(old, spot))) return true;
    return this.at(spot).some((old) => areSame(old, spot) && this.holdsData(old));
  }

  /** Whether the diamond has ever had this very view of a position. */
  knows(spot: Spot): boolean {
    return this.at(spot).some((old) => areSame(old, spot));
  }

  private judge(spot: Spot): boolean {
    const here = this.at(spot);
    const same = here.filter((other) => areSame(other, spot));
    const lastUsed = Math.max(...same.filter(({ used }) => used).map(({ layout }) => layout.until));
    const lastDeclared = Math.max(...same.map(({ layout }) => layout.until));
    if (lastUsed === -Infinity && spot.gap) return false;
    if (spot.parent && !this.holdsData(spot.parent)) return false;
    const replaces = (rival: Spot): boolean => {
      if (rival.placeholder || (isLoose(rival) && !isLoose(spot))) return false;
      if (!differenceOf(spot, rival) && !differenceOf(rival, spot)) return false;
      // The values past the end of a shortened enum or array are still stored.
      if (differenceOf(spot, rival) === "shorter") return false;
      if (rival.used) return rival.layout.until > lastUsed;
      return here.every((other) => other.layout.since > lastDeclared || !areSame(other, rival));
    };
    return !here.some(replaces);
  }
}

/** Whether an unused field only marks the place of an old one, as `formerBonus` does for `bonus`. */
export function standsFor(marker: Spot, old: Spot): boolean {
  if (marker.used) return false;
  const name = plainName(marker.name);
  return (
    marker.placeholder ||
    marker.name.startsWith("__") ||
    (name !== plainName(old.name) && name.includes(plainName(old.title)))
  );
}

/** Whether a field takes back the name that it had before it was deprecated. */
export function restores(next: Spot, old: Spot): boolean {
  const former = plainName(old.name.replace(/deprecated/i, ""));
  return !old.used && soundsRetired(old.name) && former === plainName(next.name);
}
