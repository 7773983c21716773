import type { Finding } from "../../common/findings";
import type { FieldRange } from "../model/field-ranges";
import type { LayoutIndex } from "../model/layout-index";
import type { Layout } from "../model/layouts";
import { areSame } from "./agreement";
import type { Clash } from "./compare";
import type { StoredLayouts } from "./past";

/** One cut under review, and what has been said of it so far, so that no cause is reported twice. */
export class UpgradeCheck {
  /** By identity, the ranges that carry on old data under another name or type. */
  readonly renamed = new Set<string>();
  /** Findings that are only an effect if one of these ranges is blamed. */
  readonly effects = new Map<Finding, FieldRange[]>();
  private readonly live: Set<Layout>;
  private readonly liveByKey: Map<string, Layout>;
  private readonly blamed = new Set<string>();
  private readonly damaged = new Set<string>();
  private readonly untouched = new Map<FieldRange, boolean>();
  private readonly moves = new Set<string>();
  private readonly moved = new Set<string>();

  constructor(
    readonly past: StoredLayouts,
    readonly after: LayoutIndex,
    /** The selectors after the cut. */
    readonly routed: ReadonlySet<string>,
  ) {
    this.live = new Set(past.live.layouts);
    this.liveByKey = new Map(past.live.layouts.map((layout) => [layout.key, layout]));
  }

  isLive(layout: Layout): boolean {
    return this.live.has(layout);
  }

  /** The layout as the live diamond has it, if it does. */
  liveVersionOf({ key }: Layout): Layout | undefined {
    return this.liveByKey.get(key);
  }

  /** Whether the cut adds neither a facet nor a use to a layout. */
  isSettled(layout: Layout): boolean {
    const live = this.liveVersionOf(layout);
    return !!live && [...layout.facets].every(([name, mask]) => (mask & ~(live.facets.get(name) ?? 0n)) === 0n);
  }

  /** Whether every facet that has a range after the cut has it already. */
  isUntouched(range: FieldRange): boolean {
    if (!this.untouched.has(range)) {
      const before = this.past.live.at(range).filter((old) => areSame(old, range) && (old.used || !range.used));
      const facets = new Set(before.flatMap((old) => old.facets));
      this.untouched.set(
        range,
        range.facets.every((name) => facets.has(name)),
      );
    }
    return this.untouched.get(range)!;
  }

  blame(clashes: Pick<Clash, "old" | "next">[]): void {
    for (const { old, next } of clashes) {
      this.blamed.add(next.identity);
      this.damaged.add(old.layout.place);
    }
  }

  isBlamed(range: FieldRange): boolean {
    return this.blamed.has(range.identity) || (!!range.parent && this.isBlamed(range.parent));
  }

  /** Whether a finding already says that the data of a root is lost or misread. */
  isDamaged(layout: Layout): boolean {
    return this.damaged.has(layout.place);
  }

  noteMove(old: Layout, next: Layout): void {
    this.moves.add(`${old.place} ${next.place}`);
    this.moved.add(old.place).add(next.place);
    this.damaged.add(old.place);
  }

  /** Whether a root has been matched with one at another slot, as the old or as the new one. */
  hasMoved({ place }: Layout): boolean {
    return this.moved.has(place);
  }

  isMove(old: Layout, next: Layout): boolean {
    return this.moves.has(`${old.place} ${next.place}`);
  }
}
