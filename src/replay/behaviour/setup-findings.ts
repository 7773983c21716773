import { isView, signatureOf } from "../../common/abi";
import { createFinding, type Finding } from "../../common/findings";
import { groupBy } from "../../common/group";
import { toWord, type Address, type Hex } from "../../common/hex";
import { listOf, quoted } from "../../common/words";
import { describeField } from "../../storage/index";
import { makeCall } from "../calls";
import { accountOf, EMPTY_STATE, maskOf } from "../evm/state";
import { wordsOf } from "../evm/stubs";
import type { Version } from "../functions";
import { titleOf } from "./describe";
import { isLone, kindOf, positionOf, slotOfOther, textOf, type Place } from "./places";
import { describeCallers, writersOf } from "./rights";
import type { Gap } from "./setup";
import type { Lab, Witness } from "./witness";

const MOST_SETTERS = 4;
const MOST_GETTERS = 6;

/** A finding that the live state may end or confirm. */
export interface Suspicion {
  /** What can be said without the chain; undefined where that is nothing. */
  offline?: Finding;
  /** What to report once the chain bears it out. */
  confirmed: Finding;
  /** A single value. The harm is in its being empty, unless it `harmsIfSet`. */
  field?: { slot: bigint; mask: bigint; harmsIfSet?: true };
  /** A right that is kept under each account. `role` is the constant that it lies under. */
  grant?: { slotOf: (account: Address) => bigint; mask: bigint; role?: Hex };
}

/** One finding for each field or role, whichever functions need it. */
export async function explainGaps(lab: Lab, gaps: readonly Gap[]): Promise<Suspicion[]> {
  const keyOf = ({ place }: Gap): string =>
    [
      place.field?.position,
      ...lab.release
        .constantsOf(place)
        .filter(() => !place.field || gaps.some((gap) => gap.place === place && gap.granted)),
    ].join();
  const suspicions: Suspicion[] = [];
  for (const group of groupBy(gaps, keyOf).values()) {
    const suspicion = await explain(
      lab,
      group.toSorted((a, b) => Number(b.isHarmful) - Number(a.isHarmful)),
    );
    if (suspicion) suspicions.push(suspicion);
  }
  return suspicions;
}

async function explain(lab: Lab, group: Gap[]): Promise<Suspicion | undefined> {
  const gap = group[0]!;
  const { place, call, evidence, isHarmful, granted, kind } = gap;
  const caller = BigInt(call.from);
  const isShared = isLone(place);
  const setters = await settersOf(lab, place);
  const isOpen = setters.some(({ rights }) => rights.length === 0);
  // Users fill in their own entries, as by a request before a withdrawal, and the totals that go with them.
  if (isOpen && (!isShared || kind === "live")) return undefined;

  const described = place.field && describeField(place.field);
  const [at = `${call.version.contract.name}.${call.version.entry.name}`, ...aliases] = described?.places.flat() ?? [];
  const where = { aliases, file: described?.file ?? call.version.contract.facts?.source, line: described?.line };
  const functions = [...new Set(group.map((one) => titleOf(one.call.version)))];
  const [subject, isOne] = [listOf(functions, 3), functions.length === 1];
  const who = granted && (await describeCallers(lab, [granted]));
  // An init step may set it through the diamond, which its source does not show.
  const failed = lab.release.failed.filter(({ member }) => member.kind === "init");
  const doubt =
    failed.length > 0 ? ` ${listOf(failed.map(({ id }) => quoted(id)))} could not be run here, and may set it.` : "";

  const usable = await usableAmong(lab, setters);
  if (
    who &&
    kind === "new" &&
    usable.length === 0 &&
    (setters.length > 0 || writersOf(lab, "next", place).length === 0)
  ) {
    const confirmed = createFinding("call-broken", at, {
      ...where,
      severity: doubt ? "warning" : "error",
      message: `${subject} ${isOne ? "is" : "are"} now open only to ${who}. Nobody has that right, and nobody can grant it. ${evidence}${doubt}`,
      hint: "Grant it in an init step of this cut.",
    });
    return { offline: confirmed, confirmed, ...liveCheckOf(lab, place, caller, isShared) };
  }

  const setter = usable[0] ?? setters[0];
  const value = group.find((one) => one.value !== undefined)?.value;
  const entry = setter && (await settingFor(lab, place, setter, granted ? 1n : value));
  const hint = entry
    ? `Add this to \`settings\` in the manifest${entry.includes("…") ? ", with your values" : ""}: \`${entry}\`. Or set it in an init step.`
    : `Set it in an init step of this cut${setter ? `, or call ${titleOf(setter.call.version)} and waive this` : ""}.`;
  const finding = (isConfirmed: boolean): Finding => {
    const lack = who
      ? `${isOne ? "is" : "are"} now open only to ${who}, and ${isConfirmed && kind === "live" ? "the diamond has no such account" : "nothing in this release grants that"}`
      : kind === "new"
        ? `${isOne ? "needs" : "need"} ${textOf(place)}, which is new, and which nothing in this release sets`
        : `${isOne ? "needs" : "need"} a value in ${textOf(place)}${isConfirmed ? ", which is zero on the diamond" : ", where the live code also works with zero"}`;
    // The live code may have been able to grant a new role ahead of the cut.
    const isSure = isConfirmed ? true : kind === "new" && lab.release.isNewField(place);
    return createFinding("setup-missing", at, {
      ...where,
      severity: (isHarmful || (isConfirmed && kind === "meaning")) && isSure && !isOpen && !doubt ? "error" : "warning",
      message: `${subject} ${lack}. ${evidence}${doubt}`,
      hint,
    });
  };
  return {
    offline: kind === "live" ? undefined : finding(false),
    confirmed: finding(true),
    ...liveCheckOf(lab, place, caller, isShared),
  };
}

