import { translate } from "./calls";
import type { ChangedPair } from "./functions";
import { passGuards } from "./guards";
import type { Run } from "./machine";
import { isReported, noteExercised, type Replayer } from "./misread";
import { checkGuards } from "./moved-guards";
import { differences, observe } from "./observation";
import { judgeReading, readInEach } from "./reading";
import { merged, withSlots, type State } from "./state";
import { differingSlots, type Worlds } from "./worlds";
import { successfulCalls } from "./writers";

// Writes with the old code and reads with the new. If each version reads its own data alike, and the new version reads
// the old data differently, then the format of the data has changed. A change of logic alone cannot give that result.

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
  const reading = await readInEach(replayer.session, reader, worlds);
  if (!reading) return;
  const { call, nextCall, runs, assumed } = reading;
  const differs = differences(observe(call, runs.old), observe(nextCall, runs.next)).length > 0;
  if (runs.old.ok && runs.next.ok) noteExercised(replayer, reader, differs);
  const misread = await judgeReading(replayer, reading);
  if (misread) return void replayer.misreads.push(misread);

  // A fallback to the old field can be right for getters, and still be lost by the first write after the cut.
  const [mixedRun, ...others] = runs.mixed;
  if (reader.isView || others.length > 0 || !(runs.old.ok && runs.next.ok && mixedRun.ok)) return;
  const after = (state: State, run: Run): State => withSlots(merged(assumed, state), run.writes);
  await readAll(replayer, {
    old: after(worlds.old, runs.old),
    next: after(worlds.next, runs.next),
    mixed: [{ ...worlds.mixed[0], state: after(worlds.mixed[0].state, mixedRun) }],
    writes: [...worlds.writes, { side: "next", call }],
    oldWrites: new Map([...worlds.oldWrites, ...runs.old.writes]),
    nextWrites: new Map([...worlds.nextWrites, ...runs.next.writes]),
  });
}
