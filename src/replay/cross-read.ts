import type { SlotField } from "../storage/index";
import { translate } from "./calls";
import type { ChangedPair } from "./functions";
import { passGuards, type Passed } from "./guards";
import type { Upgraded } from "./init-steps";
import type { Run } from "./machine";
import { isReported, noteExercised, type Misread, type Replayer } from "./misread";
import { checkGuards } from "./moved-guards";
import { noiseIn } from "./noise";
import { describeResult, differences, isZero, misreadValue, observe } from "./observation";
import { guessCalls, magnifiedCalls } from "./samples";
import type { ReplaySession, Side } from "./session";
import { DAY, EMPTY_STATE, maskOf, merged, NOW, withSlots, type State } from "./world";
import { keysOf, successfulCalls } from "./writers";

// Writes with the old code and reads with the new. If each version reads its own data alike, and the new version reads
// the old data differently, then the format of the data has changed. A change of logic alone cannot give that result.

/** Reads come a day after the writes, so that what accrues with time shows. */
const LATER = { time: NOW + DAY + 60n };

/** The same calls made on a diamond that keeps the old code, one that always had the new, and one that is upgraded. */
interface Worlds {
  old: State;
  next: State;
  /** With and without what only the new code needed to get past its guards. A misread has to show in both. */
  mixed: [Upgraded, ...Upgraded[]];
  writes: Misread["writes"];
  /** What the calls changed in each version. */
  oldWrites: ReadonlyMap<bigint, bigint>;
  nextWrites: ReadonlyMap<bigint, bigint>;
}

export async function crossRead(replayer: Replayer, writer: ChangedPair): Promise<void> {
  const { session, init } = replayer;
  for await (const passed of successfulCalls(replayer, writer)) {
    const { call, run, assumed } = passed;
    const upgraded = await init.upgrade(assumed);
    const start = upgraded.state;
    const next = await passGuards(session, "next", translate(call, writer.next), start);
    if (!next) continue;
    await checkGuards(replayer, passed, next, upgraded);
    const [oldWrites, nextWrites] = [run.writes, next.run.writes];
    const storesAlike = differingSlots({ oldWrites, nextWrites }).length === 0;
    const differs = differences(observe(call, run), observe(next.call, next.run)).length > 0;
    noteExercised(replayer, writer, differs || !storesAlike);
    const lost = differingSlots({ oldWrites, nextWrites }).filter((slot) => oldWrites.has(slot));
    if (storesAlike || (lost.length > 0 && lost.every((slot) => isReported(replayer, slot)))) continue;

    const old = withSlots(assumed, oldWrites);
    const mixed: Worlds["mixed"] = [await init.upgrade(old)];
    if (next.assumed.slots.size + next.assumed.replies.size > 0)
      mixed.push(await init.upgrade(merged(next.assumed, old)));
    const worlds = { old, next: withSlots(merged(start, next.assumed), nextWrites), mixed, oldWrites, nextWrites };
    await readAll(replayer, { ...worlds, writes: [{ side: "old", call }] });
  }
}

/** Getters first. A function that changes state reads data too, and is then followed by the getters. */
async function readAll(replayer: Replayer, worlds: Worlds): Promise<void> {
  const { session, pairs, misreads } = replayer;
  const isFirstRead = worlds.writes.length === 1;
  const differing = differingSlots(worlds);
  const readers = pairs.filter(
    (pair): pair is ChangedPair =>
      pair.next !== undefined &&
      (isFirstRead ? pair.isChanged || (pair.isView && worlds.mixed[0].writes.size > 0) : pair.isView) &&
      session.mayUse("old", pair.old, [...worlds.oldWrites.keys(), ...differing]) &&
      session.mayUse("next", pair.next, differing),
  );
  const known = misreads.length;
  for (const reader of readers.filter(({ isView }) => isView)) await read(replayer, reader, worlds);
  for (const reader of readers.filter(({ isView }) => !isView)) {
    if (misreads.length === known) await read(replayer, reader, worlds);
  }
}

