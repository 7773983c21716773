import { translate, type Call } from "./calls";
import type { Move } from "./getter-comparison";
import type { ChangedPair } from "./functions";
import type { Passed } from "./guards";
import type { Replayer } from "./misread";
import { differences, isZero, observe, type Observation } from "./observation";
import { guessCalls } from "./samples";
import type { Side } from "./session";
import { withSlots } from "./evm/state";
import { successfulCalls } from "./writers";

/** A getter's result after a write, whether it `reaches` a written slot, and whether it `sees` the write in its result. */
interface Look {
  result: Observation;
  reaches: boolean;
  sees: boolean;
}

/** Whether what the live setters store clears the new getter: it corrects the live one, or does without a cache. */
export async function findsRealData(replayer: Replayer, getter: ChangedPair, { from }: Move): Promise<boolean> {
  const { session, pairs } = replayer;
  const look = async (side: Side, call: Call, { assumed, run }: Passed): Promise<Look> => {
    const before = await session.run(side, call, assumed);
    const after = await session.run(side, call, withSlots(assumed, run.writes));
    const result = observe(call, after);
    const reaches = [...run.writes.keys()].some((slot) => after.reads.has(slot));
    return { result, reaches, sees: differences(observe(call, before), result).length > 0 };
  };
  let isCleared = false;
  for (const writer of pairs.filter(({ isView, old }) => !isView && session.mayUse("old", old, [from]))) {
    for await (const written of successfulCalls(replayer, writer)) {
      const call = guessCalls(getter.old, written.call, [])[0]!;
      const [old, next] = [await look("old", call, written), await look("next", translate(call, getter.next), written)];
      if (old.sees && !next.sees) return false;
      const isComputed = [...old.result].some(([key, value]) => key !== "status" && !isZero(value));
      const isCache = old.reaches && !next.reaches && isComputed && differences(old.result, next.result).length === 0;
      isCleared ||= isCache || (next.sees && !old.sees);
    }
  }
  return isCleared;
}
