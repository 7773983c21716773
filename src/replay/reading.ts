import { translate, type Call } from "./calls";
import { findRead } from "./find-read";
import type { ChangedPair } from "./functions";
import type { Migration } from "./init-steps";
import type { Run } from "./machine";
import type { Misread, Replayer } from "./misread";
import { describeResult, differences, isZero, misreadValue, observe } from "./observation";
import type { ReplaySession } from "./session";
import { merged, type State } from "./state";
import { causeOf, differingSlots, LATER, type Worlds } from "./worlds";

/** One call that reads the written data, made in each of the worlds. */
export interface Reading {
  reader: ChangedPair;
  worlds: Worlds;
  call: Call;
  nextCall: Call;
  /** What it took to get the call past its guards. */
  assumed: State;
  runs: { old: Run; next: Run; mixed: [Run, ...Run[]] };
}

/** Undefined if no arguments were found with which the reader comes to the data. */
export async function readInEach(
  session: ReplaySession,
  reader: ChangedPair,
  worlds: Worlds,
): Promise<Reading | undefined> {
  const found = await findRead(session, reader, worlds);
  if (!found) return undefined;
  const { call, run: old, assumed } = found;
  const nextCall = translate(call, reader.next);
  const runNext = (state: State): Promise<Run> => session.run("next", nextCall, merged(assumed, state), LATER);
  const next = await runNext(worlds.next);
  const mixed: [Run, ...Run[]] = [await runNext(worlds.mixed[0].state)];
  for (const { state } of worlds.mixed.slice(1)) mixed.push(await runNext(state));
  return { reader, worlds, call, nextCall, assumed, runs: { old, next, mixed } };
}

export async function judgeReading({ session, init }: Replayer, reading: Reading): Promise<Misread | undefined> {
  const { reader, worlds, call, nextCall, assumed, runs } = reading;
  const [upgraded, mixedRun] = [worlds.mixed[0], runs.mixed[0]];
  const [old, next, mixed] = [observe(call, runs.old), observe(nextCall, runs.next), observe(nextCall, mixedRun)];
  const differing = differingSlots(worlds);
  const isGivenUp = (slot: bigint): boolean => worlds.oldWrites.has(slot) && !mixedRun.reads.has(slot);
  const oldSlots = [...runs.old.reads.keys()].filter((slot) => differing.includes(slot) || isGivenUp(slot));
  const newSlots = differing.filter((slot) => mixedRun.reads.has(slot) || runs.next.reads.has(slot));
  const misreadOf = (key: string, migration: Migration): Misread => ({
    writes: worlds.writes,
    read: call,
    before: describeResult(call, runs.old, key),
    after: describeResult(nextCall, mixedRun, key),
    migration,
    isOnlyAtZero: worlds.writes.length > 1 && isZero(old.get(key)),
    ...causeOf(session, reader, worlds, oldSlots, newSlots),
  });

  const keys = runs.mixed.map((run) => misreadValue(old, next, observe(nextCall, run)));
  if (!keys.includes(undefined)) return misreadOf(keys[0]!, init.judge(upgraded, oldSlots, newSlots));
  const [changed] = differences(old, mixed);
  if (changed === undefined) {
    if (runs.old.ok) init.confirm(upgraded, oldSlots);
    return undefined;
  }

  // An init step may convert the data for the new setter, while this reader still takes it for the old format.
  if (!oldSlots.some((slot) => upgraded.writes.has(slot)) || differences(next, mixed).length > 0) return undefined;
  const unconverted = await session.run("next", nextCall, merged(assumed, worlds.old), LATER);
  return differences(old, observe(nextCall, unconverted)).length === 0 ? misreadOf(changed, "overlooked") : undefined;
}
