// What sets a user's ordinary call apart from an attack: the caller gives something for it, or acts on what is theirs.
import { kindOf } from "./places";
import { isCallers } from "./rights";
import type { Lab, Witness } from "./witness";

/** Whether the caller gives up tokens, ether or a stored amount. */
export async function pays(lab: Lab, { side, call, state, run }: Witness): Promise<boolean> {
  const caller = BigInt(call.from);
  const changes = lab.changes(side, run);
  if (lab.transfers(run).some(({ from }) => from === caller)) return true;
  if (changes.some((one) => one.value < one.before && kindOf(one) !== "other" && lab.isKeyedBy(one, caller)))
    return true;
  if (call.value === 0n) return false;
  // Some projects make every function payable.
  const unpaid = await lab.run(side, { ...call, value: 0n }, state);
  const isSame = [...run.writes].every(([slot, word]) => unpaid.writes.get(slot) === word);
  return !unpaid.ok || !isSame || lab.transfers(unpaid).length !== lab.transfers(run).length;
}

/** Whether the caller pays, or has to hold something, such as collateral. */
export async function hasStake(lab: Lab, witness: Witness): Promise<boolean> {
  return witness.needs.some((need) => isCallers(lab, witness, need)) || pays(lab, witness);
}
