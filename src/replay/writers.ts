import type { Hex } from "../common/hex";
import type { FunctionPair } from "./functions";
import { passGuards, type Passed } from "./guards";
import type { Replayer } from "./misread";
import { sampleCall, type Sample } from "./samples";
import type { ReplaySession } from "./session";
import { EMPTY_STATE } from "./world";

/** Runs the old version of a function with each sample of arguments that it can be made to accept. */
export async function* successfulCalls({ session, init }: Replayer, { old }: FunctionPair): AsyncGenerator<Passed> {
  const tried = new Set<string>();
  let hasPassed = false;
  const samples: Sample[] = ["small", "large", ...(init.leaves.length > 0 ? ["init" as const] : []), "own", "zero"];
  for (const sample of samples) {
    const call = sampleCall(old, sample, init.leaves);
    const isLastResort = sample === "own" || sample === "zero";
    if ((isLastResort && hasPassed) || tried.has(call.data + call.value)) continue;
    tried.add(call.data + call.value);
    const passed = await passGuards(session, "old", call, EMPTY_STATE);
    hasPassed ||= passed !== undefined;
    if (passed) yield passed;
  }
}

export function keysOf(session: ReplaySession, slots: Iterable<bigint>): Hex[] {
  return [...new Set([...slots].flatMap((slot) => session.slots.old.fieldsAt(slot)[0]?.keys ?? []))];
}
