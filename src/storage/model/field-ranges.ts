import { contentOf, lastName, nameOf, sizeOf, WORD, type Field, type StructType, type Type } from "../layout/model";
import { distinctiveWords, looksReserved, looksRetired } from "../layout/names";
import type { Layout } from "./layouts";

/** A field, and the struct that it is a member of. */
export interface Member {
  field: Field;
  struct: StructType;
}

/**
 * A run of bytes that holds one value, mapping or array. Inline structs are flattened into ranges, so that layouts are
 * compared by position, however their fields are grouped. What a mapping or an array holds is a level of its own.
 */
export class FieldRange {
  readonly end: bigint;
  /** The bits of a use mask that code must have to touch the range. */
  readonly needs: bigint;
  /** The members that name it within its level, outermost first. */
  readonly path: Member[];
  /** The path as text; empty for a value that has no name of its own. */
  readonly name: string;
  private cachedChildren?: FieldRange[];
  private cachedIdentity?: string;

  constructor(
    readonly layout: Layout,
    readonly parent: FieldRange | undefined,
    members: Member[],
    readonly start: bigint,
    readonly type: Type,
  ) {
    const named = members.filter(({ field }) => field.name !== "");
    this.end = start + sizeOf(type);
    this.needs = named.reduce((bits, { field }) => bits | (1n << BigInt(field.id)), parent?.needs ?? 0n);
    this.path = named[0] && isHandle(named[0]) ? named.slice(1) : named;
    this.name = this.path.map(({ field }) => field.name).join(".");
  }

  get children(): FieldRange[] {
    const content = contentOf(this.type);
    return (this.cachedChildren ??= content ? rangesOf(this.layout, content, this) : []);
  }

  /** The same in every layout that declares this field at this position. */
  get identity(): string {
    const { parent, layout, start, type } = this;
    const owner = this.path.length > 0 ? ownerOf(this.path.at(-1)!) : layout.root.name;
    return (this.cachedIdentity ??= `${parent?.identity ?? layout.region} ${start} ${owner} ${this.name} ${nameOf(type)}`);
  }

  /** Whether routed code touches it. */
  get used(): boolean {
    return this.isIn(this.layout.used);
  }

  /** Whether it counts against other facets. A state variable does even while no code uses it. */
  get active(): boolean {
    return this.used || (this.path.length === 1 && !!this.path[0]!.field.owner && !this.placeholder);
  }

  /** Room kept for later, which has never held data. */
  get gap(): boolean {
    if (this.used) return false;
    if (this.path.some(({ field }) => looksReserved(field.name))) return true;
    const fixed = this.type.kind === "array" && this.type.length !== undefined;
    return fixed && !looksRetired(this.name.replace(/unused|dummy/gi, ""));
  }

  /** It is declared only to keep other fields in their places. */
  get placeholder(): boolean {
    return !this.used && (this.gap || looksRetired(this.name) || !!this.parent?.placeholder);
  }

  /** The nearest member with a name: its own, or that of the mapping or array that holds it. */
  get member(): Member | undefined {
    return this.path.at(-1) ?? this.parent?.member;
  }

  /** What messages call it. */
  get title(): string {
    return this.name || (this.parent?.title ?? this.layout.root.name);
  }

  get facets(): string[] {
    const users = [...this.layout.facets].filter(([, mask]) => this.isIn(mask)).map(([name]) => name);
    return users.length > 0 ? users : [...this.layout.facets.keys()];
  }

  isUsedBy(selector: string): boolean {
    return !!this.layout.functions.get(selector)?.uses(this);
  }

  private isIn(mask: bigint): boolean {
    return (mask & this.needs) === this.needs;
  }
}

/** The ranges of one level, in order of position. */
export function rangesOf(layout: Layout, type: Type, parent?: FieldRange): FieldRange[] {
  const ranges: FieldRange[] = [];
  const flatten = (inner: Type, start: bigint, members: Member[]): void => {
    if (inner.kind !== "struct") return void ranges.push(new FieldRange(layout, parent, members, start, inner));
    for (const field of inner.fields) {
      flatten(field.type, start + field.slot * WORD + BigInt(field.offset), [...members, { field, struct: inner }]);
    }
  };
  flatten(type, parent ? 0n : layout.start, []);
  return ranges;
}

/** Every range of a layout, outer levels first. A struct that is held in several places is entered once. */
export function allRanges(layout: Layout): FieldRange[] {
  const ranges = [...layout.ranges];
  const entered = new Set<Type>();
  for (const range of ranges) {
    const content = contentOf(range.type);
    if (!content || entered.has(content) || !range.used) continue;
    if (content.kind === "struct") entered.add(content);
    for (const child of range.children) ranges.push(child);
  }
  return ranges;
}

/** The ranges of a level that share a byte with a range. */
export function overlapping(ranges: FieldRange[], { start, end }: { start: bigint; end: bigint }): FieldRange[] {
  const first = firstIndex(ranges, (range) => range.end > start);
  return ranges.slice(
    first,
    firstIndex(ranges, (range) => range.start >= end),
  );
}

/** The first index at which `holds` is true, given that it stays true from there on. */
export function firstIndex<T>(items: T[], holds: (item: T) => boolean): number {
  let [low, high] = [0, items.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (holds(items[middle]!)) high = middle;
    else low = middle + 1;
  }
  return low;
}

/** The struct or contract that declares a member. */
export function ownerOf({ field, struct }: Member): string {
  return field.owner ?? struct.name;
}

/** Whether a state variable is only a way to a struct, as `s` is in `AppStorage s`, and so no name of its data. */
function isHandle({ field: { name, owner, type, slot }, struct }: Member): boolean {
  if (!owner || type.kind !== "struct") return false;
  const own = distinctiveWords(lastName(type.name));
  const saysNoMore = distinctiveWords(name).every((word) => own.includes(word));
  if (!saysNoMore && !(slot === 0n && /(storage|state|store|layout)$/i.test(type.name))) return false;
  return struct.fields.filter((other) => other.type === type).length === 1;
}
