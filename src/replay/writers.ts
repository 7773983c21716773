import type { Hex } from "../common/hex";
import { distinctCalls, type Call } from "./calls";
import type { FunctionPair } from "./functions";
import { passGuards, type Passed } from "./guards";
import type { Replayer } from "./misread";
import { renumberedCalls, sampleCall, type Sample } from "./samples";
import type { ReplaySession } from "./session";
import { EMPTY_STATE } from "./evm/state";

/** Runs the old version of a function with each sample of arguments that it can be made to accept. */
export async function* successfulCalls(replayer: Replayer, pair: FunctionPair): AsyncGenerator<Passed> {
  const likely = likelyCalls(replayer, pair);
  const lastResorts = (["own", "zero"] as const).map((sample) => sampleCall(pair.old, sample));
  let hasPassed = false;
  for (const call of distinctCalls([...likely, ...lastResorts])) {
    if (hasPassed && lastResorts.includes(call)) return;
    const passed = await passGuards(replayer.session, "old", call, EMPTY_STATE, { variesAmounts: !hasPassed });
    hasPassed ||= passed !== undefined;
    if (passed) yield passed;
  }
}

/** The calls of the old version that are likeliest to show a change of format. */
export function likelyCalls({ init }: Replayer, { old, next = old }: FunctionPair): Call[] {
  const samples: Sample[] = [...(init.leaves.length > 0 ? ["init" as const] : []), "small", "large"];
  const calls = samples.map((sample) => sampleCall(old, sample, init.leaves));
  return distinctCalls([...calls, ...renumberedCalls(sampleCall(old, "small"), next)]);
}

export function keysOf(session: ReplaySession, slots: Iterable<bigint>): Hex[] {
  return [...new Set([...slots].flatMap((slot) => session.slots.old.fieldsAt(slot)[0]?.keys ?? []))];
}
