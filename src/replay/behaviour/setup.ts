// Finds a value that edited code needs and that nothing sets. The proof is always the same: with the place empty the new
// code departs from the live code, and with a value in it the two agree again.
import { oncePer } from "../../common/once";
import { translate, type Call } from "../calls";
import { maskOf, NOW, type State } from "../evm/state";
import { wordsOf } from "../evm/stubs";
import type { Run } from "../evm/transaction";
import type { Version } from "../functions";
import type { Passed } from "../guards";
import { describeResult } from "../observation";
import { DIVISION_BY_ZERO, type Failure } from "./broken";
import { neutralAccount } from "./cast";
import { reverting, shown } from "./describe";
import { differingKeys, effectsOf } from "./effects";
import { isLone, isSamePlace, kindOf, placesIn, type Place, type Stored } from "./places";
import { isCallers } from "./rights";
import type { Lab, Witness } from "./witness";

const MOST_PLACES = 4;
const MOST_VALUES = 12;

/** A place that has to be given a value. */
export interface Gap {
  place: Place;
  /** A call of the new code that shows it. */
  call: Call;
  /** What happens while it is empty, as a sentence. */
  evidence: string;
  isHarmful: boolean;
  /** The value with which the new code does as the live code did, where there is one. */
  value?: bigint;
  /** A call that succeeds once its caller has the right that the place holds. */
  granted?: Witness;
  /**
   * `new`: no code has used the place so far. `meaning`: the live code works with zero there. `live`: the live code can set
   * it, so only the chain knows whether it has.
   */
  kind: "new" | "meaning" | "live";
}

/** What became of the live code's ways through a function. */
export interface Succession {
  gaps: Gap[];
  failures: Failure[];
  /** How many ways the live code has. */
  tried: number;
  /** Undefined unless both versions ran. */
  differs?: boolean;
}

export async function followLive(lab: Lab, next: Version, old: Version): Promise<Succession> {
  const { witnesses } = await lab.explore("old", old);
  const found: Succession = { gaps: [], failures: [], tried: witnesses.length };
  for (const witness of witnesses) {
    const call = translate(witness.call, next);
    const run = await lab.run("next", call, witness.state);
    if (run.ok) {
      const differs = differingKeys(
        effectsOf(lab, "old", witness.call, witness.run),
        effectsOf(lab, "next", call, run),
      );
      found.differs ||= differs.length > 0 || run.logs.join() !== witness.run.logs.join();
      if (differs.length > 0 && found.gaps.length === 0)
        found.gaps.push(...(await restoring(lab, witness, call, run, differs)));
      if (found.gaps.length === 0) found.gaps.push(...(await zeroThatWorked(lab, witness, call)));
      continue;
    }
    const refusals: Passed[] = [];
    const passed = await getThrough(lab, call, witness.state, refusals);
    if (!passed) {
      found.failures.push({ call, run, refusals });
      continue;
    }
    found.differs = true;
    found.gaps.push(...(await gapsAmong(lab, witness, passed, run)));
  }
  return found;
}

/** Other arguments, or data that the diamond may have, are tried before any field that is new. */
async function getThrough(lab: Lab, call: Call, state: State, refusals: Passed[]): Promise<Witness | undefined> {
  const frozen = oncePer((slot: bigint): bigint =>
    placesIn(lab.session, "next", slot)
      .filter((place) => lab.release.isNewField(place) && !lab.release.sets(place, call))
      .reduce((bits, place) => bits | maskOf(place), 0n),
  );
  const options = { variesAmounts: true, onRefusal: (trial: Passed) => void refusals.push(trial) };
  const passed = await lab.solve("next", call, state, { ...options, frozen });
  const meetsNew = refusals.some(({ run }) => [...run.reads.keys()].some((slot) => frozen(slot) !== 0n));
  return passed ?? (meetsNew ? lab.solve("next", call, state, options) : undefined);
}

