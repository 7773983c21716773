// Which values of storage a run used, and whose they are.
import { bytesOf, hashHex, toWord, type Hex } from "../../common/hex";
import { quoted } from "../../common/words";
import { describeOwnField, type HashLookup, type SlotField } from "../../storage/index";
import { maskOf, valueIn } from "../evm/state";
import type { Run } from "../evm/transaction";
import type { ReplaySession, Side } from "../session";

/** One value in storage. A slot that cannot be traced to a declaration is one value of 32 bytes. */
export interface Place {
  slot: bigint;
  offset: number;
  size: number;
  field?: SlotField;
}

export type Stored = Place & { value: bigint };
export type Change = Stored & { before: bigint };

/** The values that code of one side keeps in a slot. */
export function placesIn(session: ReplaySession, side: Side, slot: bigint): Place[] {
  let taken = 0n;
  const fields = session.usedFields(side, slot).filter((field) => {
    const isFree = (taken & maskOf(field)) === 0n;
    taken |= maskOf(field);
    return isFree;
  });
  if (fields.length === 0) return [{ slot, offset: 0, size: 32 }];
  return fields.map((field) => ({ slot, offset: field.offset, size: field.size, field }));
}

/** What a run of a function found in the places that the function uses. */
export function readBy(session: ReplaySession, side: Side, selector: string, run: Run): Stored[] {
  return [...run.reads].flatMap(([slot, word]) => {
    const all = placesIn(session, side, slot);
    const isUsed = ({ offset }: Place): boolean =>
      session.slots[side].fieldsAt(slot).some((field) => field.offset === offset && field.range.isUsedBy(selector));
    // The analysis does not follow a call that the diamond makes to itself.
    const used = all.length > 1 && all.some(isUsed) ? all.filter(isUsed) : all;
    return used.map((place) => ({ ...place, value: valueIn(word, place) }));
  });
}

/** What a run changed, apart from its locks. */
export function changesBy(session: ReplaySession, side: Side, run: Run): Change[] {
  const locks = run.trace?.locks ?? [];
  return [...run.writes].flatMap(([slot, word]) =>
    placesIn(session, side, slot)
      .map((place) => ({ ...place, value: valueIn(word, place), before: valueIn(run.reads.get(slot) ?? 0n, place) }))
      .filter(({ value, before }) => value !== before && !(locks.includes(slot) && value < 3n)),
  );
}

export function kindOf({ field }: Place): "flag" | "address" | "number" | "other" {
  if (!field) return "number";
  const { type } = field.range;
  if (type.kind === "enum") return "flag";
  if (type.kind !== "value") return "other";
  if (type.encoding === "bool") return "flag";
  return type.encoding === "address" ? "address" : /^(u?int|word)/.test(type.encoding) ? "number" : "other";
}

/** Whether it is a field of its root, rather than a part of an entry of a mapping or an array. */
export function isLone({ field }: Place): boolean {
  return field !== undefined && !field.range.parent;
}

export function isSamePlace(a: Place, b: Place): boolean {
  return a.slot === b.slot && a.offset === b.offset;
}

/** The same for all entries of one mapping or array. */
export function positionOf({ field, slot }: Place): string {
  return field?.position ?? String(slot);
}

export function nameOf({ field }: Place): string {
  return field ? describeOwnField(field).name : "a computed slot";
}

export function textOf({ field, slot }: Place): string {
  return field ? describeOwnField(field).text : `the slot ${quoted(toWord(slot))}`;
}

/** Whether a word holds an account, at either of its ends. */
export function holds(word: bigint, account: bigint): boolean {
  return word === account || word === account << 96n;
}

/** The hashes that a slot comes from, by their bytes, the innermost first. */
export function preimagesOf(lookUp: HashLookup, slot: bigint): Hex[] {
  const origin = lookUp(slot);
  if (!origin) return [];
  return [origin.preimage, ...wordsIn(origin.preimage).flatMap((word) => preimagesOf(lookUp, word))];
}

/** Whether a slot is counted from an account: by a mapping's key, or by a key that is a hash of it. */
export function isKeyedBy(lookUp: HashLookup, slot: bigint, account: bigint): boolean {
  return preimagesOf(lookUp, slot).some((preimage) => preimage.includes(digitsOf(account)));
}

/** The slot that another account has where `account` has this one. */
export function slotOfOther(lookUp: HashLookup, slot: bigint, account: bigint, other: bigint): bigint {
  const origin = lookUp(slot);
  if (!origin) return slot;
  const preimage = wordsIn(origin.preimage).reduce(
    (text, word) => text.replace(toWord(word).slice(2), toWord(slotOfOther(lookUp, word, account, other)).slice(2)),
    origin.preimage,
  );
  return BigInt(hashHex(preimage.replaceAll(digitsOf(account), digitsOf(other)))) + slot - origin.hash;
}

/** Counted from the end, where a mapping's slot stands after a key of any length. */
function wordsIn(preimage: Hex): bigint[] {
  const whole = Math.floor(bytesOf(preimage).length / 32);
  return (preimage.slice(preimage.length - 64 * whole).match(/.{64}/g) ?? []).map((word) => BigInt(`0x${word}`));
}

function digitsOf(account: bigint): string {
  return toWord(account).slice(-40);
}