async function read(replayer: Replayer, reader: ChangedPair, worlds: Worlds): Promise<void> {
  const { session, init, misreads } = replayer;
  const found = await findRead(session, reader, worlds);
  if (!found) return;
  const { call, run: oldRun, assumed } = found;
  const nextCall = translate(call, reader.next);
  const runNext = (state: State): Promise<Run> => session.run("next", nextCall, merged(assumed, state), LATER);
  const nextRun = await runNext(worlds.next);
  const [old, next] = [observe(call, oldRun), observe(nextCall, nextRun)];
  if (oldRun.ok && nextRun.ok) noteExercised(replayer, reader, differences(old, next).length > 0);

  const mixedRuns: Run[] = [];
  for (const { state } of worlds.mixed) mixedRuns.push(await runNext(state));
  const mixedRun = mixedRuns[0]!;
  const keys = mixedRuns.map((run) => misreadValue(old, next, observe(nextCall, run)));
  const differing = differingSlots(worlds);
  const isGivenUp = (slot: bigint): boolean => worlds.oldWrites.has(slot) && !mixedRun.reads.has(slot);
  const oldSlots = [...oldRun.reads.keys()].filter((slot) => differing.includes(slot) || isGivenUp(slot));
  const newSlots = differing.filter((slot) => mixedRun.reads.has(slot) || nextRun.reads.has(slot));
  const [key] = keys;
  if (key !== undefined && !keys.includes(undefined)) {
    const [before, after] = [describeResult(call, oldRun, key), describeResult(nextCall, mixedRun, key)];
    const migration = init.judge(worlds.mixed[0], oldSlots, newSlots);
    const isOnlyAtZero = worlds.writes.length > 1 && isZero(old.get(key));
    const cause = causeOf(session, reader, worlds, oldSlots, newSlots);
    misreads.push({ writes: worlds.writes, read: call, before, after, migration, isOnlyAtZero, ...cause });
    return;
  }
  const mixed = observe(nextCall, mixedRun);
  const [changed] = differences(old, mixed);
  if (oldRun.ok && changed === undefined) init.confirm(worlds.mixed[0], oldSlots);
  // An init step converts the data for the new setter, and this getter still takes it for the old format.
  const isConverted =
    oldSlots.some((slot) => worlds.mixed[0].writes.has(slot)) && differences(next, mixed).length === 0;
  if (
    changed !== undefined &&
    isConverted &&
    differences(old, observe(nextCall, await runNext(worlds.old))).length === 0
  ) {
    const [before, after] = [describeResult(call, oldRun, changed), describeResult(nextCall, mixedRun, changed)];
    const cause = causeOf(session, reader, worlds, oldSlots, newSlots);
    misreads.push({ writes: worlds.writes, read: call, before, after, migration: "overlooked", ...cause });
  }
  if (reader.isView || worlds.mixed.length > 1 || !(oldRun.ok && nextRun.ok && mixedRun.ok)) return;
  // A fallback to the old field can be right for getters, and still be lost by the first write after the cut.
  const after = (state: State, run: Run): State => withSlots(merged(assumed, state), run.writes);
  await readAll(replayer, {
    old: after(worlds.old, oldRun),
    next: after(worlds.next, nextRun),
    mixed: [{ ...worlds.mixed[0], state: after(worlds.mixed[0].state, mixedRun) }],
    writes: [...worlds.writes, { side: "next", call }],
    oldWrites: new Map([...worlds.oldWrites, ...oldRun.writes]),
    nextWrites: new Map([...worlds.nextWrites, ...nextRun.writes]),
  });
}

