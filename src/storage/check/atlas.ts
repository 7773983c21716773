import { ascending } from "../layout/stored";
import type { Layout } from "./layouts";
import { firstIndex, overlapping, type Spot } from "./spots";

interface Listing {
  layout: Layout;
  /** The farthest end of this layout and all that start before it. */
  reach: bigint;
}

/** Finds the layouts of one state of a diamond by position. */
export class Atlas {
  private readonly regions = new Map<string, Listing[]>();
  private readonly found = new Map<Spot, Spot[]>();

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

  /** The spots that share a byte with one, inside the same mappings and arrays. */
  at(spot: Spot): Spot[] {
    let spots = this.found.get(spot);
    if (spots) return spots;
    const { parent, layout } = spot;
    const levels = parent
      ? this.at(parent)
          .filter(({ start, type }) => start === parent.start && type.kind === parent.type.kind)
          .map((holder) => holder.children)
      : this.meeting(layout, spot).map((other) => other.spots);
    this.found.set(spot, (spots = levels.flatMap((level) => overlapping(level, spot))));
    return spots;
  }
}
