import { getAddress } from "ethers/address";
import { createHash } from "node:crypto";
import type { Address, Selector } from "../../common/hex";
// What every replay takes for granted. It is all constant, so the same code always gets the same verdict.

export const CALLER: Address = accountOf("ca11e4");
export const DEFAULT_DIAMOND: Address = accountOf("d1a0d");
/** Later than any real deployment, whose immutables may hold its time, and within 32 bits. */
export const NOW = 2_100_000_000n;
export const DAY = 86_400n;
export const ETHER = 10n ** 18n;

/** A recognizable address for a sample. */
export function accountOf(digits: string): Address {
  return getAddress(`0x${digits.padStart(40, "0")}`);
}

/** The diamond's storage, and what the contracts around it reply. */
export interface State {
  slots: ReadonlyMap<bigint, bigint>;
  /** The word that any other contract returns for a selector, instead of the default. */
  replies: ReadonlyMap<Selector, bigint>;
}

export const EMPTY_STATE: State = { slots: new Map(), replies: new Map() };

export function withSlots(state: State, ...changes: Iterable<readonly [bigint, bigint]>[]): State {
  return { ...state, slots: new Map([state.slots, ...changes].flatMap((slots) => [...slots])) };
}

export function withReply(state: State, selector: Selector, word: bigint): State {
  return { ...state, replies: new Map([...state.replies, [selector, word]]) };
}

export function isEmpty({ slots, replies }: State): boolean {
  return slots.size + replies.size === 0;
}

/** `top` over `state`. */
export function merged(state: State, top: State): State {
  return { ...withSlots(state, top.slots), replies: new Map([...state.replies, ...top.replies]) };
}

export const ALL_BITS = (1n << 256n) - 1n;

export function maskOf({ offset, size }: { offset: number; size: number }): bigint {
  return ((1n << BigInt(8 * size)) - 1n) << BigInt(8 * offset);
}

export function valueIn(word: bigint, field: { offset: number; size: number }): bigint {
  return (word & maskOf(field)) >> BigInt(8 * field.offset);
}

export function withValue(word: bigint, field: { offset: number; size: number }, value: bigint): bigint {
  return (word & ~maskOf(field)) | ((value << BigInt(8 * field.offset)) & maskOf(field));
}

/** A word of noise that depends only on its seeds. */
export function noiseOf(...seeds: (bigint | number | string)[]): bigint {
  return BigInt(`0x${createHash("sha256").update(seeds.join()).digest("hex")}`);
}
