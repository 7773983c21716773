import type { ChangedPair } from "./functions";
import { passGuards, type Passed } from "./guards";
import type { Run } from "./machine";
import { noiseIn } from "./noise";
import { guessCalls, magnifiedCalls } from "./samples";
import type { ReplaySession } from "./session";
import { EMPTY_STATE, merged, withSlots, type State } from "./state";
import { LATER, type Worlds } from "./worlds";
import { keysOf } from "./writers";

/** A call of the old reader that comes to the written data. It may revert there: a second claim should. */
export async function findRead(
  session: ReplaySession,
  reader: ChangedPair,
  worlds: Worlds,
): Promise<Passed | undefined> {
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