async function gapsAmong(lab: Lab, live: Witness, passed: Witness, refused: Run): Promise<Gap[]> {
  const gaps: Gap[] = [];
  for (const need of passed.needs.filter((one) => !lab.release.sets(one, passed.call))) {
    const isRight = passed.rights.some(({ place }) => place && isSamePlace(place, need));
    // A new parameter has no live value, so neither has the entry that it chooses.
    if (passed.call.version.selector !== live.call.version.selector && !isLone(need) && !isRight) continue;
    const isNew = await lab.release.isNew(need);
    const zero = isNew ? undefined : await zeroGap(lab, live, passed.call, passed.state, need);
    if (zero) return [zero];
    const kind = isNew ? "new" : "live";
    // A flag that the live code can turn, such as the pause, is meant to be off at times.
    const isSetting = isLone(need) && kindOf(need) !== "flag";
    if (kind === "live" && !isSetting && !(isRight && lab.isKeyedBy(need, BigInt(passed.call.from)))) continue;
    const without = await lab.run("next", passed.call, lab.storing(passed.state, need, 0n));
    const run = without.ok ? refused : without;
    const evidence = `${shown(live.call)} succeeds on the live code, and ${reverting(passed.call, run)} on the new code.`;
    const value = isRight ? undefined : await agreeingValue(lab, live, passed.call, passed.state, need, run);
    gaps.push({
      place: need,
      call: passed.call,
      evidence,
      isHarmful: true,
      value,
      granted: isRight ? passed : undefined,
      kind,
    });
  }
  return gaps;
}

/** The new fields that a run found empty, and that will stay so. */
async function emptyPlaces(lab: Lab, call: Call, run: Run): Promise<Stored[]> {
  const empty: Stored[] = [];
  for (const read of lab.reads("next", call, run)) {
    const isCandidate =
      read.value === 0n &&
      kindOf(read) !== "flag" &&
      run.trace!.loads.has(read.slot) &&
      !run.trace!.locks.includes(read.slot);
    if (isCandidate && lab.release.isNewField(read) && !lab.release.sets(read, call) && (await lab.release.isNew(read)))
      empty.push(read);
  }
  return empty.slice(0, MOST_PLACES);
}

/** What the live code worked with and the new code does not, such as a constant that has become a field. */
function lostValues(lab: Lab, place: Place, call: Call, live: Run, run: Run): bigint[] {
  const used = ({ calls, returned, trace }: Run): bigint[] => [
    ...calls.flatMap(({ to, data }) => [to, ...wordsOf(data)]),
    ...wordsOf(`0x00000000${returned.slice(2)}`),
    ...trace!.operands,
  ];
  // What the live code read from storage is sample data.
  const stored = lab.reads("old", call, live).map(({ value }) => value);
  const kept = new Set([...used(run), ...stored]);
  const fits = (value: bigint): boolean =>
    value > (kindOf(place) === "address" ? 0xffn : 0n) && value < 1n << BigInt(8 * place.size);
  const lost = [...new Set(used(live))].filter((value) => !kept.has(value) && fits(value));
  // Constants are rounder than the amounts that are calculated from the samples.
  const digits = (value: bigint): number => (kindOf(place) === "number" ? String(value).replace(/0+$/, "").length : 0);
  return lost.sort((a, b) => digits(a) - digits(b)).slice(0, MOST_VALUES);
}

/** A value for a place with which the new code does all that the live code did, or else the most of `keys`. */
async function agreeingValue(
  lab: Lab,
  live: Witness,
  call: Call,
  state: State,
  place: Place,
  run: Run,
  keys?: readonly string[],
): Promise<bigint | undefined> {
  if (kindOf(place) === "flag") return 1n;
  const expected = effectsOf(lab, "old", live.call, live.run);
  const times = run.usesTime && kindOf(place) === "number" && keys ? [NOW] : [];
  let best: { value: bigint; left: number } | undefined;
  for (const value of [...lostValues(lab, place, live.call, live.run, run), ...times]) {
    const filled = await lab.run("next", call, lab.storing(state, place, value));
    const left = differingKeys(expected, effectsOf(lab, "next", call, filled));
    // Many values pass a limit, so one that merely does is not the live code's.
    if (left.length === 0 && (keys || !filled.trace!.comparisons.some((pair) => pair.includes(value)))) return value;
    const mends = filled.ok && keys?.some((key) => !left.includes(key)) && left.length < keys.length;
    if (mends && left.length < (best?.left ?? Infinity)) best = { value, left: left.length };
  }
  return best?.value;
}