/** A call of the old reader that comes to the written data. It may revert there: a second claim should. */
async function findRead(session: ReplaySession, reader: ChangedPair, worlds: Worlds): Promise<Passed | undefined> {
  const { old: state, oldWrites, nextWrites } = worlds;
  const frozen = new Set([...oldWrites.keys(), ...nextWrites.keys()]);
  // A slot under a key counts for more than a total, which any arguments would reach.
  const all = [...frozen].filter((slot) => session.mayUse("old", reader.old, [slot]));
  const keyed = all.filter((slot) => session.slots.old.fieldsAt(slot)[0]?.keys.length !== 0);
  const meets = (run: Run, slots: bigint[]): boolean => slots.some((slot) => run.reads.has(slot));
  let assumed = EMPTY_STATE;
  let best: Passed | undefined;
  for (const [index, guess] of guessCalls(reader.old, worlds.writes[0]!.call, keysOf(session, all)).entries()) {
    const run = await session.run("old", guess, merged(assumed, state), LATER);
    const shouldSolve = !run.ok && (index === 0 || (!best && meets(run, all)));
    const passed = shouldSolve ? await passGuards(session, "old", guess, state, { ...LATER, frozen }) : undefined;
    const trial = passed ?? { call: guess, run, assumed };
    assumed = trial.assumed;
    if (meets(trial.run, keyed)) return withFactors(session, trial, state, frozen);
    if (meets(trial.run, all)) best ??= trial;
    if (best && keyed.length === 0) break;
  }
  return best && withFactors(session, best, state, frozen);
}

/** A getter that multiplies the data by a small amount, or by a rate that nobody has set, returns zero whatever it reads. */
async function withFactors(
  session: ReplaySession,
  passed: Passed,
  state: State,
  frozen: ReadonlySet<bigint>,
): Promise<Passed> {
  const { call, run } = passed;
  const unset = [...run.reads].flatMap(([slot, word]) => (word === 0n && !frozen.has(slot) ? slot : []));
  if (!run.ok || !/^0x0+$/.test(run.returned)) return passed;
  const words = unset.map(
    (slot) => [slot, noiseIn(session.usedFields("old", slot), slot, { seed: 0, style: "modest" })] as const,
  );
  const assumed = withSlots(passed.assumed, words);
  const met = [...frozen].filter((slot) => run.reads.has(slot));
  for (const other of [...(unset.length > 0 ? [call] : []), ...magnifiedCalls(call)]) {
    const filled = await session.run("old", other, merged(assumed, state), LATER);
    const isTelling = filled.ok && !/^0x0+$/.test(filled.returned) && met.every((slot) => filled.reads.has(slot));
    if (isTelling) return { call: other, run: filled, assumed };
  }
  return passed;
}

function differingSlots({ oldWrites, nextWrites }: Pick<Worlds, "oldWrites" | "nextWrites">): bigint[] {
  const slots = new Set([...oldWrites.keys(), ...nextWrites.keys()]);
  return [...slots].filter((slot) => oldWrites.get(slot) !== nextWrites.get(slot));
}

/** The field whose bytes the two versions wrote differently, and how they differ. */
function causeOf(
  session: ReplaySession,
  reader: ChangedPair,
  { old, next, oldWrites, nextWrites }: Worlds,
  oldSlots: bigint[],
  newSlots: bigint[],
): Pick<Misread, "field" | "kind"> {
  const changedIn = (side: Side, slots: bigint[]): { slot: bigint; field: SlotField }[] =>
    slots.flatMap((slot) => {
      const changedBits = (old.slots.get(slot) ?? 0n) ^ (next.slots.get(slot) ?? 0n);
      const isRead = (field: SlotField): boolean => field.range.isUsedBy(reader[side].selector);
      const fields = session.usedFields(side, slot).filter((field) => (changedBits & maskOf(field)) !== 0n);
      return (fields.some(isRead) ? fields.filter(isRead) : fields).map((field) => ({ slot, field }));
    });
  const givenUp = oldSlots.flatMap((slot) => session.usedFields("old", slot).map((field) => ({ slot, field })));
  const [lost = givenUp[0]] = changedIn("old", oldSlots);
  if (!lost) return { field: changedIn("next", newSlots)[0]?.field, kind: "moved" };
  const { slot, field } = lost;
  if (nextWrites.has(slot) && oldWrites.get(slot) !== nextWrites.get(slot)) return { field, kind: "encoding" };
  const elsewhere = [...nextWrites.keys()].filter((other) => !oldWrites.has(other));
  const isSameField = (other: bigint): boolean =>
    session.slots.next.fieldsAt(other).some(({ position }) => position === field.position);
  return { field, kind: elsewhere.some(isSameField) ? "rekeyed" : "moved" };
}
