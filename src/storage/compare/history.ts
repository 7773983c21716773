import { withoutUndefined } from "../../common/objects";
import { ascending } from "../layout/stored";
import { overlapping } from "../model/field-ranges";
import { LayoutIndex } from "../model/layout-index";
import { keyOf, layoutsOf, rememberedLayout, type Layout } from "../model/layouts";
import { assertReadable } from "../model/participants";
import type { Participant, RememberedRoot, StorageHistory } from "../types";
import { areSame } from "./agreement";
import { compareLayouts } from "./compare";

export const EMPTY_HISTORY: StorageHistory = { format: 1, epoch: 0, roots: [] };

/** The history of a diamond that now consists of `participants`. Remembering the same ones again changes nothing. */
export function remember(history: StorageHistory, participants: readonly Participant[]): StorageHistory {
  assertReadable(history.format, "The diamond's storage history");
  const current = new LayoutIndex(layoutsOf(participants).filter((layout) => layout.lasting));
  const byKey = new Map(current.layouts.map((layout) => [layout.key, layout]));
  const known = history.roots.map((root) => rememberedLayout(root, history.epoch));
  const live = known.filter(({ until }) => until === history.epoch);
  const unchanged = live.length === byKey.size && live.every(({ key }) => byKey.has(key));
  const epoch = unchanged ? history.epoch : history.epoch + 1;
  for (const layout of current.layouts) layout.since = layout.until = epoch;

  // A layout that a later one merely extends need not be kept, which stops the history growing with each append.
  const retired = known.filter((old) => {
    const same = byKey.get(old.key);
    const heirs = same ? [same] : old.until === history.epoch ? current.meeting(old) : [];
    return !heirs.some((heir) => inherit(old, heir));
  });
  const roots = [...current.layouts, ...retired].sort((a, b) => ascending(a.key, b.key));
  return { format: 1, epoch, roots: roots.map((layout) => stored(layout, epoch)) };
}

/** The history with all that `other` knows. What only `other` has counts as retired, and as the oldest. */
export function mergeHistories(history: StorageHistory, other: StorageHistory): StorageHistory {
  const left = new Map(other.roots.map((entry) => [keyOf(entry.root), entry]));
  const roots = history.roots.map((entry) => {
    const used = BigInt(`0x${entry.used}`) | BigInt(`0x${left.get(keyOf(entry.root))?.used ?? 0}`);
    left.delete(keyOf(entry.root));
    return { ...entry, used: used.toString(16) };
  });
  return { ...history, roots: [...roots, ...[...left.values()].map((entry) => ({ ...entry, since: 0, until: 0 }))] };
}

/** Hands what is known of a layout to one that has all of its ranges, and tells whether that could be done. */
function inherit(old: Layout, heir: Layout): boolean {
  const used = old.key === heir.key ? old.used : translateUses(old, heir);
  if (used === undefined) return false;
  heir.used |= used;
  heir.since = Math.min(heir.since, old.since);
  return true;
}

function translateUses(old: Layout, heir: Layout): bigint | undefined {
  if (old.place !== heir.place || old.raw || heir.raw || old.root.name !== heir.root.name) return undefined;
  if (old.root.instance !== heir.root.instance) return undefined;
  let used = 0n;
  for (const level of compareLayouts(old, heir)) {
    for (const range of level.old) {
      const same = overlapping(level.next, range).find((other) => other.name === range.name && areSame(other, range));
      if (!same && !range.gap) return undefined;
      if (same && range.used) used |= same.needs;
    }
  }
  return used;
}

function stored({ root, used, facets, since, until }: Layout, epoch: number): RememberedRoot {
  const names = [...facets.keys()].sort(ascending);
  return withoutUndefined({
    root,
    used: used.toString(16),
    facets: names,
    since,
    until: until < epoch ? until : undefined,
  });
}