/** Both versions succeed, with other results. */
async function restoring(lab: Lab, live: Witness, call: Call, run: Run, keys: readonly string[]): Promise<Gap[]> {
  const gaps: Gap[] = [];
  const burnt = await payingNobody(lab, call, live.state, run, live.run);
  for (const place of await emptyPlaces(lab, call, run)) {
    const value = await agreeingValue(lab, live, call, live.state, place, run, keys);
    const loss = burnt.find((gap) => isSamePlace(gap.place, place));
    if (loss) gaps.push({ ...loss, value });
    if (loss || value === undefined) continue;
    const key = keys.find((one) => !/^(write|target)/.test(one));
    const [before, after] = key
      ? [describeResult(live.call, live.run, key), describeResult(call, run, key)]
      : ["stores one value", "another"];
    const evidence = `${shown(live.call)} ${before} on the live code, but ${after} on the new code.`;
    gaps.push({ place, call, evidence, isHarmful: false, value, kind: "new" });
  }
  return gaps;
}

/** Ether or tokens go to the zero address, because the field that names their recipient is empty. */
export async function payingNobody(lab: Lab, call: Call, state: State, run: Run, live?: Run): Promise<Gap[]> {
  const burns = (one: Run): boolean =>
    lab
      .transfers(one)
      .some(
        ({ to, token, from }) =>
          to === 0n &&
          (token === undefined || from === BigInt(lab.session.machine.diamond) || from === BigInt(call.from)),
      );
  const gaps: Gap[] = [];
  for (const place of burns(run) && !(live && burns(live)) ? await emptyPlaces(lab, call, run) : []) {
    if (kindOf(place) !== "address") continue;
    const filled = await lab.run("next", call, lab.storing(state, place, neutralAccount(place.slot, place.offset)));
    const evidence = `${shown(call)} pays the zero address.`;
    if (filled.ok && !burns(filled)) gaps.push({ place, call, evidence, isHarmful: true, kind: "new" });
  }
  return gaps;
}

/** The numbers that a way through the live code had no need of, and that were only filled in. */
async function zeroThatWorked(lab: Lab, live: Witness, call: Call): Promise<Gap[]> {
  const filled = lab
    .reads("old", live.call, live.run)
    .filter((read) => read.value !== 0n && !live.needs.some((need) => isSamePlace(need, read)));
  for (const place of filled.slice(0, 2 * MOST_PLACES)) {
    const gap = await zeroGap(lab, live, call, live.state, place);
    if (gap) return [gap];
  }
  return [];
}

/** The live code takes zero for "no limit" or for a default, and the new code, which succeeds on `filled`, does not. */
async function zeroGap(lab: Lab, live: Witness, call: Call, filled: State, place: Stored): Promise<Gap | undefined> {
  const isSetting = kindOf(place) === "number" && !isCallers(lab, live, place) && !live.run.writes.has(place.slot);
  if (!isSetting || !live.run.reads.has(place.slot) || lab.release.sets(place, call)) return undefined;
  const empty = lab.storing(filled, place, 0n);
  const run = await lab.run("next", call, empty);
  const atZero = run.ok ? undefined : await lab.run("old", live.call, empty);
  if (!atZero?.ok) return undefined;
  // Where the value goes into the result, zero only says that the diamond is not in use yet.
  const [was, is] = [await lab.run("old", live.call, filled), atZero].map((one) =>
    effectsOf(lab, "old", live.call, one),
  );
  if (differingKeys(was!, is!).length > 0 && run.returned !== DIVISION_BY_ZERO) return undefined;
  const evidence = `While it is zero, ${shown(live.call)} succeeds on the live code, and ${reverting(call, run)} on the new code.`;
  return { place, call, evidence, isHarmful: false, kind: "meaning" };
}

/** The new code accepts a call that the live code refuses, only because a limit that has become a field is zero. */
export async function missingLimits(lab: Lab, next: Version, old: Version): Promise<Gap[]> {
  for (const { call, bare, run } of (await lab.explore("next", next)).witnesses) {
    const empty = (await emptyPlaces(lab, call, run)).filter(isLone);
    const oldCall = translate(call, old);
    const refused = empty.length > 0 ? await lab.run("old", oldCall, bare) : undefined;
    for (const place of refused?.ok === false ? empty : []) {
      for (const value of lostValues(lab, place, oldCall, refused!, run)) {
        const filled = await lab.run("next", call, lab.storing(bare, place, value));
        const last = (one: Run): string =>
          String(one.trace!.comparisons.findLast((pair) => pair.includes(value))?.toSorted());
        if (filled.ok || last(filled) !== last(refused!) || last(filled) === "undefined") continue;
        const evidence = `${shown(oldCall)} ${reverting(oldCall, refused!)} on the live code, and succeeds on the new code.`;
        return [{ place, call, evidence, isHarmful: true, value, kind: "new" }];
      }
    }
  }
  return [];
}
