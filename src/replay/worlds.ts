import type { SlotField } from "../storage/index";
import type { ChangedPair } from "./functions";
import type { Upgraded } from "./init-steps";
import type { Misread } from "./misread";
import type { ReplaySession, Side } from "./session";
import { DAY, maskOf, NOW, type State } from "./state";

/** Reads come a day after the writes, so that what accrues with time shows. */
export const LATER = { time: NOW + DAY + 60n };

/** The same calls made on a diamond that keeps the old code, one that always had the new, and one that is upgraded. */
export interface Worlds {
  old: State;
  next: State;
  /** With and without what only the new code needed to get past its guards. A misread has to show in both. */
  mixed: [Upgraded, ...Upgraded[]];
  writes: Misread["writes"];
  /** What the calls changed in each version. */
  oldWrites: ReadonlyMap<bigint, bigint>;
  nextWrites: ReadonlyMap<bigint, bigint>;
}

export function differingSlots({ oldWrites, nextWrites }: Pick<Worlds, "oldWrites" | "nextWrites">): bigint[] {
  const slots = new Set([...oldWrites.keys(), ...nextWrites.keys()]);
  return [...slots].filter((slot) => oldWrites.get(slot) !== nextWrites.get(slot));
}

/** The field whose bytes the two versions wrote differently, and how they differ. */
export function causeOf(
  session: ReplaySession,
  reader: ChangedPair,
  { old, next, oldWrites, nextWrites }: Worlds,
  oldSlots: bigint[],
  newSlots: bigint[],
): Pick<Misread, "field" | "kind"> {
  const changedIn = (side: Side, slots: bigint[]): { slot: bigint; field: SlotField }[] =>
    slots.flatMap((slot) => {
      const changedBits = (old.slots.get(slot) ?? 0n) ^ (next.slots.get(slot) ?? 0n);
      const isRead = (field: SlotField): boolean => field.range.isUsedBy(reader[side].selector);
      const fields = session.usedFields(side, slot).filter((field) => (changedBits & maskOf(field)) !== 0n);
      return (fields.some(isRead) ? fields.filter(isRead) : fields).map((field) => ({ slot, field }));
    });
  const givenUp = oldSlots.flatMap((slot) => session.usedFields("old", slot).map((field) => ({ slot, field })));
  const [lost = givenUp[0]] = changedIn("old", oldSlots);
  if (!lost) return { field: changedIn("next", newSlots)[0]?.field, kind: "moved" };
  const { slot, field } = lost;
  if (nextWrites.has(slot) && oldWrites.get(slot) !== nextWrites.get(slot)) return { field, kind: "encoding" };
  const elsewhere = [...nextWrites.keys()].filter((other) => !oldWrites.has(other));
  const isSameField = (other: bigint): boolean =>
    session.slots.next.fieldsAt(other).some(({ position }) => position === field.position);
  return { field, kind: elsewhere.some(isSameField) ? "rekeyed" : "moved" };
}
