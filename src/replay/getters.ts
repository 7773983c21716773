import { translate, type Call } from "./calls";
import { EMPTY_STATE, withSlots, type State } from "./evm/state";
import type { Run } from "./evm/transaction";
import type { ChangedPair } from "./functions";
import type { Comparison, Move } from "./getter-comparison";
import { passGuards } from "./guards";
import { isReported, noteExercised, type Replayer } from "./misread";
import { findMovedBits } from "./moved-bits";
import { findMovedSlot } from "./moved-slots";
import { noiseIn, type Noise } from "./noise";
import { describeResult, differences, observe } from "./observation";
import { findsRealData } from "./real-data";
import type { ReplaySession } from "./session";
import { likelyCalls, successfulCalls } from "./writers";

// Runs both versions of a getter on storage that is full of noise, so that no write has to succeed. A getter that gives
// up one place and takes up a new one has left its data behind. One that turns to other live data has changed its logic.

export async function checkGetter(replayer: Replayer, pair: ChangedPair): Promise<void> {
  const known = replayer.misreads.length;
  let hasRun = false;
  for (const call of likelyCalls(replayer, pair)) {
    hasRun = (await compareOnNoise(replayer, pair, call, EMPTY_STATE, !hasRun)) || hasRun;
    if (replayer.misreads.length > known) return;
  }
  if (hasRun) return;
  // A getter may have guards too.
  for await (const { call, run, assumed } of successfulCalls(replayer, pair)) {
    if (await compareOnNoise(replayer, pair, call, assumed, true)) return;
    const state = (await replayer.init.upgrade(assumed)).state;
    const next = await passGuards(replayer.session, "next", translate(call, pair.next), state);
    if (next)
      return noteExercised(replayer, pair, differences(observe(call, run), observe(next.call, next.run)).length > 0);
  }
}

/** Whether both versions could be run. How a slot is packed does not depend on the arguments, so one call checks it. */
async function compareOnNoise(
  replayer: Replayer,
  pair: ChangedPair,
  call: Call,
  state: State,
  checksBits: boolean,
): Promise<boolean> {
  for (const seed of [0, 1]) {
    const modest = await compare(replayer, pair, call, state, { seed, style: "modest" }, findMovedSlot);
    if (modest === "unusable") continue;
    if (modest === "fine" && checksBits)
      await compare(replayer, pair, call, state, { seed, style: "dense" }, findMovedBits);
    return true;
  }
  return false;
}

async function compare(
  replayer: Replayer,
  pair: ChangedPair,
  call: Call,
  state: State,
  noise: Noise,
  findMove: (comparison: Comparison) => Promise<Move | undefined>,
): Promise<"unusable" | "fine" | "done"> {
  const { session, init, misreads } = replayer;
  // Only what the live code uses gets noise. A new field is empty on the real diamond too.
  const fill = (slot: bigint): bigint => noiseIn(session.usedFields("old", slot), slot, noise);
  const old = await session.run("old", call, state, { fill });
  if (!old.ok) return "unusable";
  const upgraded = await init.upgrade(state, fill);
  const nextCall = translate(call, pair.next);
  const [nextState, next] = await runOnOldKeys(session, nextCall, upgraded.state, old, fill);
  const [key] = differences(observe(call, old), observe(nextCall, next));
  if (next.ok) noteExercised(replayer, pair, key !== undefined);
  if (key === undefined) {
    init.confirm(upgraded, [...old.reads.keys()]);
    return old.reads.size === 0 ? "done" : "fine";
  }
  if (next.ok && [...old.reads.keys()].some((slot) => isReported(replayer, slot))) return "done";
  const sides = {
    calls: { old: call, next: nextCall },
    runs: { old, next },
    states: { old: state, next: nextState },
  };
  const move = await findMove({ replayer, pair, ...sides, fill, key });
  if (!move || (move.kind !== "moved" && (await findsRealData(replayer, pair, move))))
    return next.ok ? "fine" : "unusable";
  const [before, after] = [describeResult(call, old, key), describeResult(nextCall, next, key)];
  const judged = init.judge(upgraded, [move.from], [move.to]);
  // A step may cut down a value that no setter would have accepted, so only a real write shows that it is wrong.
  const migration = judged === "wrong" && upgraded.writes.has(move.to) ? "unconfirmed" : judged;
  const { field, kind, to } = move;
  const successor = kind === "moved" && to !== move.from ? session.fieldOf("next", pair.next, to) : undefined;
  misreads.push({ writes: [], read: call, nextRead: nextCall, before, after, field, successor, kind, migration });
  return "done";
}

/** Runs the new getter. A mapping in which the old one looked is empty under other keys, so that a flag can differ. */
async function runOnOldKeys(
  session: ReplaySession,
  call: Call,
  start: State,
  old: Run,
  fill: Comparison["fill"],
): Promise<[State, Run]> {
  const positionsOf = (slot: bigint): string[] =>
    session.usedFields("old", slot).flatMap(({ position, keys }) => (keys.length > 0 ? position : []));
  const looked = new Set([...old.reads.keys()].flatMap(positionsOf));
  const run = await session.run("next", call, start, { fill });
  const others = [...run.reads.keys()].filter(
    (slot) => !old.reads.has(slot) && !start.slots.has(slot) && positionsOf(slot).some((one) => looked.has(one)),
  );
  if (others.length === 0) return [start, run];
  const state = withSlots(
    start,
    others.map((slot) => [slot, 0n]),
  );
  return [state, await session.run("next", call, state, { fill })];
}
