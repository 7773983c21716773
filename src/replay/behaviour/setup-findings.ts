import { signatureOf } from "../../common/abi";
import { createFinding, type Finding } from "../../common/findings";
import { groupBy } from "../../common/group";
import type { Address, Hex } from "../../common/hex";
import { listOf, quoted } from "../../common/words";
import { placeOfFunction } from "../../rules/diamond-contract";
import { describeOwnField } from "../../storage/index";
import { maskOf } from "../evm/state";
import { titleOf } from "./describe";
import { isLone, positionOf, slotOfOther, textOf, type Place } from "./places";
import { describeCallers, writersOf } from "./rights";
import { hintFor } from "./setting-hint";
import type { Gap } from "./setup";
import type { Lab, Witness } from "./witness";

const MOST_SETTERS = 4;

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
  const keyOf = ({ place, granted }: Gap): string =>
    [place.field?.position, ...(granted || !place.field ? lab.release.constantsOf(place) : [])].join();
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
  const { place, call, evidence, isHarmful, granted, kind } = group[0]!;
  const setters = await settersOf(lab, place);
  const isOpen = setters.some(({ rights }) => rights.length === 0);
  // Users fill in their own entries, as by a request before a withdrawal, and the totals that go with them.
  if (isOpen && (!isLone(place) || kind === "live")) return undefined;

  const { at, ...where } = placeOfGap(group[0]!);
  const functions = [...new Set(group.map((one) => titleOf(one.call.version)))];
  const who = granted && (await describeCallers(lab, [granted]));
  const [is, needs] = functions.length === 1 ? ["is", "needs"] : ["are", "need"];
  const opening = `${listOf(functions, 3)} ${who ? `${is} now open only to ${who}` : needs}`;
  // An init step may set it through the diamond, which its source does not show.
  const failed = lab.release.failed.flatMap(({ id, member }) => (member.kind === "init" ? quoted(id) : []));
  const proof = failed.length > 0 ? `${evidence} ${listOf(failed)} could not be run here, and may set it.` : evidence;
  const liveCheck = liveCheckOf(lab, place, BigInt(call.from));

  const usable = await usableAmong(lab, setters);
  const hasUnrunWriter = setters.length === 0 && writersOf(lab, "next", place).length > 0;
  if (who && kind === "new" && usable.length === 0 && !hasUnrunWriter) {
    const confirmed = createFinding("call-broken", at, {
      ...where,
      severity: failed.length > 0 ? "warning" : "error",
      message: `${opening}. Nobody has that right, and nobody can grant it. ${proof}`,
      hint: "Grant it in an init step of this cut.",
    });
    return { offline: confirmed, confirmed, ...liveCheck };
  }

  const value = granted ? 1n : group.find((one) => one.value !== undefined)?.value;
  const hint = await hintFor(lab, place, usable[0] ?? setters[0], value);
  const isNewField = lab.release.isNewField(place);
  const finding = (isConfirmed: boolean): Finding => {
    // The live code may have been able to grant a new role ahead of the cut.
    const showsHarm = isConfirmed ? isHarmful || kind === "meaning" : isHarmful && isNewField;
    return createFinding("setup-missing", at, {
      ...where,
      severity: showsHarm && !isOpen && failed.length === 0 ? "error" : "warning",
      message: `${opening}${describeLack(group[0]!, isNewField, isConfirmed)}. ${proof}`,
      hint,
    });
  };
  return { offline: kind === "live" ? undefined : finding(false), confirmed: finding(true), ...liveCheck };
}

function placeOfGap({ place: { field }, call }: Gap): Pick<Finding, "at" | "aliases" | "file" | "line"> {
  if (!field) return placeOfFunction(call.version.contract, signatureOf(call.version.entry));
  const { places, file, line } = describeOwnField(field);
  const [at, ...aliases] = new Set(places.flat());
  return { at: at!, aliases, file, line };
}

function describeLack({ place, kind, granted }: Gap, isNewField: boolean, isConfirmed: boolean): string {
  if (granted)
    return kind === "live" ? ", and the diamond has no such account" : ", and nothing in this release grants that";
  if (kind !== "new")
    return ` a value in ${textOf(place)}, ${isConfirmed ? "which is zero on the diamond" : "where the live code also works with zero"}`;
  return isNewField
    ? ` ${textOf(place)}, which is new, and which nothing in this release sets`
    : ` an entry under a new key of ${textOf(place)}, which nothing in this release sets`;
}

function liveCheckOf(lab: Lab, place: Place, caller: bigint): Pick<Suspicion, "field" | "grant"> {
  const { slot } = place;
  const mask = maskOf(place);
  if (isLone(place)) return { field: { slot, mask } };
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
