// Finds a flag, such as a pause or a freeze, that stops the live function and not the new one.
import type { Finding } from "../../common/findings";
import { listOf, quoted } from "../../common/words";
import { translate, type Call } from "../calls";
import { ALL_BITS, valueIn, type State } from "../evm/state";
import { hasEffect, type Run } from "../evm/transaction";
import type { Version } from "../functions";
import { usersIn } from "./cast";
import { findingAbout, reverting, shown, titleOf } from "./describe";
import { isLone, isSamePlace, kindOf, nameOf, textOf, type Place, type Stored } from "./places";
import { isCallers, writersOf } from "./rights";
import type { Lab, Witness } from "./witness";

const MOST_FLAGS = 5;
const MOST_SIBLINGS = 4;
const BITS = Array.from({ length: 8 }, (_, bit) => 1n << BigInt(bit));

export async function checkStops(lab: Lab, next: Version, old: Version): Promise<Finding | undefined> {
  for (const witness of (await lab.explore("old", old)).witnesses) {
    const { call, state, rights } = witness;
    const nextCall = translate(call, next);
    // Those who run the diamond may well be let through a pause.
    const isOperator = rights.some(({ kind, place }) => kind === "owner" || (kind === "field" && isLone(place!)));
    if (isOperator) continue;
    const flags = flagsOf(lab, witness).map((flag) => ({ flag, value: flag.value === 0n ? 1n : 0n }));
    for (const { flag, value } of [...flags, ...(await stoppingBits(lab, witness))]) {
      const stopped = lab.storing(state, flag, value);
      const refused = await lab.run("old", call, stopped);
      const run = refused.ok ? undefined : await lab.run("next", nextCall, stopped);
      if (!run?.ok || !hasEffect(run)) continue;
      if (await hasOtherStop(lab, nextCall, stopped, run, witness, flag)) continue;
      const diamond = BigInt(lab.session.machine.diamond);
      const paysOut = rights.length === 0 && lab.transfers(run).some(({ from }) => from === diamond);
      return findingAbout(next, "guard-lost", {
        severity: paysOut ? "error" : "warning",
        message: `${titleOf(next)} no longer stops for ${textOf(flag)}. While ${nameOf(flag)} is ${value > 1n ? value : value === 1n ? "set" : "not set"}, ${shown(call)} ${reverting(call, refused)} on the live code, and ${paysOut ? "pays out" : "succeeds"} on the new code.`,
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
    if (!stopsAll || (await hasOtherStop(lab, witness.call, witness.state, witness.run, siblings[0]!, flag))) continue;
    const names = listOf(siblings.map(({ call }) => quoted(call.version.entry.name!)));
    return findingAbout(next, "guard-lost", {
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

/** A word of flags stops a call with one bit, and not with the bits on either side, as a limit would. */
async function stoppingBits(lab: Lab, witness: Witness): Promise<{ flag: Stored; value: bigint }[]> {
  const { call, state, run } = witness;
  const stops = async (flag: Stored, value: bigint): Promise<boolean> =>
    !(await lab.run("old", call, lab.storing(state, flag, value))).ok;
  const words = lab
    .reads("old", call, run)
    .filter((read) => kindOf(read) === "number" && isLone(read) && !run.trace!.stores.has(read.slot));
  const found: { flag: Stored; value: bigint }[] = [];
  for (const flag of words.filter((word) => writersOf(lab, "next", word).length > 0).slice(0, MOST_FLAGS)) {
    if (!(await stops(flag, ALL_BITS)) || (await stops(flag, 0n))) continue;
    const stopping: bigint[] = [];
    for (const value of BITS) if (await stops(flag, value)) stopping.push(value);
    const [value, ...others] = stopping;
    if (value && others.length === 0 && !(await stops(flag, ALL_BITS ^ value))) found.push({ flag, value });
  }
  return found;
}

/** Whether a new flag, which can be set, takes the place of `flag`. One for each account does not replace a pause. */
async function hasOtherStop(
  lab: Lab,
  call: Call,
  state: State,
  run: Run,
  live: Witness,
  flag: Place,
): Promise<boolean> {
  const known = lab.reads("old", live.call, live.run);
  const isPersonal = (place: Place): boolean =>
    [BigInt(call.from), ...usersIn(call)].some((account) => lab.isKeyedBy(place, account));
  for (const read of lab.reads("next", call, run)) {
    const isFlag = kindOf(read) === "flag" || (kindOf(read) === "number" && !run.writes.has(read.slot));
    const isOld =
      known.some((one) => isSamePlace(one, read)) || (kindOf(read) === "flag" && !lab.release.isNewField(read));
    if (!isFlag || isOld || isLock(run, read) || (isPersonal(read) && !isPersonal(flag))) continue;
    const value = read.value !== 0n ? 0n : kindOf(read) === "flag" ? 1n : ALL_BITS;
    const canBeSet = writersOf(lab, "next", read).length > 0;
    if (canBeSet && !(await lab.run("next", call, lab.storing(state, read, value))).ok) return true;
  }
  return false;
}
