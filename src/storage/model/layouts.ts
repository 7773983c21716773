import { sizeOf, WORD, type Type } from "../layout/model";
import { ascending, loadType, REACHED, shapesOf, WRITTEN } from "../layout/stored";
import type { Participant, RememberedRoot, StoredRoot } from "../types";
import { Conduct } from "./conduct";
import { rangesOf, type FieldRange } from "./field-ranges";
import { Outline } from "./outline";
import { entriesOf, withArguments } from "./participants";

/** A root, once for all the facets that see it alike, with what they use of it. */
export class Layout {
  readonly type: Type;
  /** Layouts can meet only within a region: all numbered slots of a space, or the slots of one normal form. */
  readonly region: string;
  /** In bytes, from the start of the region. */
  readonly start: bigint;
  readonly end: bigint;
  /** The same for all layouts that start at the same slot. */
  readonly place: string;
  used = 0n;
  readonly facets = new Map<string, bigint>();
  /** The routed functions that reach it, by selector. */
  readonly functions = new Map<string, Conduct>();
  /** The init steps that reach it. */
  readonly inits = new Map<string, Conduct>();
  /** The selectors that only read it, to return a value. */
  readonly getters = new Set<string>();
  /** By selector; see `Entry`. */
  readonly keyOrders = new Map<string, string[]>();
  core = false;
  /** The first and the last epoch in which it was live. */
  since = Infinity;
  until = Infinity;
  private cachedRanges?: FieldRange[];
  private cachedOutline?: Outline;

  constructor(
    readonly root: StoredRoot,
    readonly key = keyOf(root),
  ) {
    const numbered = /^0x[\da-f]+$/.test(root.slot);
    // All that unknown slots have in common is the type that is seen through them.
    const form = numbered ? "" : root.slot === "unknown" ? `unknown ${root.name}` : root.slot;
    this.type = loadType(root);
    this.region = [root.space, form, root.kind === "overlay" ? "overlay" : ""].join();
    this.start = BigInt(numbered ? root.slot : (root.shift ?? 0)) * WORD;
    this.end = this.start + sizeOf(this.type);
    this.place = `${this.region}@${this.start}`;
  }

  get ranges(): FieldRange[] {
    return (this.cachedRanges ??= rangesOf(this, this.type));
  }

  get outline(): Outline {
    return (this.cachedOutline ??= new Outline(this));
  }

  /** Whether it is known where the root lies. */
  get located(): boolean {
    return this.root.slot !== "unknown";
  }

  get raw(): boolean {
    return this.root.kind === "raw";
  }

  /** Whether its data outlives a transaction. */
  get lasting(): boolean {
    return this.root.space === "storage";
  }

  /** Two instances of one normal form lie apart, but each may meet the form with open keys. */
  mayMeet(other: Layout): boolean {
    return !this.root.instance || !other.root.instance || this.root.instance === other.root.instance;
  }

  sharesCodeWith(other: Layout): boolean {
    return [...this.facets.keys()].some((name) => other.facets.has(name)) || this.sharesFunctionWith(other);
  }

  sharesFunctionWith(other: Layout): boolean {
    return [...this.functions.keys()].some((selector) => other.functions.has(selector));
  }

  /** Whether it is only a raw write into a field that another layout describes. */
  get shortcut(): boolean {
    return this.root.kind === "overlay" && this.written;
  }

  /** Whether it is a root in its own right, rather than a second account of data that another layout describes. */
  get principal(): boolean {
    return !this.shortcut && !this.root.instance;
  }

  /** Whether code writes a raw root. */
  get written(): boolean {
    return (this.used & WRITTEN) !== 0n;
  }
}

/** The slot in hex, or in its normal form. */
export function exactSlot({ root }: Layout): string {
  return root.shift ? `${root.slot}+${root.shift}` : root.slot;
}

/** Equal for roots that differ only in where their source stands. */
export function keyOf({ space, slot, shift, keys, instance, kind, name, label, type, types }: StoredRoot): string {
  return JSON.stringify([space, slot, shift, keys, instance, kind, name, label, type, shapesOf(types)]);
}

/** The distinct layouts that the routed code of some participants reaches, in a stable order. */
export function layoutsOf(participants: readonly Participant[]): Layout[] {
  const layouts = new Map<string, Layout>();
  for (const participant of participants.toSorted((a, b) => ascending(a.name, b.name))) {
    const { name, role, analysis } = participant;
    const own: Layout[] = [];
    const note = (index: number, mask: bigint): Layout => {
      const layout = (own[index] ??= intern(layouts, withArguments(analysis.roots[index]!, participant)));
      layout.used |= mask;
      layout.core ||= role === "core";
      layout.facets.set(name, (layout.facets.get(name) ?? 0n) | mask);
      return layout;
    };
    for (const [selector, entry] of entriesOf(participant)) {
      const { uses = {}, keyOrders, getter } = entry;
      for (const [index, digits] of Object.entries(uses)) {
        const mask = BigInt(`0x${digits}`);
        const layout = note(Number(index), mask);
        if (!selector.startsWith("0x")) continue;
        const [conducts, key] = role === "init" ? [layout.inits, `${name} ${selector}`] : [layout.functions, selector];
        if (!conducts.has(key)) conducts.set(key, new Conduct(selector, participant, entry));
        conducts.get(key)!.add(index, mask);
        if (role === "init") continue;
        if (getter) layout.getters.add(selector);
        if (keyOrders?.[index]) layout.keyOrders.set(selector, keyOrders[index]);
      }
    }
    analysis.roots.forEach((root, index) => root.kind === "variables" && note(index, REACHED));
  }
  return [...layouts.values()].sort((a, b) => ascending(a.key, b.key));
}

export function rememberedLayout({ root, used, facets, since, until }: RememberedRoot, epoch: number): Layout {
  const layout = Object.assign(new Layout(root), { used: BigInt(`0x${used}`), since, until: until ?? epoch });
  for (const name of facets) layout.facets.set(name, layout.used);
  return layout;
}

function intern(layouts: Map<string, Layout>, root: StoredRoot): Layout {
  const key = keyOf(root);
  if (!layouts.has(key)) layouts.set(key, new Layout(root, key));
  return layouts.get(key)!;
}
