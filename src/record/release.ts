// The one state machine of a release's progress. A mined transaction and an executed proposal move it alike.
//
//   (none) ──► deploying ─┐
//   (none) ──► opening ───┼──► closing ──► (none)
//   (none) ───────────────┘
import type { Address, Hex } from "../common/hex";
import { withoutUndefined } from "../common/objects";
import type { ClosingRelease, DiamondRecord, OpeningRelease, Release, ReleaseAim } from "./types";

/** Whether the diamond exists, but not every transaction of its first cut is mined. */
export function isDeploying(record: DiamondRecord | undefined): boolean {
  return record?.releases?.some(({ phase }) => phase === "deploying") ?? false;
}

/** A diamond with a delay can hold several proposed cuts at once. */
export function openingsOf(record: DiamondRecord | undefined): OpeningRelease[] {
  return record?.releases?.filter((release) => release.phase === "opening") ?? [];
}

export function closingOf(record: DiamondRecord | undefined): ClosingRelease | undefined {
  return record?.releases?.find((release) => release.phase === "closing");
}

/** Whether some of a dialect's steps are made and others are not, so that the diamond may be paused. */
export function isUnderway(record: DiamondRecord | undefined): boolean {
  return openingsOf(record).length > 0 || (closingOf(record)?.left ?? 0) > 0;
}

/** Whether the release that created the diamond has calls left, such as a setting or the handover. */
export function isFirstUnfinished(record: DiamondRecord | undefined): boolean {
  return isDeploying(record) || closingOf(record)?.isFirst === true;
}

/** Who makes the cut of a release that is begun or proposed. */
export function recordedCutter(record: DiamondRecord | undefined): Address | undefined {
  const aims = [closingOf(record), ...openingsOf(record), ...(record?.pending.map(({ release }) => release) ?? [])];
  return aims.find((aim) => aim?.by)?.by;
}

/** The record once the diamond is created. Without a cut to follow, only settings and the handover can be left. */
export function withCreation(record: DiamondRecord, needsCut: boolean): DiamondRecord {
  return withReleases(record, [needsCut ? { phase: "deploying" } : { phase: "closing", left: 0, isFirst: true }]);
}

/** The record once steps before the cut are made. */
export function withOpening(record: DiamondRecord, opening: Omit<OpeningRelease, "phase">): DiamondRecord {
  const isOver = (other: Release): boolean => other.phase === "closing" && other.left === 0 && !other.isFirst;
  const others = withoutOpening(record, opening.id).releases?.filter((other) => !isOver(other)) ?? [];
  return withReleases(record, [...others, withoutUndefined({ ...opening, phase: "opening" as const })]);
}

export function withoutOpening(record: DiamondRecord, id: Hex | undefined): DiamondRecord {
  return withReleases(record, record.releases?.filter((one) => one.phase !== "opening" || one.id !== id) ?? []);
}

/** The record once the routes have changed. `left` steps of the dialect follow, and serve any earlier cut too. */
export function withCutMade(
  record: DiamondRecord,
  { id, ...aim }: ReleaseAim & { id?: Hex },
  { left, block }: { left: number; block: number },
): DiamondRecord {
  const isFirst = isFirstUnfinished(record) || undefined;
  // Without this, a rollback that is run again would go back further, and `--new` would deploy another diamond.
  const mustBeKnown = left > 0 || isFirst === true || aim.restores !== undefined;
  const closing = withoutUndefined({ ...aim, phase: "closing" as const, left, block, isFirst });
  return withReleases(record, [...openingsOf(withoutOpening(record, id)), ...(mustBeKnown ? [closing] : [])]);
}

/** The record once a step after the cut is made. */
export function withStepsLeft(record: DiamondRecord, left: number): DiamondRecord {
  const closing = closingOf(record) ?? (left > 0 ? { phase: "closing" as const } : undefined);
  const others = record.releases?.filter(({ phase }) => phase !== "closing") ?? [];
  return withReleases(record, closing ? [...others, { ...closing, left }] : others);
}

/** The record once nothing is left to send. A cut that was only begun stays, since it can still be made. */
export function withReleaseEnded(record: DiamondRecord): DiamondRecord {
  return withReleases(record, openingsOf(record));
}

/** The newest block that the record knows of. A node that has not reached it would show an earlier step as not made. */
export function newestBlockOf(record: DiamondRecord | undefined): number {
  return Math.max(record?.states.at(-1)?.block ?? 0, record?.lastBlock ?? 0);
}

export function withBlockSeen(record: DiamondRecord, block: number): DiamondRecord {
  return block > newestBlockOf(record) ? { ...record, lastBlock: block } : record;
}

function withReleases(record: DiamondRecord, releases: Release[]): DiamondRecord {
  return { ...record, releases: releases.length > 0 ? releases : undefined };
}
