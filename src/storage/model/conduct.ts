import { REACHED, UNKNOWN_VALUE } from "../layout/stored";
import type { Entry, Participant, Touch } from "../types";
import type { FieldRange } from "./field-ranges";

/** What one routed function or init step does with one layout. */
export class Conduct {
  /** Whether the analysis says more than which fields are used. One from an earlier release does not. */
  readonly detailed: boolean;
  readonly facet: string;
  readonly code?: string;
  /** Whether it calls through a function pointer that cannot be followed. */
  readonly invokes: boolean;
  private used = 0n; /** The entry's roots that are this layout. */
  private readonly roots: string[] = [];
  private readonly masks = new Map<Touch, bigint>();

  constructor(
    readonly selector: string,
    { name, analysis }: Participant,
    readonly entry: Entry,
  ) {
    [this.facet, this.code, this.detailed] = [name, analysis.code, !!analysis.detailed];
    this.invokes = !!entry.hazards?.some((index) => analysis.hazards[index]!.subject === "function");
  }

  /** Takes in one root of the entry. */ add(index: string, used: bigint): void {
    this.used |= used;
    this.roots.push(index);
  }

  mask(how: Touch): bigint {
    const { uses, touches } = this.entry;
    const digitsOf = (index: string): string => touches?.[index]?.[how] ?? (how === "reads" ? uses![index]! : "0");
    if (!this.masks.has(how))
      this.masks.set(
        how,
        this.roots.reduce((all, index) => all | BigInt(`0x${digitsOf(index)}`), 0n),
      );
    return this.masks.get(how)!;
  }

  uses({ needs }: FieldRange): boolean {
    return (this.used & needs) === needs;
  }

  /** Whether it is known to do this to a range, or to a field of the structs that the range holds. */
  does(how: Touch, range: FieldRange, depth = 0): boolean {
    if (!this.uses(range) || !(this.detailed || (how === "reads" && this.entry.getter))) return false;
    const inner = depth < 3 && (how === "reads" || how === "writes") ? range.children : [];
    if (inner.some(({ name }) => name !== "") && inner.some((child) => this.does(how, child, depth + 1))) return true;
    const { member, layout } = range;
    return (this.mask(how) & (member && !layout.raw ? 1n << BigInt(member.field.id) : REACHED)) !== 0n;
  }

  /** The same, taking every use for it where the analysis does not say. */
  may(how: "reads" | "writes", range: FieldRange): boolean {
    return this.detailed ? this.does(how, range) : this.uses(range) && (how === "reads" || !this.entry.getter);
  }

  /** What it writes to a range; see `Entry.stores`. */
  stored(range: FieldRange): string[] {
    if (!this.may("writes", range)) return [];
    const values = this.roots.map((index) => this.entry.stores?.[index]?.[range.member?.field.id ?? -1]);
    return values.findLast(Boolean) ?? [UNKNOWN_VALUE];
  }
}
