import { ascending } from "../layout/stored";
import { firstIndex, overlapping, type FieldRange } from "./field-ranges";
import type { Layout } from "./layouts";

interface Listing {
  layout: Layout;
  /** The farthest end of this layout and all that start before it. */
  reach: bigint;
}

/** Finds the layouts of one state of a diamond by position. */
export class LayoutIndex {
  private readonly regions = new Map<string, Listing[]>();
  private readonly found = new Map<FieldRange, FieldRange[]>();

  constructor(readonly layouts: Layout[]) {
    for (const layout of layouts.toSorted((a, b) => ascending(a.start, b.start))) {
      if (!this.regions.has(layout.region)) this.regions.set(layout.region, []);
      const listings = this.regions.get(layout.region)!;
      const reach = listings.at(-1)?.reach ?? layout.end;
      listings.push({ layout, reach: reach > layout.end ? reach : layout.end });
    }
  }

  /** The layouts that share a slot with one, or with a part of it. */
  meeting(layout: Layout, { start, end }: { start: bigint; end: bigint } = layout): Layout[] {
    const listings = this.regions.get(layout.region) ?? [];
    return listings
      .slice(
        firstIndex(listings, ({ reach }) => reach > start),
        firstIndex(listings, (listing) => listing.layout.start >= end),
      )
      .map((listing) => listing.layout)
      .filter((other) => other.end > start && other.mayMeet(layout));
  }

  /** The ranges that share a byte with one, inside the same mappings and arrays. */
  at(range: FieldRange): FieldRange[] {
    let ranges = this.found.get(range);
    if (ranges) return ranges;
    const { parent, layout } = range;
    const levels = parent
      ? this.at(parent)
          .filter(({ start, type }) => start === parent.start && type.kind === parent.type.kind)
          .map((holder) => holder.children)
      : this.meeting(layout, range).map((other) => other.ranges);
    this.found.set(range, (ranges = levels.flatMap((level) => overlapping(level, range))));
    return ranges;
  }
}
