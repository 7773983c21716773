import { isView } from "../../common/abi";
import type { Call } from "../calls";
import type { Run } from "../evm/transaction";
import { observe } from "../observation";
import type { Side } from "../session";
import type { Lab } from "./witness";

/** All that a run shows to the outside, and leaves in the fields that the live code has, value by value. */
export type Effects = ReadonlyMap<string, string>;

export function effectsOf(lab: Lab, side: Side, call: Call, run: Run): Effects {
  const effects = new Map(observe(call, run));
  if (!run.ok || isView(call.version.entry)) return effects;
  run.calls.filter(({ kind }) => kind !== "static").forEach(({ to }, index) => effects.set(`target ${index}`, `${to}`));
  for (const change of lab.changes(side, run))
    if (!lab.release.isNewField(change)) effects.set(`write ${change.slot} ${change.offset}`, `${change.value}`);
  return effects;
}

/** The values that differ, or that only one has. */
export function differingKeys(a: Effects, b: Effects): string[] {
  return [...new Set([...a.keys(), ...b.keys()])].filter((key) => a.get(key) !== b.get(key));
}
