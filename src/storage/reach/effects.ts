import { toWord } from "../../common/hex";
import { withoutUndefined } from "../../common/objects";
import { elementary, lastName, nameOf, slotsOf, type Field, type Type } from "../layout/model";
import type { Site, Space, StoredRoot } from "../types";
import type { Node } from "./ast";
import { describe, labelOf } from "./describe";
import type { Facts, FactSet, RootFact } from "./facts";
import { alternatives, erc7201, keccak } from "./fold";
import { land, locate, withAnyKeys, type Landing, type Location } from "./locate";
import { keyWidths } from "./normal-form";
import type { Program } from "./program";
import { contains, sumOf, text, type Term } from "./terms";

/** Something that code does whose meaning depends on a value. While the value is open, each caller settles it. */
export type Effect = Access | (Occurrence & { kind: "delegatecall" | "invoke" });

interface Occurrence {
  /** The slot; the target of a `delegatecall`; or a function pointer and its arguments. */
  terms: Term[];
  site: Site;
  within: string;
}

export interface Access extends Occurrence {
  kind: "access";
  space: Space;
  /** The variable whose slot is set; none for `sload` and `sstore`. */
  pointer?: { type: Type; struct?: Node };
  written: boolean;
  /** Whether the slot came in as an argument. */
  passed?: boolean;
}

interface Context {
  program: Program;
  facts: Facts;
}

/** The facts of an access that stays inside a known pointer's data, whichever pointer that turns out to be. */
export function settleEarly({ facts }: Context, access: Access): FactSet | undefined {
  if (access.pointer && !isSingleValue(access.pointer.type)) return undefined;
  const slot = access.terms[0]!;
  const landing = contains(slot, ({ op }) => op === "anchor") ? land(slot) : undefined;
  // An offset that is still a parameter may yet prove to lie outside.
  if (!landing || (slot.op !== "anchor" && landing.type.kind === "struct")) return undefined;
  return touch(facts, landing);
}

/** The facts of an access whose slot is as well known as it will ever be. */
export function settle(context: Context, access: Access): FactSet {
  return alternatives(access.terms[0]!).reduce((facts, slot) => facts | settleOne(context, access, slot), 0n);
}

function settleOne(context: Context, access: Access, slot: Term): FactSet {
  const { facts } = context;
  const wrapper = wrapperOf(access);
  const type = wrapper?.type ?? access.pointer?.type ?? elementary("word");
  const derived = contains(slot, ({ op }) => op === "anchor" || op === "elsewhere");
  const landing = derived ? land(slot) : undefined;
  const touched = landing ? touch(facts, landing) : 0n;
  // A write at a counted offset stays there if the struct grows, so it is worth keeping.
  const counted = access.written && sumOf(slot).constant !== 0n;
  if (landing && !counted && (isSingleValue(type) || startsWith(slot, landing, type))) return touched;

  const location = locate(slot, type);
  const raw = !access.pointer || !!wrapper;
  const rootAt = (place: Location, details: Partial<StoredRoot>): FactSet => {
    const label = location && labelOf(place.base);
    const kind = landing ? "overlay" : raw ? "raw" : "pointer";
    const name = raw ? rawName(label, access) : nameOf(type);
    const crampedTo = place.stride && place.stride < slotsOf(type) ? place.stride.toString() : undefined;
    const root = rootOf(access, place, { name, kind, label, crampedTo, expression: describe(slot), ...details });
    return facts.root({ kind: "root", root, type: place.type, written: access.written, wrapper });
  };
  // What is derived from a known pointer belongs to that pointer's root, wherever it is.
  const proven = derived || (location && !location.unbounded);
  const unproven = proven ? 0n : unprovenAt(facts, access, raw ? undefined : nameOf(type));
  if (!location) {
    const nowhere = { slot: "unknown", shift: 0n, type, base: slot };
    return touched | unproven | (raw ? 0n : rootAt(nowhere, { expression: "a slot that is known only at run time" }));
  }
  if (derived) return touched | rootAt(location, {});
  const general = withAnyKeys(slot);
  const family = general && locate(general, type);
  const instance = family ? rootAt(family, { instance: location.slot }) : 0n;
  return rootAt(location, {}) | instance | unproven | checkAnnotation(context, access, location);
}

function rootOf(
  { space, within, site }: Access,
  { slot, shift, base }: Location,
  details: Partial<StoredRoot> & Pick<StoredRoot, "name" | "kind" | "expression">,
): RootFact["root"] {
  const widths = slot === "unknown" ? [] : keyWidths(base);
  const keys = new Set(widths).size > 1 ? widths : undefined;
  return withoutUndefined({
    ...details,
    space,
    slot,
    shift: shift ? shift.toString() : undefined,
    keys,
    via: within,
    ...site,
  });
}

export function unprovenAt(facts: Facts, { site, within }: Occurrence, subject?: string): FactSet {
  return facts.hazard(withoutUndefined({ kind: "unproven", within, subject, ...site }));
}

function rawName(label: string | undefined, access: Access): string {
  return label ? label.split("+").map(lastName).join("+") : access.within;
}

function touch(facts: Facts, { fields, type }: Landing): FactSet {
  return fields.reduce((all, field) => all | facts.use(field.id), facts.whole(type));
}

/** A struct such as `AddressSlot` only lends a type to a slot that its caller names. */
function wrapperOf({ pointer, passed }: Access): Field | undefined {
  const fields = pointer?.type.kind === "struct" ? pointer.type.fields : [];
  const only = passed && fields.length === 1 ? fields[0]! : undefined;
  return only?.type.kind === "value" && /^_?(value|val|inner|data)$/.test(only.name) ? only : undefined;
}

/** Whether a type has no layout of its own that could change. */
function isSingleValue(type: Type): boolean {
  if (type.kind === "struct") return type.fields.length === 1 && isSingleValue(type.fields[0]!.type);
  return type.kind === "array" && type.length === undefined ? isSingleValue(type.element) : type.kind === "value";
}

/** Whether the pointer merely finds again a value of its own type. */
function startsWith(slot: Term, landing: Landing, type: Type): boolean {
  const holds = (outer?: Type): boolean => outer === type || (outer?.kind === "array" && holds(outer.element));
  const anchored = contains(
    slot,
    (part) => part.op === "anchor" && part.type?.kind === "mapping" && holds(part.type.value),
  );
  return anchored || holds(slot.type) || holds(landing.type) || landing.fields.some((field) => holds(field.type));
}

function checkAnnotation({ program, facts }: Context, { pointer }: Access, { slot }: Location): FactSet {
  const struct = pointer?.struct;
  if (!struct || !/^0x[0-9a-f]+$/.test(slot)) return 0n;
  const [subject, formula, id] =
    /^(erc7201|erc8042):(\S+)/.exec(program.tags(struct, "storage-location")[0] ?? "") ?? [];
  if (id === undefined) return 0n;
  const named = toWord((formula === "erc7201" ? erc7201 : keccak)(text(Buffer.from(id))).value!);
  const within = program.qualifiedName(struct);
  return facts.hazard({ kind: "annotation", within, subject, slots: [named, slot], ...program.site(struct.src) });
}
