import { contentOf, type Field, type Type } from "../layout/model";
import { isMarker } from "../layout/names";
import type { Hazard, StoredRoot } from "../types";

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
  | { kind: "use" | "write"; field: number }
  | { kind: "hazard"; hazard: Hazard }
  /** The code refuses some callers. */
  | { kind: "guard" };

/** A set of facts, one bit each, so that a call costs one `|` however much lies behind it. */
export type FactSet = bigint;

/** Numbers the facts of a compilation. */
export class Facts {
  private readonly all: Fact[] = [];
  private readonly indexes = new Map<string, number>();
  private readonly wholes = new Map<Type, FactSet>();
  private readonly typeIds = new Map<Type, number>();
  private readonly hazardsByKind = new Map<string, FactSet>();

  use(field: number): FactSet {
    return this.intern(`u${field}`, { kind: "use", field });
  }

  write(field: number): FactSet {
    return this.intern(`w${field}`, { kind: "write", field });
  }

  guard(): FactSet {
    return this.intern("guard", { kind: "guard" });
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
    return this.intern(JSON.stringify([fact.root, this.typeKey(fact.type), fact.written, fact.wrapper?.id]), fact);
  }

  /** The fields that copying or deleting a whole value touches. It means nothing by passing over a gap. */
  whole(type: Type): FactSet {
    let facts = this.wholes.get(type);
    if (facts !== undefined) return facts;
    facts = 0n;
    const seen = new Set([type]);
    for (const next of seen) {
      if (next.kind === "array") seen.add(next.element);
      if (next.kind !== "struct") continue;
      for (const { id, name, type: inner } of next.fields) {
        if (inner.kind === "mapping" || isMarker(name)) continue;
        facts |= this.use(id);
        seen.add(inner);
      }
    }
    this.wholes.set(type, facts);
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
