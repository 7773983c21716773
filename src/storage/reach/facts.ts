import { contentOf, type Field, type Type } from "../layout/model";
import { isMarker } from "../layout/names";
import type { Hazard, StoredRoot, Touch } from "../types";

export interface RootFact {
  kind: "root";
  root: Omit<StoredRoot, "type" | "types">;
  type: Type;
  written: boolean;
  /** For a raw root seen through a struct such as `AddressSlot`, that struct's only member. */
  wrapper?: Field;
}

/** Something that running a function may do. */
export type Fact =
  | RootFact
  | { kind: "use"; field: number }
  | { kind: "touch"; how: Touch; field: number }
  /** For a raw root, which has no fields: `mask` is what its entry keeps. */
  | { kind: "raw"; how: Touch; root: RootFact; mask: bigint }
  | { kind: "store"; field: number; value: string }
  | { kind: "hazard"; hazard: Hazard };

/** A set of facts, one bit each, so that a call costs one `|` however much lies behind it. */
export type FactSet = bigint;

/** Numbers the facts of a compilation. */
export class Facts {
  private readonly all: Fact[] = [];
  private readonly indexes = new Map<string, number>();
  private readonly wholes = new Map<Touch | undefined, Map<Type, FactSet>>();
  private readonly typeIds = new Map<Type, number>();
  private readonly hazardsByKind = new Map<string, FactSet>();

  /** The hazards of raw slots that a call chooses. They are none in a function that can only read. */
  chosenSlots: FactSet = 0n;

  use(field: number): FactSet {
    return this.intern(`u${field}`, { kind: "use", field });
  }

  touch(how: Touch, field: number): FactSet {
    return this.intern(`${how}${field}`, { kind: "touch", how, field });
  }

  /** The same for each raw root among some facts. */
  touchRaw(how: Touch, roots: FactSet, mask: bigint): FactSet {
    return this.list(roots).reduce((all, root) => {
      if (root.kind !== "root" || root.root.kind !== "raw" || mask === 0n) return all;
      return all | this.intern(`${how} ${mask} ${this.rootKey(root)}`, { kind: "raw", how, root, mask });
    }, 0n);
  }

  store(field: number, value: string): FactSet {
    return this.intern(`s${field} ${value}`, { kind: "store", field, value });
  }

  hazard(hazard: Hazard): FactSet {
    const fact = this.intern(JSON.stringify(hazard), { kind: "hazard", hazard });
    this.hazardsByKind.set(hazard.kind, this.hazards(hazard.kind) | fact);
    return fact;
  }

  hazards(kind: Hazard["kind"]): FactSet {
    return this.hazardsByKind.get(kind) ?? 0n;
  }

  root(fact: RootFact): FactSet {
    return this.intern(this.rootKey(fact), fact);
  }

  /** The fields that copying or deleting a whole value touches. It means nothing by passing over a gap. */
  whole(type: Type, how?: Touch): FactSet {
    if (!this.wholes.has(how)) this.wholes.set(how, new Map());
    let facts = this.wholes.get(how)!.get(type);
    if (facts !== undefined) return facts;
    facts = 0n;
    const seen = new Set([type]);
    for (const next of seen) {
      if (next.kind === "array") seen.add(next.element);
      if (next.kind !== "struct") continue;
      for (const { id, name, type: inner } of next.fields) {
        const isData = inner.kind !== "mapping" && !isMarker(name);
        // Where a struct is replaced, it matters how far it reaches, so every field counts. Only its gaps are wiped.
        const counts = how === "replaces" || (how === "wipes" ? isMarker(name) : isData);
        if (counts) facts |= how ? this.touch(how, id) : this.use(id);
        if (isData) seen.add(inner);
      }
    }
    this.wholes.get(how)!.set(type, facts);
    return facts;
  }

  list(set: FactSet): Fact[] {
    const digits = set.toString(16);
    const facts: Fact[] = [];
    for (const { 0: digit, index } of digits.matchAll(/[^0]/g)) {
      const first = (digits.length - 1 - index) * 4;
      for (let bit = 0; bit < 4; bit++) if ((parseInt(digit, 16) >> bit) & 1) facts.push(this.all[first + bit]!);
    }
    return facts;
  }

  private rootKey({ root, type, written, wrapper }: RootFact): string {
    return JSON.stringify([root, this.typeKey(type), written, wrapper?.id]);
  }

  private typeKey(type: Type): string {
    if (type.kind === "value") return type.name;
    if ("manual" in type) return `${type.kind}(${this.typeKey(contentOf(type)!)})`;
    if (type.kind === "struct" && type.name === "") {
      return `${type.slots}:${type.fields[0]!.slot}:${this.typeKey(type.fields[0]!.type)}`;
    }
    if (!this.typeIds.has(type)) this.typeIds.set(type, this.typeIds.size);
    return `#${this.typeIds.get(type)}`;
  }

  private intern(key: string, fact: Fact): FactSet {
    let index = this.indexes.get(key);
    if (index === undefined) this.indexes.set(key, (index = this.all.push(fact) - 1));
    return 1n << BigInt(index);
  }
}
