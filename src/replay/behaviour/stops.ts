// Finds a flag, such as a pause or a freeze, that stops the live function and not the new one.
import { createFinding, type Finding } from "../../common/findings";
import { listOf, quoted } from "../../common/words";
import { translate, type Call } from "../calls";
import { ALL_BITS, valueIn, type State } from "../evm/state";
import { hasEffect, type Run } from "../evm/transaction";
import type { Version } from "../functions";
import { placeOfFunction, reverting, shown, titleOf } from "./describe";
import { isLone, isSamePlace, kindOf, nameOf, textOf, type Stored } from "./places";
import { isCallers, writersOf } from "./rights";
import type { Lab, Witness } from "./witness";

const MOST_FLAGS = 5;
const MOST_SIBLINGS = 4;

export async function checkStops(lab: Lab, next: Version, old: Version): Promise<Finding | undefined> {
  for (const witness of (await lab.explore("old", old)).witnesses) {
    const { call, state, rights } = witness;
    const nextCall = translate(call, next);
    // Those who run the diamond may well be let through a pause.
    const isOperator = rights.some(({ kind, place }) => kind === "owner" || (kind === "field" && isLone(place!)));
    for (const flag of isOperator ? [] : flagsOf(lab, witness)) {
      const stopped = lab.storing(state, flag, flag.value === 0n ? 1n : 0n);
      const refused = await lab.run("old", call, stopped);
      const run = refused.ok ? undefined : await lab.run("next", nextCall, stopped);
      if (!run?.ok || !hasEffect(run)) continue;
      if (await hasOtherStop(lab, nextCall, stopped, run, witness)) continue;
      const diamond = BigInt(lab.session.machine.diamond);
      const paysOut = rights.length === 0 && lab.transfers(run).some(({ from }) => from === diamond);
      const { at, ...place } = placeOfFunction(next);
      return createFinding("guard-lost", at, {
        ...place,
        severity: paysOut ? "error" : "warning",
        message: `${titleOf(next)} no longer stops for ${textOf(flag)}. While ${nameOf(flag)} is ${flag.value === 0n ? "set" : "not set"}, ${shown(call)} ${reverting(call, refused)} on the live code, and ${paysOut ? "pays out" : "succeeds"} on the new code.`,
        hint: "Restore the check. If the function is meant to work in that state, waive this.",
      });
    }
  }
  return undefined;
}

/** An added function spends what every live function that users can call spends only while there is no pause. */
export async function checkNewStops(lab: Lab, next: Version): Promise<Finding | undefined> {
  const [witness] = (await lab.explore("next", next)).witnesses.filter(({ rights }) => rights.length === 0);
  const diamond = BigInt(lab.session.machine.diamond);
  if (!witness || !lab.transfers(witness.run).some(({ from }) => from === diamond)) return undefined;
  const spent = lab.changes("next", witness.run).find((one) => one.value < one.before && isCallers(lab, witness, one));
  const writers = spent ? writersOf(lab, "old", spent) : [];
  if (writers.length > MOST_SIBLINGS) return undefined;

  const siblings: Witness[] = [];
  for (const version of writers.flatMap(({ selector }) => lab.versions.old.get(selector) ?? [])) {
    const spends = ({ rights, run }: Witness): boolean =>
      rights.length === 0 && lab.changes("old", run).some((one) => isSamePlace(one, spent!) && one.value < one.before);
    siblings.push(...(await lab.explore("old", version)).witnesses.filter(spends).slice(0, 1));
  }
  const own = lab.reads("next", witness.call, witness.run);
  const flags = siblings[0] ? flagsOf(lab, siblings[0]).filter(({ value }) => value === 0n) : [];
  for (const flag of flags.filter((one) => !own.some((read) => isSamePlace(read, one)))) {
    let stopsAll = true;
    for (const { call, state } of siblings) stopsAll &&= !(await lab.run("old", call, lab.storing(state, flag, 1n))).ok;
    if (!stopsAll || (await hasOtherStop(lab, witness.call, witness.state, witness.run, siblings[0]!))) continue;
    const { at, ...place } = placeOfFunction(next);
    const names = listOf(siblings.map(({ call }) => quoted(call.version.entry.name!)));
    return createFinding("guard-lost", at, {
      ...place,
      severity: "warning",
      message: `${titleOf(next)} does not stop for ${textOf(flag)}. While ${nameOf(flag)} is set, ${shown(witness.call)} pays out of ${nameOf(spent!)}, which ${names} cannot.`,
      hint: "Add the check. If the function is meant to work in that state, waive this.",
    });
  }
  return undefined;
}

/** The flags that a call read, and that something can still turn the other way after the cut. */
function flagsOf(lab: Lab, witness: Witness): Stored[] {
  const { call, run } = witness;
  const own = lab.changes("old", run);
  const flags = lab.reads("old", call, run).filter((read) => {
    const isSmall =
      kindOf(read) === "flag" || (kindOf(read) === "number" && (read.size === 1 || !!read.field?.range.layout.raw));
    const isRight = read.value !== 0n && isCallers(lab, witness, read);
    if (!isSmall || isRight || !run.trace!.loads.has(read.slot) || isLock(run, read)) return false;
    return (
      writersOf(lab, "next", read).length > 0 ||
      (own.some((one) => isSamePlace(one, read)) && lab.transfers(run).length > 0)
    );
  });
  return flags.slice(0, MOST_FLAGS);
}

/** A lock may share its slot with the pause. */
function isLock({ trace }: Run, read: Stored): boolean {
  const words = trace!.locks.includes(read.slot) ? trace!.stores.get(read.slot)! : [];
  return new Set(words.map((word) => valueIn(word, read))).size > 1;
}

/** Whether the new code stops for a flag that the live code does not read, and that can be set, in place of the old one. */
async function hasOtherStop(lab: Lab, call: Call, state: State, run: Run, live: Witness): Promise<boolean> {
  const known = lab.reads("old", live.call, live.run);
  for (const read of lab.reads("next", call, run)) {
    if (kindOf(read) === "address" || isLock(run, read) || known.some((one) => isSamePlace(one, read))) continue;
    if (
      writersOf(lab, "next", read).every(({ selector }) => selector === call.version.selector) &&
      !run.writes.has(read.slot)
    )
      continue;
    const isWritten = run.writes.has(read.slot) && kindOf(read) !== "flag";
    const value = read.value !== 0n ? 0n : kindOf(read) === "flag" ? 1n : ALL_BITS;
    if (!isWritten && !(await lab.run("next", call, lab.storing(state, read, value))).ok) return true;
  }
  return false;
}
