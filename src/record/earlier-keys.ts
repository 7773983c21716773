import type { DiamondRecord, PendingCut, Release } from "./types";

/** Where releases up to 888dbb4 kept a cut's progress. */
export interface EarlierRecord extends DiamondRecord {
  deploying?: true;
  stepsLeft?: number;
  pending: (PendingCut & { made?: { steps: number; block: number } })[];
}

/** The record with its progress under `releases`. */
export function withEarlierKeysRead({ deploying, stepsLeft, ...record }: EarlierRecord): DiamondRecord {
  const begun = record.pending.flatMap(({ id, cuts, init, restores, calls, made }): Release[] =>
    made ? [{ phase: "opening", id, cuts, init, restores, call: calls[0], made: made.steps, block: made.block }] : [],
  );
  if (!deploying && !stepsLeft && begun.length === 0) return record;
  const { block, restores } = record.states.at(-1) ?? {};
  const releases: Release[] = [
    ...(record.releases ?? []),
    ...(deploying ? [{ phase: "deploying" as const }] : []),
    ...begun,
    ...(stepsLeft ? [{ phase: "closing" as const, left: stepsLeft, block, restores }] : []),
  ];
  // An entry was only a note of progress, unless `--prepare` gave it a block.
  const proposals = record.pending.flatMap(({ made, ...cut }) => (made && cut.block === undefined ? [] : cut));
  return { ...record, releases, pending: proposals };
}
