import { byteLength, hashHex, toWord, type Hex } from "../../common/hex";
import { once, oncePer } from "../../common/once";
import { areSame } from "../compare/agreement";
import { placesOf, rootPlaces } from "../explain/wording";
import { contentOf, sizeOf, WORD } from "../layout/model";
import { allRanges, overlapping, type FieldRange } from "../model/field-ranges";
import { layoutsOf, rememberedLayout, type Layout } from "../model/layouts";
import type { Participant, StorageHistory } from "../types";

/** A declared value that lies in one slot, or the head of a mapping or an array. */
export interface SlotField {
  range: FieldRange;
  /** The bytes that it takes in the slot, counted from the low end. */
  offset: number;
  size: number;
  /** The same for every entry of one mapping or array, in any version that keeps the field's position. */
  position: string;
  slot: bigint;
  /** The mapping keys that lead to the slot, outermost first. */
  keys: Hex[];
  /** The slot holds the contents of a long `bytes` or `string`, rather than its length. */
  isContent?: true;
}

/** The hash that a slot is counted from, with the bytes that were hashed. */
export type HashLookup = (slot: bigint) => { hash: bigint; preimage: Hex } | undefined;

type Located = Omit<SlotField, "slot">;
type Place = Pick<SlotField, "position" | "keys">;

/** Says which declared fields a concrete slot holds, by following the hashes that running code computed back to a root. */
export class SlotMap {
  readonly fieldsAt = oncePer((slot: bigint): SlotField[] => this.resolve(slot).map((field) => ({ ...field, slot })));
  private readonly layouts: Layout[];
  /** The optimizer hashes the constant slot of an array at compile time, so no run shows that hash. */
  private readonly foldedHashes = once(() =>
    this.layouts
      .flatMap(({ ranges }) => ranges.filter(hasContentAtHash))
      .map(({ start }) => toWord(start / WORD))
      .map((preimage) => ({ hash: BigInt(hashHex(preimage)), preimage })),
  );

  constructor(
    participants: readonly Participant[],
    private readonly lookUp: HashLookup,
    history?: StorageHistory,
  ) {
    const isNumbered = ({ root }: Layout): boolean => /^0x[\da-f]+$/.test(root.slot) && root.kind !== "overlay";
    // A declared field says more than a raw slot at the same place, so it comes first.
    this.layouts = layoutsOf(participants)
      .concat(history?.roots.map((root) => rememberedLayout(root, history.epoch)) ?? [])
      .filter((layout) => layout.lasting && isNumbered(layout))
      .sort((a, b) => Number(a.raw) - Number(b.raw));
  }

  /** Whether a field of another version has the same name, type and position here. */
  declares({ slot, range }: SlotField): boolean {
    return this.fieldsAt(slot).some((field) => isSameField(field.range, range));
  }

  /** The roots that a function uses, each by what a waiver may call it. */
  rootsOf(selector: string): string[][] {
    return this.layouts.filter(({ functions }) => functions.has(selector)).map(rootPlaces);
  }

  /** The bytes of the roots and fields with these names. A `shifting` field takes the rest of its root along. */
  spansOf(names: ReadonlySet<string>, shifting: ReadonlySet<string>): Span[] {
    return this.layouts.flatMap((layout) => {
      if (names.has(rootPlaces(layout).at(-1)!)) return [layout];
      return allRanges(layout).flatMap((range) => {
        const own = range.path.map((member) => placesOf(range, member).at(-1)!);
        const { start, end } = outermost(range);
        const isShifting = !range.parent && own.some((name) => shifting.has(name));
        return own.some((name) => names.has(name)) ? { start, end: isShifting ? start + NEAR * WORD : end } : [];
      });
    });
  }

  private resolve(slot: bigint): Located[] {
    const direct = this.layouts.flatMap(({ ranges }) => fieldsIn(ranges, slot, { position: "", keys: [] }));
    if (direct.length > 0) return direct;
    const origin = this.lookUp(slot) ?? this.foldedHashes().find(({ hash }) => slot >= hash && slot - hash < NEAR);
    if (!origin || byteLength(origin.preimage) < 32) return [];
    const key = origin.preimage.slice(0, -64);
    const holders = this.fieldsAt(BigInt(`0x${origin.preimage.slice(-64)}`));
    return holders.flatMap((holder) => contentsOf(holder, key, slot - origin.hash));
  }
}

export interface Span {
  start: bigint;
  end: bigint;
}

/** Whether a field, or the mapping or array that holds it, shares a byte with a span. */
export function isWithin({ range }: SlotField, { start, end }: Span): boolean {
  const top = outermost(range);
  return top.start < end && start < top.end;
}

function outermost(range: FieldRange): FieldRange {
  return range.parent ? outermost(range.parent) : range;
}

/** How far from a hash a slot may lie and still be counted from it. */
export const NEAR = 1n << 24n;

/** The values of two mappings look alike, so the fields that hold them have to agree too. */
function isSameField(a: FieldRange, b: FieldRange): boolean {
  if (!areSame(a, b)) return false;
  return a.name !== "" || !a.parent || !b.parent || isSameField(a.parent, b.parent);
}

function hasContentAtHash({ type }: FieldRange): boolean {
  return type.kind === "array" ? type.length === undefined : type.kind === "value" && type.encoding === "bytes";
}

function contentsOf(holder: SlotField, key: Hex, distance: bigint): Located[] {
  const { range, position, keys } = holder;
  if (range.type.kind === "mapping") return fieldsIn(range.children, distance, { position, keys: [...keys, key] });
  if (key !== "0x" || !hasContentAtHash(range)) return [];
  return range.type.kind === "array" ? elementsOf(range, distance, holder) : [{ ...holder, isContent: true }];
}

function elementsOf(array: FieldRange, distance: bigint, place: Place): Located[] {
  const size = sizeOf(contentOf(array.type)!);
  if (size >= WORD) return fieldsIn(array.children, distance % (size / WORD), place);
  const [first] = fieldsIn(array.children, 0n, place);
  return Array.from({ length: Number(WORD / size) }, (_, index) => ({ ...first!, offset: index * Number(size) }));
}

function fieldsIn(ranges: FieldRange[], slot: bigint, { position, keys }: Place): Located[] {
  const start = slot * WORD;
  return overlapping(ranges, { start, end: start + WORD }).flatMap((range) => {
    const place = { position: `${position}/${range.start}`, keys };
    if (range.type.kind === "array" && range.type.length !== undefined)
      return elementsOf(range, slot - range.start / WORD, place);
    return { ...place, range, offset: Number(range.start - start), size: Number(range.end - range.start) };
  });
}
