import { createHash } from "node:crypto";
import type { Type } from "../layout/model";
import { shapesOf, storeType } from "../layout/stored";
import { overlapping, type FieldRange } from "./field-ranges";

/**
 * A layout's outer ranges as text, for telling cheaply that two layouts cannot clash. Hundreds of facets may each have
 * a copy of one struct, and a full comparison of every pair would take minutes.
 */
export class Outline {
  private readonly lines = new Map<FieldRange, string>();
  private readonly text: string;
  private readonly active: FieldRange[];
  private readonly activeByName = new Map<string, FieldRange>();

  constructor(private readonly layout: { ranges: FieldRange[]; start: bigint; raw: boolean }) {
    const digests = new Map<Type, string>();
    for (const range of layout.ranges) {
      const position = range.start - layout.start;
      const wrappers = range.path.flatMap(({ struct, field }) =>
        struct.fields.length === 1 && field.type.kind === "struct" && !field.owner ? [struct.name] : [],
      );
      this.lines.set(
        range,
        `${position} ${range.path[0]?.field.owner ?? ""} ${range.name} ${wrappers.join()} ${describe(range.type, digests)}\n`,
      );
    }
    this.text = [...this.lines.values()].join("");
    this.active = layout.ranges.filter((range) => range.active);
    for (const range of this.active) this.activeByName.set(lastNameOf(range), range);
  }

  /** Whether one of the two is a shorter copy of the other. */
  extendsOrStarts(other: Outline): boolean {
    const [short, long] = this.text.length < other.text.length ? [this.text, other.text] : [other.text, this.text];
    return this.isComparable(other) && long.slice(0, short.length) === short;
  }

  /** Whether the two say the same wherever both count. */
  agreesInUse(other: Outline): boolean {
    if (other.active.length < this.active.length) return other.agreesInUse(this);
    const agrees = (range: FieldRange): boolean =>
      [...overlapping(other.active, range), other.activeByName.get(lastNameOf(range))].every(
        (match) => !match || other.lines.get(match) === this.lines.get(range),
      );
    return this.isComparable(other) && this.active.every(agrees);
  }

  // Raw slots that look alike may still be unrelated.
  private isComparable({ layout }: Outline): boolean {
    return layout.start === this.layout.start && !layout.raw && !this.layout.raw;
  }
}

function lastNameOf(range: FieldRange): string {
  return range.member?.field.name ?? "";
}

function describe(type: Type, digests: Map<Type, string>): string {
  if (type.kind === "value") return type.encoding;
  if (type.kind === "enum") return `(${type.members.join()})`;
  if (type.kind === "mapping") return `(${describe(type.key, digests)}=>${describe(type.value, digests)})`;
  if (type.kind === "array") return `${describe(type.element, digests)}[${type.length ?? ""}]`;
  if (!digests.has(type)) {
    digests.set(
      type,
      createHash("sha256")
        .update(JSON.stringify(shapesOf(storeType(type).types)))
        .digest("base64"),
    );
  }
  return digests.get(type)!;
}
