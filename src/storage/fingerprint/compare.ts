import type { Declaration } from "./format";

/** A declaration of the new code, and the one whose place it takes. */
export interface Counterparts {
  old?: Declaration;
  next: Declaration;
}

export interface Comparing {
  /** Finds the live version of a declaration that its user did not reach before. */
  findLive?: (next: Declaration) => Declaration | undefined;
  /** Leaves out the code that runs in linked libraries. */
  ownCodeOnly?: boolean;
}

/** The declarations that differ among those that `roots` reach, nearest first. There are none if nothing was edited. */
export function* editsUnder(
  roots: readonly Counterparts[],
  { findLive, ownCodeOnly }: Comparing = {},
): Generator<Counterparts, undefined> {
  const seen = new Map<Declaration, (Declaration | undefined)[]>();
  const queue = [...roots];
  for (const { next, old = findLive?.(next) } of queue) {
    const met = seen.get(next) ?? [];
    if (met.includes(old) || (ownCodeOnly && next.kind === "linked")) continue;
    seen.set(next, [...met, old]);
    // Equal text uses its declarations in the same order, which pairs an override with the function that it displaces.
    const isSame = old?.digest === next.digest && old.place === next.place && old.uses.length === next.uses.length;
    if (!isSame) yield { old, next };
    next.uses.forEach((used, index) =>
      queue.push({ next: used, old: isSame ? old.uses[index] : likeliest(used, old?.uses) }),
    );
  }
}

/** Of some declarations, the one that is `next` or else has its name. */
export function likeliest(next: Declaration, candidates: readonly Declaration[] = []): Declaration | undefined {
  const namesakes = candidates.filter(({ name }) => name === next.name);
  const isAlike = ({ digest }: Declaration): boolean => digest === next.digest;
  return namesakes.find(isAlike) ?? candidates.find(isAlike) ?? namesakes[0];
}

export function reachedFrom(entry: Declaration): Set<Declaration> {
  const reached = new Set([entry]);
  for (const { uses } of reached) for (const used of uses) reached.add(used);
  return reached;
}
