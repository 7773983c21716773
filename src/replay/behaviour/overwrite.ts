// Finds a call that anyone may make for free, and that decides a value which other code writes only for a caller with a
// right, for payment, or under the caller's own key.
import { isView } from "../../common/abi";
import { listOf, quoted } from "../../common/words";
import { makeCall, type Call } from "../calls";
import { NOW, valueIn } from "../evm/state";
import type { Side } from "../session";
import { SECOND_STRANGER, UNKNOWN_USER } from "./cast";
import { holds, isLone, isSamePlace, kindOf, positionOf, textOf, type Change } from "./places";
import { describeCallers, writersOf } from "./rights";
import { hasStake } from "./stake";
import type { Harm, Lab, Witness } from "./witness";

/** How many of the functions that write a field are run. Of the others, the source has to show a guard. */
const MOST_WRITERS = 6;

/** On what terms a function writes a field. */
type Terms = "guarded" | "paid" | "own" | "free";

export async function overwriting(lab: Lab, witness: Witness): Promise<Harm | undefined> {
  const changes = lab.changes(witness.side, witness.run).filter(({ field }) => field);
  const judged = changes.filter((change) => !isCommon(lab, witness, change));
  if (judged.length === 0 || (await hasStake(lab, witness))) return undefined;
  const chosen = await chosenAmong(lab, witness, judged);
  for (const change of judged) {
    const isChosen = chosen.includes(change);
    if (!isChosen && !isSwitched(lab, witness, change, changes)) continue;
    const harm = await judge(lab, witness, change, isChosen);
    if (harm) return harm;
  }
  return undefined;
}

/** Whether more functions without a guard write a field than are run. */
function isCommon(lab: Lab, { side }: Witness, change: Change): boolean {
  const live = writersOf(lab, "old", change);
  let open = 0;
  return (live.length > 0 ? live : writersOf(lab, side, change)).some(
    ({ guarded }) => !guarded && ++open > MOST_WRITERS,
  );
}

/** The values that follow an argument or the caller. One that follows the time, an oracle or other data is a keeper's work. */
async function chosenAmong(lab: Lab, { side, call, state, run: first }: Witness, changes: Change[]): Promise<Change[]> {
  const chosen = new Set<Change>();
  const others = [{ ...call, from: SECOND_STRANGER }, ...call.leaves.slice(0, 8).map((_, at) => nudged(call, at))];
  for (const other of others) {
    const run = await lab.run(side, other, state);
    // An argument may choose the entry from which a value is copied, which is no choice of the value.
    if (!run.ok || [...run.reads.keys()].some((slot) => !first.reads.has(slot) && !run.writes.has(slot))) continue;
    for (const change of changes) {
      const word = run.trace!.stores.get(change.slot)?.at(-1);
      if (word !== undefined && valueIn(word, change) !== change.value) chosen.add(change);
    }
  }
  return [...chosen];
}

function nudged(call: Call, at: number): Call {
  return makeCall(call.version, call, ({ type }, index) => {
    const { value } = call.leaves[index]!;
    if (index !== at) return value;
    if (typeof value === "string") return `0x79${value.slice(4)}`;
    if (type === "address") return UNKNOWN_USER;
    return type.startsWith("bytes") ? value ^ (1n << 255n) : value ^ 1n;
  });
}

/** A flag or an address that is set or cleared whenever anyone asks. One that is due only at some time or state is not. */
function isSwitched(lab: Lab, { run, needs }: Witness, change: Change, changes: readonly Change[]): boolean {
  const isSwitch = kindOf(change) === "flag" || (kindOf(change) === "address" && change.value === 0n);
  const isConditional = needs.some(
    (need) => kindOf(need) !== "address" && !changes.some((other) => isSamePlace(other, need)),
  );
  const asksOthers = run.calls.some(({ kind }) => kind === "static") || lab.transfers(run).length > 0;
  const keepsTime = changes.some(({ value }) => value === NOW);
  return isSwitch && !isConditional && !asksOthers && (!run.usesTime || (keepsTime && needs.length === 0));
}

