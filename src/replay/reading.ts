import type { SlotField } from "../storage/index";
import { translate, type Call } from "./calls";
import { findRead } from "./find-read";
import type { ChangedPair } from "./functions";
import type { Migration } from "./init-steps";
import type { Misread, Replayer } from "./misread";
import { describeResult, differences, isZero, misreadValue, observe } from "./observation";
import type { ReplaySession, Side } from "./session";
import { maskOf, merged, withSlots, type State } from "./evm/state";
import type { Run } from "./evm/transaction";
import { differingSlots, type Worlds } from "./worlds";

/** One call that reads the written data, made in each of the worlds. */
export interface Reading {
  reader: ChangedPair;
  worlds: Worlds;
  call: Call;
  nextCall: Call;
  time: bigint;
  /** A world's state, with what it took to get the call past its guards. */
  prepare: (state: State) => State;
  runs: { old: Run; next: Run; mixed: [Run, ...Run[]] };
}

/** Undefined if no arguments were found with which the reader comes to the data. */
export async function readInEach(
  session: ReplaySession,
  reader: ChangedPair,
  worlds: Worlds,
  time: bigint,
): Promise<Reading | undefined> {
  const found = await findRead(session, reader, worlds, time);
  if (!found) return undefined;
  const { call, run: old, assumed } = found;
  const nextCall = translate(call, reader.next);
  const prepare = (state: State): State => withAssumed(state, assumed, worlds.old);
  const runNext = (state: State): Promise<Run> => session.run("next", nextCall, prepare(state), { time });
  const next = await runNext(worlds.next);
  const mixed: [Run, ...Run[]] = [await runNext(worlds.mixed[0].state)];
  for (const { state } of worlds.mixed.slice(1)) mixed.push(await runNext(state));
  return { reader, worlds, call, nextCall, time, prepare, runs: { old, next, mixed } };
}

/** Adds to `state` what `assumed` adds to `base`, which may be one more field in a slot that is in use. */
function withAssumed(state: State, assumed: State, base: State): State {
  const shared = [...assumed.slots].flatMap(([slot, word]): [bigint, bigint][] => {
    const was = base.slots.get(slot) ?? 0n;
    return was === 0n ? [] : [[slot, (state.slots.get(slot) ?? 0n) | (word ^ was)]];
  });
  return withSlots(merged(assumed, state), shared);
}

/** The worlds once the reader has changed them too, if it succeeds in all. */
export function worldsAfter({ worlds, call, prepare, runs }: Reading): Worlds | undefined {
  const [mixed, ...others] = runs.mixed;
  if (others.length > 0 || !mixed.ok) return undefined;
  const after = (state: State, run: Run): State => withSlots(prepare(state), run.writes);
  return {
    ...worlds,
    old: after(worlds.old, runs.old),
    next: after(worlds.next, runs.next),
    mixed: [{ ...worlds.mixed[0], state: after(worlds.mixed[0].state, mixed) }],
    writes: [...worlds.writes, { side: "next", call }],
    oldWrites: new Map([...worlds.oldWrites, ...runs.old.writes]),
    nextWrites: new Map([...worlds.nextWrites, ...runs.next.writes]),
  };
}

export async function judgeReading({ session, init }: Replayer, reading: Reading): Promise<Misread | undefined> {
  const { reader, worlds, call, nextCall, time, prepare, runs } = reading;
  const [upgraded, mixedRun] = [worlds.mixed[0], runs.mixed[0]];
  const [old, next, mixed] = [observe(call, runs.old), observe(nextCall, runs.next), observe(nextCall, mixedRun)];
  const differing = differingSlots(worlds);
  const isGivenUp = (slot: bigint): boolean => worlds.oldWrites.has(slot) && !runs.next.reads.has(slot);
  const oldSlots = [...runs.old.reads.keys()].filter((slot) => differing.includes(slot) || isGivenUp(slot));
  const newSlots = differing.filter((slot) => mixedRun.reads.has(slot) || runs.next.reads.has(slot));
  const misreadOf = (key: string, migration: Migration): Misread => ({
    writes: worlds.writes,
    read: call,
    nextRead: nextCall,
    hasSamples: [...runs.old.reads].some(
      ([slot, word]) => word !== 0n && (worlds.given.slots.has(slot) || !worlds.oldWrites.has(slot)),
    ),
    before: describeResult(call, runs.old, key),
    after: describeResult(nextCall, mixedRun, key),
    migration,
    isOnlyAtZero: worlds.writes.at(-1)!.side === "next" && isZero(old.get(key)),
    ...causeOf(session, reading, oldSlots, newSlots),
  });

  const keys = runs.mixed.map((run) => misreadValue(old, next, observe(nextCall, run)));
  if (!keys.includes(undefined)) return misreadOf(keys[0]!, init.judge(upgraded, oldSlots, newSlots));
  const [changed] = differences(old, mixed);
  if (changed === undefined) {
    if (runs.old.ok) init.confirm(upgraded, oldSlots, [...mixedRun.reads.keys()]);
    return undefined;
  }

  // An init step may convert the data for the new setter, while this reader still takes it for the old format.
  const isConverted = (slot: bigint): boolean =>
    upgraded.writes.has(slot) && !!worlds.oldWrites.get(slot) && !!worlds.nextWrites.get(slot);
  if (!reader.isView || !oldSlots.some(isConverted) || differences(next, mixed).length > 0) return undefined;
  const unconverted = await session.run("next", nextCall, prepare(worlds.old), { time });
  return differences(old, observe(nextCall, unconverted)).length === 0 ? misreadOf(changed, "overlooked") : undefined;
}

/** The field whose bytes the two versions wrote differently, and how they differ. */
function causeOf(
  session: ReplaySession,
  { reader, worlds, runs }: Reading,
  oldSlots: bigint[],
  newSlots: bigint[],
): Pick<Misread, "field" | "successor" | "kind"> {
  const { old, next, oldWrites, nextWrites } = worlds;
  const changedIn = (side: Side, slots: bigint[]): SlotField[] =>
    slots.flatMap((slot) => {
      const changedBits = (old.slots.get(slot) ?? 0n) ^ (next.slots.get(slot) ?? 0n);
      const isRead = (field: SlotField): boolean => field.range.isUsedBy(reader[side].selector);
      const fields = session.usedFields(side, slot).filter((field) => (changedBits & maskOf(field)) !== 0n);
      return fields.some(isRead) ? fields.filter(isRead) : fields;
    });
  const givenUp = oldSlots.flatMap((slot) => (runs.next.reads.has(slot) ? [] : session.usedFields("old", slot)));
  const [field = givenUp[0]] = changedIn("old", oldSlots);
  const isNew = ({ slot, position }: SlotField): boolean =>
    session.usedFields("old", slot).every((other) => other.position !== position);
  const successor = changedIn("next", newSlots).find(isNew);
  // After a write by the new code, the fault may lie in a field that only that write has read.
  if (!field)
    return { field: successor ?? changedIn("next", [...newSlots, ...differingSlots(worlds)])[0], kind: "unset" };
  const rewritten = nextWrites.get(field.slot) ?? oldWrites.get(field.slot);
  const isVacated = successor !== undefined && ((rewritten ?? 0n) & maskOf(field)) === 0n;
  if (rewritten !== oldWrites.get(field.slot) && !isVacated) return { field, kind: "encoding" };
  const isSameField = (other: bigint): boolean =>
    !oldWrites.has(other) && session.slots.next.fieldsAt(other).some(({ position }) => position === field.position);
  return [...nextWrites.keys()].some(isSameField) ? { field, kind: "rekeyed" } : { field, successor, kind: "moved" };
}
