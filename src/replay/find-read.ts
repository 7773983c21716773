import { groupBy } from "../common/group";
import type { SlotField } from "../storage/index";
import { ALL_BITS, EMPTY_STATE, maskOf, merged, withSlots } from "./evm/state";
import type { Run } from "./evm/transaction";
import type { ChangedPair } from "./functions";
import { passGuards, type Passed } from "./guards";
import { noiseIn } from "./noise";
import { guessCalls, magnifiedCalls } from "./samples";
import type { ReplaySession } from "./session";
import type { Worlds } from "./worlds";
import { keysOf } from "./writers";

const MOST_FACTORS = 3;

/** A call of the old reader that comes to the written data. It may revert there: a second claim should. */
export async function findRead(
  session: ReplaySession,
  reader: ChangedPair,
  worlds: Worlds,
  time: bigint,
): Promise<Passed | undefined> {
  const written = new Set([...worlds.oldWrites.keys(), ...worlds.nextWrites.keys()]);
  const options = { time, frozen: (slot: bigint) => (written.has(slot) ? writtenBits(session, worlds, slot) : 0n) };
  // A slot under a key counts for more than a total, which any arguments would reach.
  const all = [...written].filter((slot) => session.mayUse("old", reader.old, [slot]));
  const keyed = all.filter((slot) => session.slots.old.fieldsAt(slot)[0]?.keys.length !== 0);
  const meets = (run: Run, slots: bigint[]): boolean => slots.some((slot) => run.reads.has(slot));
  let assumed = EMPTY_STATE;
  let best: Passed | undefined;
  for (const [index, guess] of guessCalls(reader.old, worlds.focus, keysOf(session, all)).entries()) {
    const run = await session.run("old", guess, merged(worlds.old, assumed), options);
    const shouldSolve = !run.ok && (index === 0 || (!best && meets(run, all)));
    const passed = shouldSolve ? await passGuards(session, "old", guess, worlds.old, options) : undefined;
    const trial = passed ?? { call: guess, run, assumed };
    assumed = trial.assumed;
    if (meets(trial.run, keyed)) return withFactors(session, trial, worlds, written, time);
    if (meets(trial.run, all)) best ??= trial;
    if (best && keyed.length === 0) break;
  }
  return best && withFactors(session, best, worlds, written, time);
}

/** All of a written slot, except for packed fields that are empty in every world. */
function writtenBits(session: ReplaySession, { old, next }: Worlds, slot: bigint): bigint {
  const word = (old.slots.get(slot) ?? 0n) | (next.slots.get(slot) ?? 0n);
  const empty = word === 0n ? [] : session.usedFields("old", slot).filter((field) => (word & maskOf(field)) === 0n);
  return empty.reduce((bits, field) => bits & ~maskOf(field), ALL_BITS);
}

/** A getter that multiplies the data by a small amount, or by a rate that nobody has set, returns zero whatever it reads. */
async function withFactors(
  session: ReplaySession,
  passed: Passed,
  worlds: Worlds,
  written: ReadonlySet<bigint>,
  time: bigint,
): Promise<Passed> {
  const { call, run } = passed;
  const isZero = ({ returned }: Run): boolean => /^0x0+$/.test(returned);
  if (!run.ok || !isZero(run)) return passed;
  const unset = [...run.reads].flatMap(([slot, word]) => (word === 0n && !written.has(slot) ? slot : []));
  const fillOf = (slot: bigint, fields: SlotField[]): [bigint, bigint] => [
    slot,
    noiseIn(fields, slot, { seed: 0, style: "modest" }),
  ];
  const words = unset.map((slot) => fillOf(slot, session.usedFields("old", slot)));
  const singles = unset.flatMap((slot) => {
    const fields = groupBy(session.usedFields("old", slot), ({ offset }) => offset);
    return [...fields.values()].map((same) => [fillOf(slot, same)]);
  });
  // One of the empty fields may be an amount to subtract, or a copy of the data, which noise would not keep in step.
  const fillings = [...(singles.length > 1 ? singles.slice(0, MOST_FACTORS) : []), words];
  const met = [...written].filter((slot) => run.reads.has(slot));
  for (const filling of fillings) {
    const assumed = withSlots(passed.assumed, filling);
    for (const other of [...(filling.length > 0 ? [call] : []), ...magnifiedCalls(call)]) {
      const filled = await session.run("old", other, merged(worlds.old, assumed), { time });
      if (filled.ok && !isZero(filled) && met.every((slot) => filled.reads.has(slot)))
        return { call: other, run: filled, assumed };
    }
  }
  return passed;
}