function liveCheckOf(lab: Lab, place: Place, caller: bigint, isShared: boolean): Pick<Suspicion, "field" | "grant"> {
  const { slot } = place;
  const mask = maskOf(place);
  if (isShared) return { field: { slot, mask } };
  if (!lab.isKeyedBy(place, caller)) return {};
  const slotOf = (account: Address): bigint => slotOfOther(lab.session.machine.lookUp, slot, caller, BigInt(account));
  const role = place.field?.keys.find((key) => key.length === 66 && BigInt(key) !== caller);
  return { grant: { slotOf, mask, role } };
}

/** The calls that give a place a value. */
async function settersOf(lab: Lab, place: Place): Promise<Witness[]> {
  const setters: Witness[] = [];
  for (const { selector } of writersOf(lab, "next", place).slice(0, MOST_SETTERS)) {
    const version = lab.versions.next.get(selector);
    const { witnesses = [] } = version ? await lab.explore("next", version) : {};
    const sets = ({ run }: Witness): boolean =>
      lab.changes("next", run).some((one) => one.value !== 0n && positionOf(one) === positionOf(place));
    setters.push(...witnesses.filter(sets));
  }
  // The plainest first.
  return setters.sort((a, b) => a.call.leaves.length - b.call.leaves.length);
}

/** Those that ask for no right which is itself new, and which nobody gets. */
async function usableAmong(lab: Lab, setters: readonly Witness[]): Promise<Witness[]> {
  const usable: Witness[] = [];
  for (const setter of setters) {
    let isBlocked = false;
    for (const { place } of setter.rights)
      isBlocked ||= !!place && !lab.release.sets(place, setter.call) && (await lab.release.isNew(place));
    if (!isBlocked) usable.push(setter);
  }
  return usable;
}

/** The entry of `settings`, if a getter returns the place and nothing else. */
async function settingFor(lab: Lab, place: Place, setter: Witness, value?: bigint): Promise<string | undefined> {
  const keys = place.field?.keys ?? [];
  const probe = kindOf(place) === "flag" ? 1n : 0x55n;
  const state = lab.storing(EMPTY_STATE, place, probe);
  const reads = ({ selector }: Version): boolean =>
    lab.session.slots.next
      .fieldsAt(place.slot)
      .some((field) => field.offset === place.offset && field.range.isUsedBy(selector));
  const getters = [...lab.versions.next.values()].filter(
    (one) =>
      isView(one.entry) &&
      one.entry.outputs?.length === 1 &&
      (one.entry.inputs ?? []).length === keys.length &&
      reads(one),
  );
  for (const getter of getters.slice(0, MOST_GETTERS)) {
    const call = makeCall(getter, { ...setter.call, value: 0n }, (_, index) => BigInt(keys[index] ?? 0));
    const { ok, returned } = await lab.run("next", call, state);
    if (!ok || String(wordsOf(`0x00000000${returned.slice(2)}`)) !== String(probe)) continue;
    const { inputs = [] } = setter.call.version.entry;
    const role = lab.release
      .constantsOf(place)
      .find(
        (key) =>
          setter.call.leaves.length > 0 &&
          keys.includes(key) &&
          !setter.call.leaves.some((leaf) => leaf.value === BigInt(key)),
      );
    const shownKeys = keys.map((key) => (key === role ? key : "…"));
    const entry = {
      get: nameFor(lab, getter),
      keys: keys.length > 0 ? shownKeys : undefined,
      value: written(place, value),
      set: nameFor(lab, setter.call.version),
      args:
        inputs.length === keys.length + 1
          ? undefined
          : inputs.map((_, index) => (inputs.length === keys.length ? shownKeys[index] : "…")),
    };
    return JSON.stringify(entry, undefined, 1).replace(/\n\s*/g, " ").replaceAll("[ ", "[").replaceAll(" ]", "]");
  }
  return undefined;
}

function written(place: Place, value: bigint | undefined): string | boolean {
  if (value === undefined) return "…";
  const { type } = place.field!.range;
  if (type.kind === "value" && type.encoding === "bool") return true;
  if (kindOf(place) === "address") return accountOf(value.toString(16));
  return kindOf(place) === "other" ? toWord(value) : String(value);
}

/** An overloaded function needs its signature. */
function nameFor(lab: Lab, { entry }: Version): string {
  const namesakes = [...lab.versions.next.values()].filter((one) => one.entry.name === entry.name);
  return namesakes.length > 1 ? signatureOf(entry) : entry.name!;
}
