import { toWord } from "../common/hex";
import type { SlotField } from "../storage/index";
import { valueWith, type Comparison, type Move } from "./getter-comparison";
import { noiseIn } from "./noise";
import { observe } from "./observation";
import type { Side } from "./session";
import { DAY, maskOf, NOW } from "./evm/state";

const MOST_SLOTS = 4;

export async function findMovedSlot(comparison: Comparison): Promise<Move | undefined> {
  const { replayer, pair, calls, runs, key } = comparison;
  const { session } = replayer;
  const only = (side: Side, other: Side): bigint[] =>
    [...runs[side].reads.keys()].filter((slot) => !runs[other].reads.has(slot));
  const [lost, gained] = [only("old", "next"), only("next", "old")];
  const lostFields = new Set(lost.flatMap((slot) => session.usedFields("old", slot)).map(({ position }) => position));
  const isOtherLiveData = (slot: bigint): boolean =>
    session.usedFields("old", slot).some(({ position }) => !lostFields.has(position));
  if (gained.some(isOtherLiveData)) return undefined;

  const dependsOn = async (side: Side, slot: bigint, fields: SlotField[]): Promise<boolean> => {
    const value = observe(calls[side], runs[side]).get(key);
    const word = runs[side].reads.get(slot)!;
    const mask = fields.reduce((bits, field) => bits | maskOf(field), 0n);
    const other = (word & mask) === 0n ? word | noiseIn(fields, slot, { seed: 2, style: "modest" }) : word & ~mask;
    return (await valueWith(comparison, side, [[slot, other]])) !== value;
  };
  const targets: bigint[] = [];
  for (const slot of gained.slice(0, MOST_SLOTS))
    if (await dependsOn("next", slot, session.usedFields("next", slot))) targets.push(slot);

  for (const from of targets.length > 0 ? lost.slice(-MOST_SLOTS) : []) {
    for (const field of session.usedFields("old", from)) {
      const isRekeyed = (slot: bigint): boolean =>
        session
          .usedFields("old", slot)
          .some((other) => other.position === field.position && other.keys.join() !== field.keys.join());
      const rekeyed = targets.find(isRekeyed);
      const fresh = targets.find((slot) => session.usedFields("old", slot).length === 0);
      const isGivenUp = !session.slots.next
        .fieldsAt(from)
        .some(({ range, offset }) => offset === field.offset && range.isUsedBy(pair.next.selector));
      const move: Move | undefined =
        rekeyed !== undefined
          ? { field, from, to: rekeyed, kind: "rekeyed" }
          : fresh !== undefined && isGivenUp
            ? { field, from, to: fresh, kind: "moved" }
            : undefined;
      if (!move || !(await dependsOn("old", from, [field]))) continue;
      if (move.kind === "moved") return move;
      const constants = await session.changedConstant(field, move.to);
      if (constants ? constants === "replaced" : await isKeyedByCall(comparison, move)) return move;
    }
  }
  return undefined;
}

/** A key that is a constant, or comes from the time or from other data, as "the last epoch" does, is part of the logic. */
async function isKeyedByCall(
  { replayer: { session }, calls, states }: Comparison,
  { from, field }: Move,
): Promise<boolean> {
  if (calls.old.leaves.length === 0 && !field.keys.includes(toWord(BigInt(calls.old.from)))) return false;
  const fill = (slot: bigint): bigint => noiseIn(session.usedFields("old", slot), slot, { seed: 2, style: "modest" });
  return (await session.run("old", calls.old, states.old, { fill, time: NOW + 400n * DAY })).reads.has(from);
}
