/** Ways to pick one item from each list, starting with all first items and straying from them as little as possible. */
export function nearestPicks<T>(lists: readonly (readonly T[])[], most: number): T[][] {
  const first = lists.map(() => 0);
  const picks = new Map([[first.join(), first]]);
  for (const pick of picks.values()) {
    pick.forEach((choice, index) => {
      const next = pick.with(index, choice + 1);
      if (choice + 1 < lists[index]!.length && picks.size < most) picks.set(next.join(), next);
    });
  }
  return [...picks.values()].map((pick) => pick.map((choice, index) => lists[index]![choice]!));
}

/** The first item of each list, then the second of each, and so on. */
export function interleave<T>(lists: readonly (readonly T[])[]): T[] {
  const ranked = lists.flatMap((list) => list.map((item, rank) => ({ item, rank })));
  return ranked.sort((a, b) => a.rank - b.rank).map(({ item }) => item);
}
