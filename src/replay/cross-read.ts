import { translate, type Call } from "./calls";
import { DAY, merged, NOW, withSlots, type State } from "./evm/state";
import type { ChangedPair } from "./functions";
import type { Passed } from "./guards";
import { isCertain, isReported, noteExercised, type Replayer } from "./misread";
import { noiseIn } from "./noise";
import { differences, observe } from "./observation";
import { judgeReading, readInEach, worldsAfter, type Reading } from "./reading";
import { buildWorlds, differingSlots, type Worlds } from "./worlds";
import { successfulCalls } from "./writers";

// Writes with the old code and reads with the new. If each version reads its own data alike, and the new version reads
// the old data differently, then the format of the data has changed. A change of logic alone cannot give that result.

/** A day after the writes, so that what accrues shows; at once, for a change of clock; and when every lock has ended. */
const READ_TIMES = [NOW + DAY + 60n, NOW, NOW + 2000n * DAY];
/** Odd seeds leave flags such as `paused` off. */
const SEEDS = [1, 3];
/** Two sizes of a ring buffer give the same index for up to half of all counts. */
const MORE_SEEDS = [5, 7, 9, 11, 13, 15, 17, 19];

/** Tries a changed function on empty storage, then on storage in use, and then twice in a row. */
export async function crossRead(replayer: Replayer, writer: ChangedPair): Promise<void> {
  const known = replayer.misreads.length;
  const isFound = (): boolean => replayer.misreads.slice(known).some(isCertain);
  const attempt = async (calls: [Call, ...Call[]], given: State): Promise<void> => {
    const worlds = isFound() ? undefined : await buildWorlds(replayer, writer, calls, given);
    const lost = worlds ? differingSlots(worlds).filter((slot) => worlds.oldWrites.has(slot)) : [];
    if (!worlds || (lost.length > 0 && lost.every((slot) => isReported(replayer, slot)))) return;
    for (const focus of calls.toReversed()) if (!isFound()) await readAll(replayer, { ...worlds, focus });
  };

  const passes: Passed[] = [];
  for await (const passed of successfulCalls(replayer, writer)) {
    passes.push(passed);
    await attempt([passed.call], passed.assumed);
    if (isFound()) return;
  }
  const [first, second = first] = passes;
  if (!first || !second) return;
  const seeds = isIndexedByData(replayer, second) ? [...SEEDS, ...MORE_SEEDS] : SEEDS;
  for (const seed of seeds) await attempt([second.call], await stateInUse(replayer, writer, second, seed));
  await attempt([second.call, first.call], merged(first.assumed, second.assumed));
}

/** Whether a call writes an element of a fixed array, or under a small key that is none of its arguments. */
function isIndexedByData({ session }: Replayer, { call, run }: Passed): boolean {
  const isDerived = (key: string): boolean =>
    key.length === 66 && BigInt(key) < 256n && !call.leaves.some(({ value }) => value === BigInt(key));
  return [...run.writes.keys()]
    .flatMap((slot) => session.usedFields("old", slot))
    .some(
      ({ range: { parent }, keys }) => keys.some(isDerived) || (parent?.type.kind === "array" && !!parent.type.length),
    );
}

/** Noise in the live fields that either version reads, except where the two write differently. */
async function stateInUse(
  { session }: Replayer,
  writer: ChangedPair,
  { call, assumed }: Passed,
  seed: number,
): Promise<State> {
  const fill = (slot: bigint): bigint => noiseIn(session.usedFields("old", slot), slot, { seed, style: "modest" });
  const old = await session.run("old", call, assumed, { fill });
  const next = await session.run("next", translate(call, writer.next), assumed, { fill });
  const isAlike = (slot: bigint): boolean => old.writes.get(slot) === next.writes.get(slot);
  return withSlots(
    assumed,
    [...old.reads, ...next.reads].filter(([slot, word]) => word !== 0n && isAlike(slot)),
  );
}

/** Getters first. A function that changes state reads data too, and is then followed by the getters. */
async function readAll(replayer: Replayer, worlds: Worlds): Promise<void> {
  const { session, pairs, misreads } = replayer;
  const isFirstRead = worlds.writes.every(({ side }) => side === "old");
  const isConverted = worlds.mixed[0].writes.size > 0;
  const differing = differingSlots(worlds);
  const readers = pairs.filter(
    (pair): pair is ChangedPair =>
      pair.next !== undefined &&
      (isFirstRead ? pair.isChanged || (pair.isView && isConverted) : pair.isView) &&
      session.mayUse("old", pair.old, [...worlds.oldWrites.keys(), ...differing]) &&
      session.mayUse("next", pair.next, differing),
  );
  const known = misreads.length;
  for (const reader of readers.filter(({ isView }) => isView)) await read(replayer, reader, worlds);
  for (const reader of readers.filter(({ isView }) => !isView)) {
    if (misreads.slice(known).some(isCertain)) return;
    const reading = await read(replayer, reader, worlds);
    // A fallback to the old field can be right for getters, and still be lost by the first write after the cut.
    const later = reading && worldsAfter(reading);
    if (later) await readAll(replayer, later);
  }
}

/** Reports a misread, or returns a reading in which both versions succeed. */
async function read(replayer: Replayer, reader: ChangedPair, worlds: Worlds): Promise<Reading | undefined> {
  let succeeded: Reading | undefined;
  for (const time of READ_TIMES) {
    const reading = await readInEach(replayer.session, reader, worlds, time);
    if (!reading) break;
    const { old, next } = reading.runs;
    const differs = differences(observe(reading.call, old), observe(reading.nextCall, next)).length > 0;
    if (old.ok && next.ok) {
      noteExercised(replayer, reader, differs);
      succeeded ??= reading;
    }
    const misread = await judgeReading(replayer, reading);
    if (misread) return void replayer.misreads.push(misread);
    if (!(old.usesTime || next.usesTime) || (old.ok && !differs)) break;
  }
  return succeeded;
}
