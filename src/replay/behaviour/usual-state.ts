// The search for a way through a function ends at the first state that serves. This brings it nearer to a real one.
import { toWord } from "../../common/hex";
import { valueIn, type State } from "../evm/state";
import type { Run } from "../evm/transaction";
import { noiseIn } from "../noise";
import { neutralAccount } from "./cast";
import { isLone, kindOf, positionOf, type Place, type Stored } from "./places";
import type { Lab, Witness } from "./witness";

const MOST_FILLED = 8;
const MOST_SOURCES = 5;
/** Within the limits of most rates and periods. */
const SMALL_AMOUNT = 30n;
const SOME_KEY = 0x51n;

/** On empty storage a claim pays nothing, so the amounts and addresses that a call reads get values that it accepts. */
export async function withUsualValues(lab: Lab, witness: Witness): Promise<Witness> {
  const { side, call } = witness;
  let { state, run } = witness;
  const seen = new Set<string>();
  const accepts = async (other: State): Promise<boolean> => {
    const trial = await lab.run(side, call, other);
    const isAccepted = trial.ok && lab.transfers(trial).length >= lab.transfers(run).length;
    if (isAccepted) [state, run] = [other, trial];
    return isAccepted;
  };
  // What the first values lead to is filled in a second round.
  for (let round = 0; round < 2; round++) {
    const empty = lab
      .reads(side, call, run)
      .filter((read) => isFillable(lab, read, run) && !seen.has(`${read.slot} ${read.offset}`))
      .slice(0, MOST_FILLED);
    for (const { slot, offset } of empty) seen.add(`${slot} ${offset}`);
    const filled = empty.reduce((all, place) => lab.storing(all, place, usualValue(place)), state);
    if (empty.length === 0 || (await accepts(filled))) continue;
    for (const place of empty) {
      if (empty.length > 1 && (await accepts(lab.storing(state, place, usualValue(place))))) continue;
      if (kindOf(place) === "number") await accepts(lab.storing(state, place, SMALL_AMOUNT));
    }
  }
  return { ...witness, state, run };
}

/** A new field that stands alone is empty on the real diamond too, unless that has only just been deployed. */
function isFillable(lab: Lab, read: Stored, { trace }: Run): boolean {
  const { value, slot } = read;
  if (value !== 0n || !trace!.loads.has(slot) || trace!.locks.includes(slot)) return false;
  const staysEmpty = lab.versions.old.size > 0 && isLone(read) && lab.release.isNewField(read);
  return ["number", "address"].includes(kindOf(read)) && !staysEmpty;
}

function usualValue(place: Place): bigint {
  const { field, slot, offset } = place;
  if (kindOf(place) === "address") return neutralAccount(slot, offset);
  return field ? valueIn(noiseIn([field], slot, { seed: 0, style: "modest" }), field) : 1n;
}

/**
 * In `allowed[groupOf[caller]]`, the search sets `allowed[0]`, which lets everyone in. This gives the entry from which that
 * key was read a value, and moves what is needed under it.
 */
export async function withRealKeys(lab: Lab, witness: Witness): Promise<Witness> {
  const { side, call, bare, run, needs } = witness;
  const isUnderZero = (need: Stored): boolean =>
    !!need.field?.keys.includes(toWord(0)) && !lab.isKeyedBy(need, BigInt(call.from));
  const need = call.leaves.some(({ type, value }) => value === 0n && type !== "bool")
    ? undefined
    : needs.find(isUnderZero);
  if (!need) return witness;
  const sources = lab
    .reads(side, call, run)
    .filter((read) => read.value === 0n && kindOf(read) !== "flag" && !isLone(read));
  const own = sources.filter((read) => lab.isKeyedBy(read, BigInt(call.from)));
  for (const source of [...new Set([...own, ...sources])].slice(0, MOST_SOURCES)) {
    const keyed = lab.storing(lab.storing(bare, need, 0n), source, SOME_KEY);
    const entry = lab
      .reads(side, call, await lab.run(side, call, keyed))
      .find((read) => positionOf(read) === positionOf(need) && !run.reads.has(read.slot));
    const state = entry && lab.storing(keyed, entry, need.value);
    const moved = state && (await lab.run(side, call, state));
    if (!moved?.ok) continue;
    const others = [
      ...needs.filter((one) => one !== need),
      { ...source, value: SOME_KEY },
      { ...entry!, value: need.value },
    ];
    const underZero = witness.underZero ?? { state: bare, entry: need, source };
    return withRealKeys(lab, { ...witness, bare: state!, state: state!, run: moved, needs: others, underZero });
  }
  return witness;
}