async function judge(lab: Lab, witness: Witness, change: Change, isChosen: boolean): Promise<Harm | undefined> {
  const { selector } = witness.call.version;
  const isOwn = isOwnEntry(lab, witness, change);
  const live = writersOf(lab, "old", change);
  const side: Side = live.length > 0 ? "old" : witness.side;
  const all = live.length > 0 ? live : writersOf(lab, side, change);
  if (live.length === 0 && isOwn) return undefined;
  const writers = all.filter((writer) => side !== witness.side || writer.selector !== selector);
  if (writers.length === 0) return isChosen ? newSetting(lab, witness, change) : undefined;
  const open = writers.filter(({ guarded }) => !guarded);

  const guarded: Witness[] = [];
  const names: string[] = [];
  for (const writer of [...open, ...writers.filter((one) => one.guarded)].slice(0, MOST_WRITERS)) {
    const version = lab.versions[side].get(writer.selector);
    const { witnesses = [] } = version ? await lab.explore(side, version) : {};
    const terms = witnesses.length > 0 ? [] : [writer.guarded ? "guarded" : "free"];
    for (const other of witnesses) terms.push(await termsOf(lab, other, change));
    if (terms.includes("free") || (isOwn && terms.includes("own"))) return undefined;
    if (!terms.includes("guarded")) continue;
    guarded.push(...witnesses);
    names.push(version ? quoted(version.entry.name!) : "the diamond's core");
  }
  if (names.length === 0 && !isChosen) return undefined;
  const who = guarded.length > 0 ? await describeCallers(lab, guarded) : "a caller with a right";
  const effect = `sets ${textOf(change)}`;
  const terms =
    names.length > 0
      ? `${listOf(names, 3)} ${names.length > 1 ? "write" : "writes"} only for ${who}`
      : "other functions write only for the caller's own account, or for payment";
  return { kind: "overwrite", text: `${effect}, which ${terms}`, effect, isCertain: names.length > 0 };
}

async function termsOf(lab: Lab, witness: Witness, change: Change): Promise<Terms> {
  if (witness.rights.length > 0) return "guarded";
  if (await hasStake(lab, witness)) return "paid";
  const written = lab.changes(witness.side, witness.run).filter((one) => positionOf(one) === positionOf(change));
  return written.length > 0 && written.every((one) => isOwnEntry(lab, witness, one)) ? "own" : "free";
}

/** It lies under the caller's address, or in an empty entry that the same call gives to the caller. */
function isOwnEntry(lab: Lab, { side, call, run }: Witness, change: Change): boolean {
  const caller = BigInt(call.from);
  const keys = change.field!.keys.join();
  const isClaim = (one: Change): boolean =>
    one.before === 0n && holds(one.value, caller) && one.field?.keys.join() === keys && !isLone(one);
  return lab.isKeyedBy(change, caller) || lab.changes(side, run).some(isClaim);
}

/** No other code shows who should write a new field. A lone value that others act on is a setting all the same. */
function newSetting(lab: Lab, { side, call }: Witness, change: Change): Harm | undefined {
  const { selector } = call.version;
  if (!isLone(change) || !call.leaves.some(({ value }) => value === change.value)) return undefined;
  const conducts = lab.session.slots[side]
    .fieldsAt(change.slot)
    .filter(({ offset }) => offset === change.offset)
    .flatMap(({ range }) => [...range.layout.functions.values()].filter((one) => one.does("reads", range)));
  const users = conducts.flatMap((one) => {
    const entry = one.selector === selector ? undefined : lab.versions[side].get(one.selector)?.entry;
    return entry && !isView(entry) ? quoted(entry.name!) : [];
  });
  const hasGuards = [...lab.versions[side].values()].some(
    ({ contract, selector: other }) => contract.facts?.analysis.entries[other]?.guarded,
  );
  if (users.length === 0 || !hasGuards) return undefined;
  const text = `sets ${textOf(change)}, on which ${listOf([...new Set(users)], 3)} ${users.length > 1 ? "rely" : "relies"}`;
  return { kind: "overwrite", text, isCertain: false };
}
