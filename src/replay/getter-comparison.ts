import type { SlotField } from "../storage/index";
import type { Call } from "./calls";
import type { ChangedPair } from "./functions";
import type { Misread, Replayer } from "./misread";
import { observe } from "./observation";
import type { Side } from "./session";
import { withSlots, type State } from "./evm/state";
import type { Run } from "./evm/transaction";

/** Both versions of a getter, run on the same noise. */
export interface Comparison {
  replayer: Replayer;
  pair: ChangedPair;
  calls: Record<Side, Call>;
  runs: Record<Side, Run>;
  states: Record<Side, State>;
  fill: (slot: bigint) => bigint;
  /** A value of the result that differs. */
  key: string;
}

/** Where the old version found its data, and where the new one looks. */
export interface Move extends Pick<Misread, "kind"> {
  field: SlotField;
  from: bigint;
  to: bigint;
}

/** One value of a version's result, with some slots changed. */
export async function valueWith(
  comparison: Comparison,
  side: Side,
  slots: [bigint, bigint][],
): Promise<string | undefined> {
  const { replayer, calls, states, fill, key } = comparison;
  const run = await replayer.session.run(side, calls[side], withSlots(states[side], slots), { fill });
  return observe(calls[side], run).get(key);
}
